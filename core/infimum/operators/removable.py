"""Quotients with their removable singularities filled in: (e^x - 1)/x, the log-mean, sin(x)/x."""

import math

import numpy as np

from infimum.interval.arithmetic import (
    Span,
    absolute,
    add,
    between,
    choose,
    div,
    exactly,
    hull,
    join,
    meet,
    mul,
    neg,
    square,
    sub,
)
from infimum.interval.lanes import Pack, any_lane, maximum, minimum, where
from infimum.interval.regularity import graded
from infimum.interval.reverse import nonnegative
from infimum.interval.rounding import INF, LARGEST
from infimum.interval.series import exp_at, expm1_at
from infimum.operators.entry import (
    RISES,
    TURNS,
    Binary,
    Curvature,
    Domain,
    FloatPartials,
    Unary,
    always_smooth,
    steep_reciprocal,
)
from infimum.operators.exponential import log
from infimum.operators.trigonometric import sincos
from infimum.runtime.compilation import compiled

# Each series is summed up to a size of 1, from a bound of 1 on what is left of its nested form.
_MOMENT_TERMS, _SINC_TERMS = 19, 10


@compiled
def _moment_at(x: Pack, order: int, less_next: bool) -> Span:
    """The integral of s^order e^(x s) over s in [0, 1], perhaps less that of the next order.

    Each is positive and rises with x. The first three orders are exprel and its derivatives.
    """
    t = exactly(minimum(maximum(x, -LARGEST), LARGEST))
    zeroth = first = second = choose(x == 0.0, exactly(1.0), div(expm1_at(t.lo), t))
    if order or less_next:
        growth, is_small = exp_at(t.lo), abs(x) <= 1.0
        first = div(sub(growth, zeroth), t)
        second = div(sub(growth, add(first, first)), t)
        if any_lane(is_small):
            series = between(-1.0, 1.0)
            for k in range(_MOMENT_TERMS, 0, -1):
                series = add(
                    div(exactly(1.0), exactly(k + 2.0)), div(mul(t, series), exactly(float(k)))
                )
            second = choose(is_small, series, second)
            first = choose(is_small, mul(exactly(0.5), sub(growth, mul(t, series))), first)
    value = zeroth if order == 0 else first if order == 1 else second
    if less_next:
        value = sub(value, second if order else first)
    return Span(where(x == -INF, 0.0, maximum(value.lo, 0.0)), where(x == INF, INF, value.hi))


@compiled
def _moment(x: Span, order: int, less_next: bool) -> Span:
    return Span(_moment_at(x.lo, order, less_next).lo, _moment_at(x.hi, order, less_next).hi)


@compiled
def _moments_in_floats(x: float) -> tuple[float, float, float]:
    growth, zeroth = np.exp(x), np.expm1(x) / x if x else 1.0
    if abs(x) > 1.0:
        first = (growth - zeroth) / x
        return zeroth, first, (growth - 2.0 * first) / x
    second = 0.0
    for k in range(_MOMENT_TERMS, 0, -1):
        second = 1.0 / (k + 2.0) + x * second / k
    return zeroth, 0.5 * (growth - x * second), second


@compiled
def _log_mean_at(a: Pack, b: Pack) -> Span:
    """For finite, positive operands. The larger is the factor, so that nothing overflows."""
    smaller, larger = exactly(minimum(a, b)), exactly(maximum(a, b))
    return meet(hull(smaller, larger), mul(larger, _moment(log(div(smaller, larger)), 0, False)))


@compiled
def _log_mean(a: Span, b: Span) -> Span:
    least = where(minimum(a.lo, b.lo) > 0.0, _log_mean_at(a.lo, b.lo).lo, 0.0)
    return Span(least, where(maximum(a.hi, b.hi) < INF, _log_mean_at(a.hi, b.hi).hi, INF))


@compiled
def _log_ratio(a: Span, b: Span) -> Span:
    return log(mul(nonnegative(a), steep_reciprocal(nonnegative(b))))


@compiled
def _sinc_of_size(size: Span, order: int) -> Span:
    """A derivative, for x >= 0. It is a mean of s^order times sines or cosines, for s in [0, 1]."""
    value = between(INF, -INF)
    if any_lane(size.lo <= 1.0):
        x, series = Span(minimum(size.lo, 1.0), minimum(size.hi, 1.0)), between(-1.0, 1.0)
        for k in range(_SINC_TERMS, 0, -1):
            n = 2.0 * k + order % 2
            lead = div(exactly(1.0), exactly(n + order - 1.0))
            series = sub(lead, div(mul(square(x), series), exactly(n * (n - 1.0))))
        series = series if order == 0 else neg(mul(x, series) if order == 1 else series)
        value = choose(size.lo <= 1.0, series, value)
    if any_lane(size.hi > 1.0):
        x = Span(maximum(size.lo, 1.0), maximum(size.hi, 1.0))
        sine, cosine = sincos(x)
        zeroth = div(sine, x)
        first = div(sub(cosine, zeroth), x)
        far = (
            zeroth
            if order == 0
            else first
            if order == 1
            else neg(add(zeroth, div(add(first, first), x)))
        )
        value = choose(size.hi > 1.0, join(value, far), value)
    return meet(value, between(-1.0, 1.0))


