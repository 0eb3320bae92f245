"""The exponential function, logarithms, and x log x."""

import numpy as np

from infimum.interval.arithmetic import (
    Span,
    add,
    between,
    choose,
    div,
    exactly,
    hull,
    meet,
    mul,
    neg,
    sub,
)
from infimum.interval.lanes import maximum, minimum, where
from infimum.interval.reverse import narrow_factor, nonnegative
from infimum.interval.rounding import INF, LARGEST
from infimum.interval.series import LN10, exp_at, log_at
from infimum.operators.entry import (
    RISES,
    TURNS,
    Curvature,
    Domain,
    Unary,
    always_smooth,
    smooth_if_positive,
)
from infimum.runtime.compilation import compiled

_INVERSE_E = (0.3678794411714422, 0.3678794411714424)


@compiled
def exp(x: Span) -> Span:
    return Span(exp_at(x.lo).lo, exp_at(x.hi).hi)


@compiled
def log(x: Span) -> Span:
    return Span(log_at(maximum(x.lo, 0.0)).lo, log_at(maximum(x.hi, 0.0)).hi)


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
def log1p(x: Span) -> Span:
    """log(1 + x) for finite x >= 0, as log(s) + log(1 + d), where s is 1 + x rounded."""
    one, near, far = exactly(1.0), exactly(1.0 + x.lo), exactly(1.0 + x.hi)
    below = div(sub(exactly(x.lo), sub(near, one)), near)
    above = div(sub(exactly(x.hi), sub(far, one)), far)
    # d / (1 + d) <= log(1 + d) <= d
    return Span(add(log(near), div(below, add(one, below))).lo, add(log(far), above).hi)


class Exp(Unary):
    names, ufuncs, nl_opcode = ("exp",), ("exp",), 44
    domain, monotonicity, curvature = Domain.ALL, (RISES,), Curvature.CONVEX
    rational_values = {0: 1}
    regularity = always_smooth
    enclose = exp

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, log(value))

    @staticmethod
    def first(value: Span) -> Span:
        return value

    @staticmethod
    def second(value: Span) -> Span:
        return value

    @staticmethod
    def in_floats(x: float) -> float:
        return np.exp(x)

    @staticmethod
    def derivatives_in_floats(value: float) -> tuple[float, float]:
        return value, value


class Log(Unary):
    names, ufuncs, nl_opcode = ("log", "ln"), ("log",), 43
    domain, monotonicity, curvature = Domain.POSITIVE, (RISES,), Curvature.CONCAVE
    rational_values = {1: 0}
    regularity = smooth_if_positive
    enclose = log

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, exp(value))

    @staticmethod
    def first(x: Span) -> Span:
        return div(exactly(1.0), x)

    @staticmethod
    def second(x: Span, slope: Span) -> Span:
        return neg(div(slope, x))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.log(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        slope = 1.0 / x
        return slope, -slope / x


class Log10(Unary):
    names, ufuncs, nl_opcode = ("log10",), ("log10",), 42
    domain, monotonicity, curvature = Domain.POSITIVE, (RISES,), Curvature.CONCAVE
    rational_values = {1: 0}
    regularity = smooth_if_positive
    second = Log.second

    @staticmethod
    def enclose(x: Span) -> Span:
        return div(log(x), between(LN10[0], LN10[1]))

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, exp(mul(value, between(LN10[0], LN10[1]))))

    @staticmethod
    def first(x: Span) -> Span:
        return div(exactly(1.0), mul(x, between(LN10[0], LN10[1])))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.log10(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        slope = 1.0 / (x * LN10[1])
        return slope, -slope / x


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
