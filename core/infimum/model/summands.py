"""Takes an objective apart into the terms of its sum, and makes models of some of them."""

from typing import Any

from infimum.model.domain import weighted_sum
from infimum.model.graph import Graph, Node, Term
from infimum.model.model import Constraint, Model
from infimum.operators.table import Op

MOST_NODES = 100_000  # of a graph that is worth taking apart


def summands(graph: Graph, total: Term) -> tuple[dict[Node, Term], Term]:
    """Each term with its constant weight, and the sum of the constants."""
    weights: dict[Node, Term] = {}
    constant: Term = 0

    def add(term: Term, weight: Term) -> None:
        nonlocal constant
        if isinstance(term, Node) and term.enclosure is None:
            weights[term] = (
                graph.apply(Op.ADD, weights[term], weight) if term in weights else weight
            )
        else:
            constant = graph.apply(Op.ADD, constant, graph.apply(Op.MUL, weight, term))

    def is_constant(term: Term) -> bool:
        return not isinstance(term, Node) or term.enclosure is not None

    add(total, 1)
    for node in graph.nodes[total.order :: -1] if isinstance(total, Node) else ():
        if node not in weights:
            continue
        op, left, right = node.op, node.left, node.right
        if op is Op.ADD or op is Op.SUB:
            add(left, weight := weights.pop(node))
            add(right, weight if op is Op.ADD else graph.apply(Op.NEG, weight))
        elif op is Op.NEG:
            add(left, graph.apply(Op.NEG, weights.pop(node)))
        elif op is Op.MUL and (is_constant(left) or is_constant(right)):
            factor, other = (left, right) if is_constant(left) else (right, left)
            add(other, graph.apply(Op.MUL, weights.pop(node), factor))
        elif (
            op is Op.DIV
            and is_constant(right)
            and is_constant(quotient := graph.apply(op, weights[node], right))
        ):
            del weights[node]
            add(left, quotient)
    return weights, constant


class Copy:
    """Of some nodes, each after its operands."""

    def __init__(self, nodes: list[Node]) -> None:
        self._places = {node: place for place, node in enumerate(nodes)}

    def key(self, term: Term | None) -> Any:
        """An irrational constant is known by its node, since two may share an enclosure."""
        return (self._places[term],) if isinstance(term, Node) and not term.enclosure else term

    def keys(self, terms: dict[Node, Term]) -> tuple[Any, ...]:
        """Of its nodes, and of a weighted sum of some of them."""
        nodes = (
            (node.op, self.key(node.left), self.key(node.right), node.exponent)
            for node in self._places
        )
        return *nodes, *((self.key(term), self.key(weight)) for term, weight in terms.items())

    def model(
        self,
        names: list[str],
        bounds: list[Any],
        terms: dict[Node, Term],
        constraints: list[Constraint],
    ) -> Model:
        graph = Graph()
        copies: dict[Node, Node] = {}

        def copy(term: Any) -> Any:
            if isinstance(term, Node) and term not in copies:
                assert term.enclosure
                copies[term] = graph.constant(term.enclosure)
            return copies[term] if isinstance(term, Node) else term

        for node in self._places:
            copies[node] = (
                graph.add_variable(node.discrete)
                if node.op is None
                else graph.add_like(node, copy(node.left), copy(node.right))
            )
        cost = weighted_sum(graph, list(map(copy, terms.values())), list(map(copy, terms)))
        rows = [
            each._replace(body=copy(each.body), lower=copy(each.lower), upper=copy(each.upper))
            for each in constraints
        ]
        return Model(names, bounds, graph, cost, constraints=rows)
