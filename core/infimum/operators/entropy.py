"""x log x, and the relative entropy x log(x / y)."""

import math

import numpy as np

from infimum.interval.arithmetic import (
    Span,
    add,
    between,
    choose,
    div,
    exactly,
    holds_zero,
    hull,
    mul,
    neg,
)
from infimum.interval.lanes import Pack, maximum, minimum, where
from infimum.interval.regularity import graded
from infimum.interval.reverse import narrow_factor, nonnegative
from infimum.interval.rounding import INF, LARGEST
from infimum.operators.entry import (
    FALLS,
    INSIDE,
    TURNS,
    Binary,
    Curvature,
    Domain,
    FloatPartials,
    Unary,
    smooth_if_positive,
    steep_reciprocal,
)
from infimum.operators.exponential import log
from infimum.runtime.compilation import compiled

_INVERSE_E = (0.3678794411714422, 0.3678794411714424)


@compiled
def xlogx(x: Span) -> Span:
    """x log x. It falls from its limit of 0 at 0 to -1/e at 1/e, and then rises."""
    lo, hi = minimum(maximum(x.lo, 0.0), LARGEST), maximum(x.hi, 0.0)
    at_lo = mul(exactly(lo), log(exactly(where(lo > 0.0, lo, 1.0))))
    last = Span(minimum(hi, LARGEST), hi)
    ends = hull(at_lo, mul(last, log(choose(hi > 0.0, last, exactly(1.0)))))
    holds_least = (lo <= _INVERSE_E[1]) & (hi >= _INVERSE_E[0])
    return Span(where(holds_least, -_INVERSE_E[1], ends.lo), ends.hi)


@compiled
def _relative_entropy(a: Span, b: Span) -> Span:
    """It falls as b grows, and is b times the x log x of a / b."""
    a, far, near = nonnegative(a), Span(minimum(b.hi, LARGEST), b.hi), exactly(b.lo)
    least = where(b.hi > 0.0, mul(far, xlogx(div(a, far))).lo, 0.0)
    most = where(b.lo > 0.0, mul(near, xlogx(div(a, near))).hi, where(a.hi > 0.0, INF, 0.0))
    return Span(least, most)


@compiled
def _ratio(a: Span, b: Span) -> Span:
    return mul(nonnegative(a), steep_reciprocal(nonnegative(b)))


class XLogX(Unary):
    """Only rewriting makes it. At 0 it is undefined, and its enclosure is of the limit."""

    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.POSITIVE, (TURNS,), Curvature.CONVEX
    rational_values = {}
    regularity = smooth_if_positive
    enclose = xlogx

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        x = nonnegative(x)
        return choose(x.hi > 0.0, narrow_factor(x, log(x), value), between(INF, -INF))

    @staticmethod
    def first(x: Span) -> Span:
        return add(exactly(1.0), log(x))

    @staticmethod
    def second(x: Span) -> Span:
        return div(exactly(1.0), x)

    @staticmethod
    def in_floats(x: float) -> float:
        return x * np.log(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        return 1.0 + np.log(x), 1.0 / x


class RelativeEntropy(Binary):
    """As SciPy's `rel_entr`, it is 0 where `a` is 0 and `b` is not negative."""

    names, ufuncs, nl_opcode = ("rel_entr",), ("rel_entr",), None
    domain, monotonicity, curvature = Domain.QUADRANT, (TURNS, FALLS), Curvature.CONVEX
    rational_values = {}
    enclose = _relative_entropy

    @staticmethod
    def regularity(a: Span, b: Span) -> Pack:
        is_inside, is_zero = (a.lo >= 0.0) & (b.lo > 0.0), (a.lo == 0.0) & (a.hi == 0.0)
        somewhere = ((a.hi >= 0.0) & (b.hi > 0.0)) | (holds_zero(a) & (b.hi == 0.0))
        return graded(is_inside & (a.lo > 0.0), is_inside | (is_zero & (b.lo >= 0.0)), somewhere)

    @staticmethod
    def reverse(a: Span, b: Span) -> tuple[Span, Span]:
        return nonnegative(a), nonnegative(b)

    @staticmethod
    def first(a: Span, b: Span) -> tuple[Span, Span]:
        ratio = _ratio(a, b)
        logarithm = log(ratio)
        by_a = add(exactly(1.0), Span(logarithm.lo, maximum(logarithm.hi, -LARGEST)))
        return by_a, neg(ratio)

    @staticmethod
    def second(a: Span, b: Span) -> tuple[Span, Span, Span]:
        inverse = steep_reciprocal(nonnegative(b))
        return steep_reciprocal(nonnegative(a)), neg(inverse), mul(_ratio(a, b), inverse)

    @staticmethod
    def in_floats(a: float, b: float) -> float:
        if a == 0.0 and b >= 0.0:
            return 0.0
        return a * np.log(a / b) if a > 0.0 and b > 0.0 else math.nan

    @staticmethod
    def derivatives_in_floats(a: float, b: float) -> FloatPartials:
        a, b = a if a > 0.0 else INSIDE, b if b > 0.0 else INSIDE
        return 1.0 + np.log(a / b), -a / b, 1.0 / a, -1.0 / b, a / b / b
