"""Finds the parts of a model that share no variable, where its objective is a sum over them."""

from collections import defaultdict
from typing import Any, NamedTuple

from infimum.model.graph import (
    Graph,
    Node,
    Term,
    enclosure_of,
    is_linear_operation,
    variables_of_nodes,
)
from infimum.model.model import Constraint, Model
from infimum.model.summands import MOST_NODES, Copy, summands
from infimum.runtime.watch import heeding

_MOST_VARIABLES_AS_BITS = 128


class Part(NamedTuple):
    model: Model  # of a cost to minimise
    copies: list[list[int]]  # the whole model's variables, for each part that is the same as this


class Decomposition(NamedTuple):
    parts: list[Part]
    constant: tuple[float, float]  # encloses what the parts leave of the cost


def decompose(model: Model) -> Decomposition | None:
    """None unless there are at least two parts."""
    graph = model.graph
    if len(graph.nodes) > MOST_NODES or _is_plainly_connected(model):
        return None
    terms, constant = summands(graph, model.cost)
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
    for leader, nodes in heeding(members.items()):
        copy = Copy(nodes)
        variables = [indices[node] for node in nodes if node.op is None]
        bounds = [model.bounds[index] for index in variables]
        rows = [
            (*map(copy.key, each[1:4]), each.is_equality, each.is_exact)
            for each in own_constraints[leader]
        ]
        # A start of NaN is not equal to itself.
        key = (*copy.keys(own_terms[leader]), *rows, repr(bounds))
        if key not in parts:
            part = copy.model(
                [model.names[index] for index in variables],
                bounds,
                own_terms[leader],
                own_constraints[leader],
            )
            parts[key] = Part(part, [])
        parts[key].copies.append(variables)
    return Decomposition(list(parts.values()), (value.lower, value.upper))


def _is_plainly_connected(model: Model) -> bool:
    """A quick test: whether nonlinear terms and constraints link all the variables."""
    graph = model.graph
    if len(graph.variables) > _MOST_VARIABLES_AS_BITS:
        return False
    holds, groups = variables_of_nodes(graph), set[int]()
    links = {holds[each.body.order] for each in model.constraints if isinstance(each.body, Node)}
    for node in graph.nodes:
        if (link := holds[node.order]) & (link - 1) and not is_linear_operation(node):
            links.add(link)  # it has two variables or more
    everything = 2 ** len(graph.variables) - 1
    for link in () if everything in links else links:
        met = {group for group in groups if group & link}
        groups = groups - met | {link | sum(met)}
    return everything in links or everything in groups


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
