"""The circular functions and their inverses."""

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
    integer_power,
    meet,
    mul,
    neg,
    odd_rising,
    sqrt,
    square,
    sub,
)
from infimum.interval.lanes import Mask, Pack, floor, maximum, minimum, where
from infimum.interval.regularity import PARTIAL, SMOOTH, graded
from infimum.interval.rounding import INF, LARGEST
from infimum.interval.series import LARGEST_ANGLE, PI, atan_at, sincos_at
from infimum.operators.entry import (
    FALLS,
    INSIDE,
    RISES,
    TURNS,
    Curvature,
    Domain,
    Unary,
    always_smooth,
    steep_reciprocal,
)
from infimum.runtime.compilation import compiled, inlined


@inlined
def _passes(first: Pack, last: Pack, residue: float) -> Mask:
    """Whether a whole number from `first` to `last` equals `residue` modulo 4."""
    return 4.0 * floor(0.25 * (last - residue)) + residue >= first


@inlined
def _with_extremes(ends: Span, reaches_bottom: Mask, reaches_top: Mask) -> Span:
    return Span(
        where(reaches_bottom, -1.0, maximum(ends.lo, -1.0)),
        where(reaches_top, 1.0, minimum(ends.hi, 1.0)),
    )


@compiled
def sincos(x: Span) -> tuple[Span, Span]:
    """Both at once, since each is the other's derivative and they share nearly all the work."""
    sin_lo, cos_lo, turns_lo = sincos_at(x.lo)
    sin_hi, cos_hi, turns_hi = sincos_at(x.hi)
    # The multiples of pi/2 that x may hold. An angle too large to reduce holds all four kinds.
    reduced = absolute(x).hi <= LARGEST_ANGLE
    first, last = where(reduced, turns_lo.hi, 0.0), where(reduced, turns_hi.lo, 3.0)
    return (
        _with_extremes(hull(sin_lo, sin_hi), _passes(first, last, 3.0), _passes(first, last, 1.0)),
        _with_extremes(hull(cos_lo, cos_hi), _passes(first, last, 2.0), _passes(first, last, 0.0)),
    )


@compiled
def tan(x: Span) -> Span:
    """The whole line exactly where `x` may hold a pole."""
    cosine = sincos(x)[1]
    sin_lo, cos_lo = sincos(exactly(x.lo))
    sin_hi, cos_hi = sincos(exactly(x.hi))
    rising = Span(div(sin_lo, cos_lo).lo, div(sin_hi, cos_hi).hi)
    return choose((cosine.lo > 0.0) | (cosine.hi < 0.0), rising, between(-INF, INF))


@compiled
def atan(x: Span) -> Span:
    return odd_rising(x, atan_at(abs(x.lo)), atan_at(abs(x.hi)))


@inlined
def _tangent_of_asin(x: Pack) -> Span:
    one, size = exactly(1.0), exactly(minimum(abs(x), 1.0))
    tangent = div(size, sqrt(mul(sub(one, size), add(one, size))))
    return choose(size.lo == 1.0, between(LARGEST, INF), tangent)


@compiled
def asin(x: Span) -> Span:
    return atan(odd_rising(x, _tangent_of_asin(x.lo), _tangent_of_asin(x.hi)))


@compiled
def acos(x: Span) -> Span:
    # Numerator and denominator are extreme at the same end, so the quotient is tight.
    one, x = exactly(1.0), meet(x, between(-1.0, 1.0))
    angle = mul(exactly(2.0), atan(sqrt(div(sub(one, x), add(one, x)))))
    return choose(x.hi == -1.0, between(PI[0], PI[1]), angle)


@inlined
def _branch(angle: Span, k: Pack, shift: float, alternates: bool) -> Span:
    middle = mul(exactly(k - shift), between(PI[0], PI[1]))
    return add(
        middle, choose(floor(0.5 * k) == 0.5 * k, angle, neg(angle)) if alternates else angle
    )


@compiled
def _narrow_angle(x: Span, angle: Span, shift: float, alternates: bool) -> Span:
    """Moves each end of `x` inward to the nearest solution.

    The solutions on the k-th monotone branch are (k - shift) pi + `angle`, which for an odd k is
    negated if the branches alternate. An end lies on the branch estimated here or on a neighbour,
    so the first solution inside it is among the four branches tried.
    """
    k_lo, k_hi = floor(x.lo / PI[0] + (0.5 + shift)), floor(x.hi / PI[0] + (0.5 + shift))
    lo, hi = x.lo, x.hi
    for inward in (2.0, 1.0, 0.0, -1.0):
        above = _branch(angle, k_lo + inward, shift, alternates)
        below = _branch(angle, k_hi - inward, shift, alternates)
        lo = where(above.hi >= x.lo, above.lo, lo)
        hi = where(below.lo <= x.hi, below.hi, hi)
    return choose(absolute(x).hi <= LARGEST_ANGLE, meet(x, Span(lo, hi)), x)


