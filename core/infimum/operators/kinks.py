"""The operators that switch between linear pieces."""

import numpy as np

from infimum.interval.arithmetic import Span, absolute, greatest, holds_zero, least, meet, neg
from infimum.interval.lanes import Pack, where
from infimum.interval.regularity import KINKED, SMOOTH
from infimum.interval.reverse import with_magnitude
from infimum.interval.rounding import INF
from infimum.operators.entry import (
    RISES,
    TURNS,
    Binary,
    Curvature,
    Domain,
    FloatPartials,
    Unary,
)
from infimum.runtime.compilation import inlined


@inlined
def _smooth_if_apart(a: Span, b: Span) -> Pack:
    return where((a.hi < b.lo) | (b.hi < a.lo), SMOOTH, KINKED)


@inlined
def _is_lesser(a: Span, b: Span) -> Span:
    """1 if `a` surely is, 0 if it surely is not, and else both."""
    return Span(where(a.hi < b.lo, 1.0, 0.0), where(b.hi < a.lo, 0.0, 1.0))


@inlined
def _slopes_of_choice(a: float, value: float) -> FloatPartials:
    return (1.0, 0.0, 0.0, 0.0, 0.0) if value == a else (0.0, 1.0, 0.0, 0.0, 0.0)


@inlined
def _narrow_minimand(c: Span, x: Span, other: Span) -> Span:
    return meet(x, Span(c.lo, where(other.lo > c.hi, c.hi, INF)))


class Abs(Unary):
    names, ufuncs, nl_opcode = ("abs",), ("absolute", "fabs"), 15
    domain, monotonicity, curvature = Domain.ALL, (TURNS,), Curvature.CONVEX
    rational_values = {}
    second = None

    @staticmethod
    def enclose(x: Span) -> Span:
        return absolute(x)

    @staticmethod
    def regularity(x: Span) -> Pack:
        return where(holds_zero(x), KINKED, SMOOTH)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return with_magnitude(x, value)

    @staticmethod
    def first(x: Span) -> Span:
        return Span(where(x.lo > 0.0, 1.0, -1.0), where(x.hi < 0.0, -1.0, 1.0))

    @staticmethod
    def in_floats(x: float) -> float:
        return abs(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        return np.sign(x), 0.0


class Min(Binary):
    names, ufuncs, nl_opcode = (), ("minimum",), None
    domain, monotonicity, curvature = Domain.ALL, (RISES, RISES), Curvature.CONCAVE
    rational_values = {}
    regularity = _smooth_if_apart
    derivatives_in_floats = _slopes_of_choice
    second = None

    @staticmethod
    def enclose(a: Span, b: Span) -> Span:
        return least(a, b)

    @staticmethod
    def reverse(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
        return _narrow_minimand(value, a, b), _narrow_minimand(value, b, a)

    @staticmethod
    def first(a: Span, b: Span) -> tuple[Span, Span]:
        return _is_lesser(a, b), _is_lesser(b, a)

    @staticmethod
    def in_floats(a: float, b: float) -> float:
        return min(a, b)


class Max(Binary):
    names, ufuncs, nl_opcode = (), ("maximum",), None
    domain, monotonicity, curvature = Domain.ALL, (RISES, RISES), Curvature.CONVEX
    rational_values = {}
    regularity = _smooth_if_apart
    derivatives_in_floats = _slopes_of_choice
    second = None

    @staticmethod
    def enclose(a: Span, b: Span) -> Span:
        return greatest(a, b)

    @staticmethod
    def reverse(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
        value, a, b = neg(value), neg(a), neg(b)
        return neg(_narrow_minimand(value, a, b)), neg(_narrow_minimand(value, b, a))

    @staticmethod
    def first(a: Span, b: Span) -> tuple[Span, Span]:
        return _is_lesser(b, a), _is_lesser(a, b)

    @staticmethod
    def in_floats(a: float, b: float) -> float:
        return max(a, b)
