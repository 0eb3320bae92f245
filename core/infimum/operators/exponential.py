"""The exponential and logistic functions, and logarithms."""

import numpy as np

from infimum.interval.arithmetic import (
    Span,
    absolute,
    add,
    between,
    div,
    exactly,
    meet,
    mul,
    neg,
    sub,
)
from infimum.interval.lanes import Pack, maximum, minimum, where
from infimum.interval.regularity import graded
from infimum.interval.rounding import INF, LARGEST
from infimum.interval.series import LN2, LN10, exp_at, expm1_at, log_at
from infimum.operators.entry import (
    RISES,
    Curvature,
    Domain,
    Unary,
    always_smooth,
    smooth_if_positive,
)
from infimum.runtime.compilation import compiled

_ABOVE_MINUS_ONE = -1.0 + 2.0**-53


@compiled
def exp(x: Span) -> Span:
    return Span(exp_at(x.lo).lo, exp_at(x.hi).hi)


@compiled
def log(x: Span) -> Span:
    return Span(log_at(maximum(x.lo, 0.0)).lo, log_at(maximum(x.hi, 0.0)).hi)


@compiled
def log1p_at(x: Pack) -> Span:
    """log(1 + x) for x >= -1, as log(s) + log(1 + d), where s is 1 + x rounded."""
    finite = minimum(maximum(x, _ABOVE_MINUS_ONE), LARGEST)
    one, near = exactly(1.0), exactly(1.0 + finite)
    rest = div(sub(exactly(finite), sub(near, one)), near)
    # d / (1 + d) <= log(1 + d) <= d
    value = add(log(near), Span(div(rest, add(one, rest)).lo, rest.hi))
    return Span(where(x <= -1.0, -INF, value.lo), where(x == INF, INF, value.hi))


@compiled
def log1p(x: Span) -> Span:
    return Span(log1p_at(x.lo).lo, log1p_at(x.hi).hi)


@compiled
def expm1(x: Span) -> Span:
    return Span(expm1_at(x.lo).lo, expm1_at(x.hi).hi)


@compiled
def _logistic(x: Span) -> Span:
    return div(exactly(1.0), add(exactly(1.0), exp(neg(x))))


@compiled
def _logistic_slope(x: Span) -> Span:
    """It falls as |x| grows, and each factor is at an end of its range where the other is."""
    size = absolute(x)
    near, far = exactly(size.lo), Span(minimum(size.hi, LARGEST), size.hi)
    least, most = (
        mul(_logistic(far), _logistic(neg(far))),
        mul(_logistic(near), _logistic(neg(near))),
    )
    return Span(least.lo, most.hi)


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


class Log2(Unary):
    names, ufuncs, nl_opcode = ("log2",), ("log2",), None
    domain, monotonicity, curvature = Domain.POSITIVE, (RISES,), Curvature.CONCAVE
    rational_values = {2**power: power for power in range(64)}
    regularity = smooth_if_positive
    second = Log.second

    @staticmethod
    def enclose(x: Span) -> Span:
        return div(log(x), between(LN2[0], LN2[1]))

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, exp(mul(value, between(LN2[0], LN2[1]))))

    @staticmethod
    def first(x: Span) -> Span:
        return div(exactly(1.0), mul(x, between(LN2[0], LN2[1])))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.log2(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        slope = 1.0 / (x * LN2[1])
        return slope, -slope / x


class Log1p(Unary):
    names, ufuncs, nl_opcode = ("log1p",), ("log1p",), None
    domain, monotonicity, curvature = Domain.OPEN, (RISES,), Curvature.CONCAVE
    rational_values = {0: 0}
    enclose = log1p

    @staticmethod
    def regularity(x: Span) -> Pack:
        return graded(x.lo > -1.0, x.lo > -1.0, x.hi > -1.0)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, expm1(value))

    @staticmethod
    def first(x: Span) -> Span:
        return div(exactly(1.0), add(exactly(1.0), x))

    @staticmethod
    def second(slope: Span) -> Span:
        return neg(mul(slope, slope))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.log1p(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        slope = 1.0 / (1.0 + x)
        return slope, -slope * slope


class Expm1(Unary):
    names, ufuncs, nl_opcode = ("expm1",), ("expm1",), None
    domain, monotonicity, curvature = Domain.ALL, (RISES,), Curvature.CONVEX
    rational_values = {0: 0}
    regularity = always_smooth
    enclose = expm1
    first = exp

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, log1p(value))

    @staticmethod
    def second(slope: Span) -> Span:
        return slope

    @staticmethod
    def in_floats(x: float) -> float:
        return np.expm1(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        return np.exp(x), np.exp(x)


class Logistic(Unary):
    names, ufuncs, nl_opcode = ("logistic", "expit", "sigmoid"), ("expit",), None
    domain, monotonicity, curvature = Domain.ALL, (RISES,), Curvature.VARIES
    rational_values = {}
    regularity = always_smooth
    enclose = _logistic
    first = _logistic_slope

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, sub(log(value), log1p(neg(value))))

    @staticmethod
    def second(value: Span, slope: Span) -> Span:
        return mul(slope, sub(exactly(1.0), add(value, value)))

    @staticmethod
    def in_floats(x: float) -> float:
        return 1.0 / (1.0 + np.exp(-x))

    @staticmethod
    def derivatives_in_floats(x: float, value: float) -> tuple[float, float]:
        slope = value / (1.0 + np.exp(x))
        return slope, slope * (1.0 - 2.0 * value)