class Sin(Unary):
    names, ufuncs, nl_opcode = ("sin",), ("sin",), 41
    domain, monotonicity, curvature = Domain.ALL, (TURNS,), Curvature.VARIES
    rational_values = {0: 0}
    regularity = always_smooth

    @staticmethod
    def enclose(x: Span) -> Span:
        return sincos(x)[0]

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return _narrow_angle(x, asin(value), 0.0, True)

    @staticmethod
    def first(x: Span) -> Span:
        return sincos(x)[1]

    @staticmethod
    def second(value: Span) -> Span:
        return neg(value)

    @staticmethod
    def in_floats(x: float) -> float:
        return np.sin(x)

    @staticmethod
    def derivatives_in_floats(x: float, value: float) -> tuple[float, float]:
        return np.cos(x), -value


class Cos(Unary):
    names, ufuncs, nl_opcode = ("cos",), ("cos",), 46
    domain, monotonicity, curvature = Domain.ALL, (TURNS,), Curvature.VARIES
    rational_values = {0: 1}
    regularity = always_smooth
    second = Sin.second

    @staticmethod
    def enclose(x: Span) -> Span:
        return sincos(x)[1]

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return _narrow_angle(x, asin(value), 0.5, True)

    @staticmethod
    def first(x: Span) -> Span:
        return neg(sincos(x)[0])

    @staticmethod
    def in_floats(x: float) -> float:
        return np.cos(x)

    @staticmethod
    def derivatives_in_floats(x: float, value: float) -> tuple[float, float]:
        return -np.sin(x), -value


class Tan(Unary):
    names, ufuncs, nl_opcode = ("tan",), ("tan",), 38
    domain, monotonicity, curvature = Domain.PIECES, (TURNS,), Curvature.VARIES
    rational_values = {0: 0}
    enclose = tan

    @staticmethod
    def regularity(value: Span) -> Pack:
        return where((value.lo > -INF) & (value.hi < INF), SMOOTH, PARTIAL)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return _narrow_angle(x, atan(value), 0.0, False)

    @staticmethod
    def first(value: Span) -> Span:
        return add(exactly(1.0), square(value))

    @staticmethod
    def second(value: Span, slope: Span) -> Span:
        return mul(add(value, value), slope)

    @staticmethod
    def in_floats(x: float) -> float:
        return np.tan(x)

    @staticmethod
    def derivatives_in_floats(value: float) -> tuple[float, float]:
        slope = 1.0 + value * value
        return slope, 2.0 * value * slope


class Asin(Unary):
    names, ufuncs, nl_opcode = ("asin",), ("arcsin",), 51
    domain, monotonicity, curvature = Domain.CLOSED, (RISES,), Curvature.VARIES
    rational_values = {0: 0}
    enclose = asin

    @staticmethod
    def regularity(x: Span) -> Pack:
        size = absolute(x)
        return graded(size.hi < 1.0, size.hi <= 1.0, size.lo <= 1.0)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, sincos(value)[0])

    @staticmethod
    def first(x: Span) -> Span:
        return steep_reciprocal(sqrt(sub(exactly(1.0), square(x))))

    @staticmethod
    def second(x: Span, slope: Span) -> Span:
        return mul(x, integer_power(slope, 3))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.arcsin(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        slope = 1.0 / np.sqrt(max(1.0 - x * x, INSIDE))
        return slope, x * slope * slope * slope


class Acos(Unary):
    names, ufuncs, nl_opcode = ("acos",), ("arccos",), 53
    domain, monotonicity, curvature = Domain.CLOSED, (FALLS,), Curvature.VARIES
    rational_values = {1: 0}
    enclose = acos
    regularity = Asin.regularity
    second = Asin.second

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, sincos(value)[1])

    @staticmethod
    def first(x: Span) -> Span:
        return neg(steep_reciprocal(sqrt(sub(exactly(1.0), square(x)))))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.arccos(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        slope = -1.0 / np.sqrt(max(1.0 - x * x, INSIDE))
        return slope, x * slope * slope * slope


class Atan(Unary):
    names, ufuncs, nl_opcode = ("atan",), ("arctan",), 49
    domain, monotonicity, curvature = Domain.ALL, (RISES,), Curvature.VARIES
    rational_values = {0: 0}
    regularity = always_smooth
    enclose = atan

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        pole = 0.5 * PI[0]  # an end at or past it bounds nothing
        lo = where(value.lo > -pole, tan(exactly(minimum(value.lo, pole))).lo, -INF)
        hi = where(value.hi < pole, tan(exactly(maximum(value.hi, -pole))).hi, INF)
        return meet(x, Span(lo, hi))

    @staticmethod
    def first(x: Span) -> Span:
        return div(exactly(1.0), add(exactly(1.0), square(x)))

    @staticmethod
    def second(x: Span, slope: Span) -> Span:
        return neg(mul(add(x, x), square(slope)))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.arctan(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        slope = 1.0 / (1.0 + x * x)
        return slope, -2.0 * x * slope * slope