class Exprel(Unary):
    names, ufuncs, nl_opcode = ("exprel",), ("exprel",), None
    domain, monotonicity, curvature = Domain.ALL, (RISES,), Curvature.CONVEX
    rational_values = {0: 1}
    regularity = always_smooth

    @staticmethod
    def enclose(x: Span) -> Span:
        return _moment(x, 0, False)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        """It is at least 1 + x/2, and for x < 0 at most -1/x."""
        least = where(value.lo > 0.0, div(exactly(-1.0), value).lo, -INF)
        return meet(x, Span(least, mul(exactly(2.0), sub(value, exactly(1.0))).hi))

    @staticmethod
    def first(x: Span) -> Span:
        return _moment(x, 1, False)

    @staticmethod
    def second(x: Span) -> Span:
        return _moment(x, 2, False)

    @staticmethod
    def in_floats(x: float) -> float:
        return np.expm1(x) / x if x else 1.0

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        _, first, second = _moments_in_floats(x)
        return first, second


class LogMean(Binary):
    """(a - b) / log(a / b), and `a` where they are equal. That is b exprel(log(a / b))."""

    names, ufuncs, nl_opcode = ("logmean",), (), None
    domain, monotonicity, curvature = Domain.QUADRANT, (RISES, RISES), Curvature.CONCAVE
    rational_values = {}
    enclose = _log_mean

    @staticmethod
    def regularity(a: Span, b: Span) -> Pack:
        is_inside = (a.lo > 0.0) & (b.lo > 0.0)
        return graded(is_inside, is_inside, (a.hi > 0.0) & (b.hi > 0.0))

    @staticmethod
    def reverse(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
        """It lies between the geometric mean and the arithmetic one."""
        a, b, twice, squared = nonnegative(a), nonnegative(b), add(value, value), square(value)
        return (
            meet(a, Span(sub(twice, b).lo, mul(squared, steep_reciprocal(b)).hi)),
            meet(b, Span(sub(twice, a).lo, mul(squared, steep_reciprocal(a)).hi)),
        )

    @staticmethod
    def first(a: Span, b: Span) -> tuple[Span, Span]:
        ratio = _log_ratio(a, b)
        return _moment(neg(ratio), 0, True), _moment(ratio, 0, True)

    @staticmethod
    def second(a: Span, b: Span) -> tuple[Span, Span, Span]:
        ratio, by_a, by_b = _log_ratio(a, b), steep_reciprocal(a), steep_reciprocal(b)
        forward, backward = _moment(ratio, 1, True), _moment(neg(ratio), 1, True)
        return neg(mul(backward, by_a)), mul(forward, by_a), neg(mul(forward, by_b))

    @staticmethod
    def in_floats(a: float, b: float) -> float:
        ratio = np.log(min(a, b) / max(a, b))
        value = max(a, b) * (np.expm1(ratio) / ratio if ratio else 1.0)
        return value if min(a, b) > 0.0 else math.nan

    @staticmethod
    def derivatives_in_floats(a: float, b: float) -> FloatPartials:
        up, down = _moments_in_floats(np.log(a / b)), _moments_in_floats(np.log(b / a))
        bend = up[1] - up[2]
        return down[0] - down[1], up[0] - up[1], (down[2] - down[1]) / a, bend / a, -bend / b


class Sinc(Unary):
    """It has no name, since the field has two meanings for it. This is sin(x) / x."""

    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.ALL, (TURNS,), Curvature.VARIES
    rational_values = {0: 1}
    regularity = always_smooth

    @staticmethod
    def enclose(x: Span) -> Span:
        return _sinc_of_size(absolute(x), 0)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        reach = steep_reciprocal(absolute(value)).hi
        return meet(x, Span(-reach, reach))

    @staticmethod
    def first(x: Span) -> Span:
        slope = _sinc_of_size(absolute(x), 1)
        return choose(x.lo >= 0.0, slope, choose(x.hi <= 0.0, neg(slope), hull(slope, neg(slope))))

    @staticmethod
    def second(x: Span) -> Span:
        return _sinc_of_size(absolute(x), 2)

    @staticmethod
    def in_floats(x: float) -> float:
        return np.sin(x) / x if x else 1.0

    @staticmethod
    def derivatives_in_floats(x: float, value: float) -> tuple[float, float]:
        by_x = (np.cos(x) - value) / (x * x) if abs(x) > 1e-2 else x * x / 30.0 - 1.0 / 3.0
        return by_x * x, -value - 2.0 * by_x
