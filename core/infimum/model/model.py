"""A checked problem, ready for an engine."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from infimum.interval.codes import Op
from infimum.interval.decimals import enclose
from infimum.interval.lanes import Floats
from infimum.model.graph import Graph, Node, Term
from infimum.model.numbers import Exact
from infimum.tape.layout import INSTRUCTION, Tape


class Bounds(NamedTuple):
    """One variable's bounds. A bound such as 0.1 or pi lies between two binary64 numbers.

    The outer pair holds the range as written. The inner pair lies within it, and is crossed if the
    range holds no binary64 number.
    """

    outer_lower: float
    inner_lower: float
    inner_upper: float
    outer_upper: float
    start: float  # the user's guess, or a fixed variable's nearest value; else NaN
    fixed: bool


def make_bounds(lower: Term | None, upper: Term | None, start: Term | None = None) -> Bounds:
    """Raises ValueError unless the ends are constants that are surely in order."""
    low = (-math.inf, -math.inf) if lower is None else _enclose_constant(lower)
    high = (math.inf, math.inf) if upper is None else _enclose_constant(upper)
    if isinstance(lower, Exact) and isinstance(upper, Exact):
        reversed_, in_doubt = lower > upper, False
    else:
        reversed_, in_doubt = low[0] > high[1], low[1] > high[0] and lower is not upper
    if reversed_:
        raise ValueError(f"the lower bound {low[1]:.15g} is above the upper bound {high[0]:.15g}")
    if in_doubt:
        raise ValueError("the bounds are too close to be put in order; to fix it, write one twice")
    fixed = lower is not None and lower == upper
    if low[1] >= high[0]:
        start = lower
    guess = math.nan if start is None else _enclose_constant(start)[0]
    return Bounds(*low, *high, float(start) if isinstance(start, Exact) else guess, fixed)


def _enclose_constant(term: Term) -> tuple[float, float]:
    if not isinstance(term, Node):
        ends = enclose(term)
    elif term.enclosure is None:
        raise ValueError("the value is undefined, or depends on a variable")
    else:
        ends = term.enclosure.lower, term.enclosure.upper
    if not all(map(math.isfinite, ends)):
        raise ValueError("the value is beyond 1.8e308; for no bound, write null")
    return ends


@dataclass
class Model:
    names: list[str]
    bounds: list[Bounds]
    graph: Graph
    objective: Term  # as the user wrote it
    maximizing: bool = False
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def cost(self) -> Term:
        """What the engines minimise."""
        return self.graph.apply(Op.NEG, self.objective) if self.maximizing else self.objective

    @cached_property
    def program(self) -> tuple[Tape, Floats]:
        """The tape of the cost, and the enclosures of its constants."""
        return record_tape(self.graph, self.cost)


def record_tape(graph: Graph, output: Term) -> tuple[Tape, Floats]:
    """Lays out the nodes that `output` needs. Every variable has a slot, used or not."""
    constants: dict[tuple[float, float], int] = {(0.0, 0.0): 0}
    needed = [False] * len(graph.nodes)

    def reference(term: Term) -> Node | int:
        """The node, or a constant's slot."""
        if not isinstance(term, Node):
            return constants.setdefault(enclose(term), len(constants)) if term else 0
        if value := term.enclosure:
            return constants.setdefault((value.lower, value.upper), len(constants))
        needed[term.order] = True
        return term

    result = reference(output)
    operations = [
        (node, reference(node.left), reference(node.right))
        for node in reversed(graph.nodes)
        if needed[node.order] and node.op is not None
    ]
    first_variable = len(constants)
    first_operation = first_variable + len(graph.variables)
    slots = [0] * len(graph.nodes)
    for place, node in enumerate(graph.variables, first_variable):
        slots[node.order] = place

    def slot(operand: Node | int) -> int:
        return slots[operand.order] if isinstance(operand, Node) else operand

    words = [0] * (4 * first_operation)
    for place, (node, left, right) in enumerate(reversed(operations), first_operation):
        slots[node.order] = place
        words += (int(node.op or 0), slot(left), slot(right), node.exponent)
    code = np.array(words, dtype=np.int32).view(INSTRUCTION)
    return Tape(code, first_variable, first_operation, slot(result)), np.array(list(constants))
