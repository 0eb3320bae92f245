"""Finds the parts of a model that share no variable, where its objective is a sum over them."""

from collections import defaultdict
from typing import Any, NamedTuple

from infimum.interval.codes import Op
from infimum.model.domain import weighted_sum
from infimum.model.graph import Graph, Node, Term, enclosure_of, variables_of_nodes
from infimum.model.model import Constraint, Model

_MOST_NODES = 100_000
_MOST_VARIABLES_AS_BITS = 128
_LINEAR = frozenset({Op.ADD, Op.SUB, Op.NEG})
_SCALING = frozenset({Op.MUL, Op.DIV})


class Part(NamedTuple):
    model: Model  # of a cost to minimise
    copies: list[list[int]]  # the whole model's variables, for each part that is the same as this


class Separation(NamedTuple):
    parts: list[Part]
    constant: tuple[float, float]  # encloses what the parts leave of the cost


def separate(model: Model) -> Separation | None:
    """None unless there are at least two parts."""
    graph = model.graph
    if len(graph.nodes) > _MOST_NODES or _is_plainly_connected(model):
        return None
    terms, constant = _summands(graph, model.cost)
    roots = [*terms, *(each.body for each in model.constraints)]
    if len(terms) < 2 or not all(isinstance(root, Node) and root.varies for root in roots):
        return None
    leader_of, members = _connect(graph, roots)
    value = enclosure_of(constant)
    if len(members) < 2 or value is None:
        return None

    own_terms: dict[Node, dict[Node, Term]] = defaultdict(dict)
    own_constraints: dict[Node, list[Constraint]] = defaultdict(list)
    for term, weight in terms.items():
        own_terms[leader_of[term]][term] = weight
    for constraint in model.constraints:
        assert isinstance(constraint.body, Node)
        own_constraints[leader_of[constraint.body]].append(constraint)
    indices = {variable: index for index, variable in enumerate(graph.variables)}
    parts: dict[Any, Part] = {}
    for leader, nodes in members.items():
        copy = _Copy(nodes)
        variables = [indices[node] for node in nodes if node.op is None]
        bounds = [model.bounds[index] for index in variables]
        summed = [(copy.key(term), copy.key(weight)) for term, weight in own_terms[leader].items()]
        rows = [
            (*map(copy.key, each[1:4]), each.is_equality, each.is_exact)
            for each in own_constraints[leader]
        ]
        # A start of NaN is not equal to itself.
        key = (*copy.keys(), *summed, *rows, repr(bounds))
        if key not in parts:
            part = copy.model(
                [model.names[index] for index in variables],
                bounds,
                own_terms[leader],
                own_constraints[leader],
            )
            parts[key] = Part(part, [])
        parts[key].copies.append(variables)
    return Separation(list(parts.values()), (value.lower, value.upper))


def _is_plainly_connected(model: Model) -> bool:
    """A quick test: whether nonlinear terms and constraints link all the variables."""
    graph = model.graph
    if len(graph.variables) > _MOST_VARIABLES_AS_BITS:
        return False
    holds, groups = variables_of_nodes(graph), set[int]()
    links = {holds[each.body.order] for each in model.constraints if isinstance(each.body, Node)}
    for node in graph.nodes:
        if node.op not in _LINEAR:
            left, right = node.left, node.right
            is_by_constant = not (isinstance(right, Node) and right.varies) or (
                node.op is Op.MUL and not (isinstance(left, Node) and left.varies)
            )
            if not (is_by_constant and node.op in _SCALING):
                links.add(holds[node.order])
    for link in links:
        met = {group for group in groups if group & link}
        groups = groups - met | {link | sum(met)}
    return 2 ** len(graph.variables) - 1 in groups


def _summands(graph: Graph, total: Term) -> tuple[dict[Node, Term], Term]:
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


def _connect(graph: Graph, roots: list[Any]) -> tuple[dict[Node, Node], dict[Node, list[Node]]]:
    """The leader of each needed node's part, and each part's nodes in order. By union and find."""
    leaders: dict[Node, Node] = {node: node for node in (*graph.variables, *roots)}

    def find(node: Node) -> Node:
        while (leader := leaders[node]) is not node:
            leaders[node] = node = leaders[leader]
        return node

    for node in reversed(graph.nodes):
        if node in leaders:
            for operand in (node.left, node.right):
                if isinstance(operand, Node) and operand.enclosure is None:
                    leaders[find(leaders.setdefault(operand, operand))] = find(node)
    members: dict[Node, list[Node]] = defaultdict(list)
    for node in graph.nodes:
        if node in leaders:
            members[find(node)].append(node)
    return {root: find(root) for root in roots}, members


class _Copy:
    """Of one part's nodes."""

    def __init__(self, nodes: list[Node]) -> None:
        self._places = {node: place for place, node in enumerate(nodes)}

    def key(self, term: Term | None) -> Any:
        """Constants with one enclosure may differ, but whatever is proved holds for them all."""
        if not isinstance(term, Node):
            return term
        value = term.enclosure
        return (value.lower, value.upper) if value else (self._places[term],)

    def keys(self) -> list[Any]:
        return [
            (node.op, self.key(node.left), self.key(node.right), node.exponent)
            for node in self._places
        ]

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
                graph.add_variable()
                if node.op is None
                else graph.add_like(node, copy(node.left), copy(node.right))
            )
        cost = weighted_sum(graph, list(map(copy, terms.values())), list(map(copy, terms)))
        rows = [
            each._replace(body=copy(each.body), lower=copy(each.lower), upper=copy(each.upper))
            for each in constraints
        ]
        return Model(names, bounds, graph, cost, constraints=rows)
