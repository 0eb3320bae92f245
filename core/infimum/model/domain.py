"""A simplex domain, as bounds and constraints that have no tolerance."""

from fractions import Fraction

from infimum.model.graph import Graph, Term, enclosure_of
from infimum.model.model import Bounds, Constraint, Kind, Simplex, enclose_constant
from infimum.model.numbers import whole_if_possible
from infimum.operators.table import Op

DOMAIN_ROW_NAME = "domain"


def weighted_sum(graph: Graph, weights: list[Term], terms: list[Term]) -> Term:
    total: Term = 0
    for pair in zip(weights, terms, strict=True):
        total = graph.apply(Op.ADD, total, graph.apply(Op.MUL, *pair))
    return total


def confine_to(simplex: Simplex, graph: Graph, bounds: list[Bounds]) -> list[Constraint]:
    """Narrows `bounds` to the simplex's own box, and returns the constraints that do the rest.

    Raises ValueError if the vertices are not those of a simplex.
    """
    variables: list[Term] = [graph.variables[index] for index in simplex.variables]
    constraints = []
    for place, index in enumerate(simplex.variables):
        ends = [enclose_constant(vertex[place]) for vertex in simplex.vertices or ()] or [
            (0.0, 1.0)
        ]
        least, most, old = min(lo for lo, _ in ends), max(hi for _, hi in ends), bounds[index]
        new = old.within(whole_if_possible(Fraction(least)), whole_if_possible(Fraction(most)))
        if new.inner_lower <= new.inner_upper and (
            old.kind != Kind.INTEGER or not simplex.vertices
        ):
            bounds[index] = new
        elif not simplex.vertices:
            constraints.append(Constraint(DOMAIN_ROW_NAME, graph.variables[index], 0, None))
    if simplex.vertices is None:
        return [
            *constraints,
            Constraint(
                DOMAIN_ROW_NAME, weighted_sum(graph, [1] * len(variables), variables), 1, 1, True
            ),
        ]
    for place, row in enumerate(_barycentric(graph, simplex.vertices)):
        body, is_facet = weighted_sum(graph, row[:-1], variables), place < len(simplex.vertices)
        end = graph.apply(Op.NEG, row[-1])
        constraints.append(Constraint(DOMAIN_ROW_NAME, body, end, None if is_facet else end, True))
    return constraints


def _barycentric(graph: Graph, vertices: list[list[Term]]) -> list[list[Term]]:
    """Affine functions of x, as coefficients and a constant: each vertex's weight in x, and then
    those that are 0 on the simplex's own plane. By Gauss-Jordan elimination on exact constants."""
    count, size = len(vertices), len(vertices[0]) + 1
    rows: list[list[Term]] = [
        [*([*vertex, 1][i] for vertex in vertices), *(int(i == j) for j in range(size))]
        for i in range(size)
    ]

    def least_size(term: Term) -> float:
        value = enclosure_of(term)
        return max(value.lower, -value.upper) if value else 0.0

    for k in range(count):
        best = max(range(k, size), key=lambda i: least_size(rows[i][k]), default=None)
        if best is None or least_size(rows[best][k]) <= 0:
            raise ValueError(
                f"vertex {k + 1} lies in the plane of those before it, or too near to tell"
            )
        rows[k], rows[best] = rows[best], rows[k]
        rows[k] = [graph.apply(Op.DIV, entry, rows[k][k]) for entry in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k] != 0:
                pairs = zip(row, rows[k], strict=True)
                rows[i] = [graph.apply(Op.SUB, a, graph.apply(Op.MUL, row[k], b)) for a, b in pairs]
    return [row[count:] for row in rows]
