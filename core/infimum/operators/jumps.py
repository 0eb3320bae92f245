"""The operators that jump, and the one that keeps a conditional's enclosure tight."""

import numpy as np

from infimum.interval.arithmetic import Span, between, choose, exactly, is_empty, meet
from infimum.interval.lanes import Pack, floor, where
from infimum.interval.regularity import CONTINUOUS, PARTIAL, SMOOTH
from infimum.interval.rounding import INF, add_up
from infimum.operators.entry import (
    RISES,
    Binary,
    Curvature,
    Domain,
    FloatPartials,
    Unary,
    always_smooth,
)
from infimum.runtime.compilation import inlined


@inlined
def _slope_of_stairs(value: Span) -> Span:
    return between(0.0, where(value.lo == value.hi, 0.0, INF))


@inlined
def _flat() -> tuple[float, float]:
    return 0.0, 0.0


class Step(Unary):
    """1 from 0 upward, and else 0. Every comparison is made of it."""

    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.ALL, (RISES,), Curvature.VARIES
    rational_values = {}
    first, second, derivatives_in_floats = _slope_of_stairs, None, _flat

    @staticmethod
    def enclose(x: Span) -> Span:
        return Span(where(x.lo >= 0.0, 1.0, 0.0), where(x.hi >= 0.0, 1.0, 0.0))

    @staticmethod
    def regularity(x: Span, value: Span) -> Pack:
        return where(value.lo == value.hi, where(x.lo == 0.0, CONTINUOUS, SMOOTH), PARTIAL)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, Span(where(value.lo > 0.0, 0.0, -INF), where(value.hi < 1.0, 0.0, INF)))

    @staticmethod
    def in_floats(x: float) -> float:
        return 1.0 if x >= 0.0 else 0.0


class Floor(Unary):
    names, ufuncs, nl_opcode = ("floor",), ("floor",), 13
    domain, monotonicity, curvature = Domain.ALL, (RISES,), Curvature.VARIES
    rational_values = {}
    first, second, derivatives_in_floats = _slope_of_stairs, None, _flat

    @staticmethod
    def enclose(x: Span) -> Span:
        return Span(floor(x.lo), floor(x.hi))

    @staticmethod
    def regularity(x: Span, value: Span) -> Pack:
        return where(value.lo == value.hi, where(x.lo == value.lo, CONTINUOUS, SMOOTH), PARTIAL)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        first, last = -floor(-value.lo), floor(value.hi)
        return choose(first > last, between(INF, -INF), meet(x, Span(first, add_up(last, 1.0))))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.floor(x)


class Same(Binary):
    """Two formulas for one number, which lies in both their enclosures.

    Whoever makes one answers for their being equal. Anywhere else it is the first.
    """

    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.ALL, (RISES, RISES), Curvature.LINEAR
    rational_values = {}
    regularity = always_smooth
    second = None

    @staticmethod
    def enclose(a: Span, b: Span) -> Span:
        return choose(is_empty(meet(a, b)), a, meet(a, b))

    @staticmethod
    def reverse(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
        return meet(a, value), meet(b, value)

    @staticmethod
    def first() -> tuple[Span, Span]:
        return exactly(1.0), exactly(0.0)

    @staticmethod
    def in_floats(a: float) -> float:
        return a

    @staticmethod
    def derivatives_in_floats() -> FloatPartials:
        return 1.0, 0.0, 0.0, 0.0, 0.0
