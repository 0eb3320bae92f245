"""The error function and its complement, from a series near 0 and a continued fraction beyond."""

import math

import numpy as np

from infimum.interval.arithmetic import (
    Span,
    add,
    between,
    choose,
    div,
    exactly,
    meet,
    mul,
    neg,
    odd_rising,
    sqrt,
    square,
    sub,
)
from infimum.interval.lanes import (
    Pack,
    any_lane,
    maximum,
    minimum,
    root,
    where,
)
from infimum.interval.rounding import INF, LARGEST
from infimum.interval.series import (
    PI,
    log_at,
)
from infimum.operators.entry import (
    FALLS,
    RISES,
    Curvature,
    Domain,
    Unary,
    always_smooth,
)
from infimum.operators.exponential import exp
from infimum.runtime.compilation import compiled, inlined

_SERIES_ENDS_AT = 2.0
# Enough for full precision on either side of that point. Fewer would only widen the enclosures.
_SERIES_TERMS, _FRACTION_TERMS, _NEWTON_STEPS = 34, 56, 3
_WINITZKI = 0.147


@compiled
def _erf_slope(x: Span) -> Span:
    return div(mul(exactly(2.0), exp(neg(square(x)))), sqrt(between(PI[0], PI[1])))


@compiled
def _erf_or_erfc_at(size: Pack, is_complement: bool) -> Span:
    """Abramowitz and Stegun 1964, 7.1.6 and 7.1.14, each from an enclosure of its tail.

    The series' terms are positive, and each of those left out is under half the one before. The
    fraction's terms are positive too, so its tail is at least x.
    """
    one, value = exactly(1.0), exactly(0.0)
    if any_lane(size <= _SERIES_ENDS_AT):
        x, total = exactly(minimum(size, _SERIES_ENDS_AT)), between(1.0, 2.0)
        for k in range(_SERIES_TERMS, 0, -1):
            total = add(one, div(mul(square(x), total), exactly(k + 0.5)))
        value = mul(x, mul(_erf_slope(x), total))
        value = sub(one, value) if is_complement else value
    if any_lane(size > _SERIES_ENDS_AT):
        x = Span(minimum(maximum(size, _SERIES_ENDS_AT), LARGEST), maximum(size, _SERIES_ENDS_AT))
        tail = between(x.lo, INF)
        for k in range(_FRACTION_TERMS, 0, -1):
            tail = add(x, div(exactly(0.5 * k), tail))
        rest = div(_erf_slope(x), add(tail, tail))
        value = choose(size > _SERIES_ENDS_AT, rest if is_complement else sub(one, rest), value)
    return value


@inlined
def _erf_at(size: Pack) -> Span:
    return _erf_or_erfc_at(size, False)


@compiled
def _erfc_at(x: Pack) -> Span:
    rest = _erf_or_erfc_at(abs(x), True)
    return choose(x >= 0.0, rest, sub(exactly(2.0), rest))


@compiled
def _erf(x: Span) -> Span:
    return odd_rising(x, _erf_at(abs(x.lo)), _erf_at(abs(x.hi)))


@compiled
def _inverse_at(size: Pack) -> Span:
    """Winitzki's (2008) estimate and Newton's steps give ends, which count only if erf confirms."""
    y = minimum(size, 1.0 - 2.0**-50)
    fall = log_at((1.0 - y) * (1.0 + y)).lo
    lead = 2.0 / (PI[0] * _WINITZKI) + 0.5 * fall
    x = root(maximum(root(lead * lead - fall / _WINITZKI) - lead, 0.0))
    for _ in range(_NEWTON_STEPS):
        x = maximum(x + (y - _erf_at(x).lo) / _erf_slope(exactly(x)).hi, 0.0)
    doubt = 2.0**-46 * y / _erf_slope(exactly(x)).hi + 2.0**-1060
    lo, hi = maximum(x - doubt, 0.0), x + doubt
    return Span(where(_erf_at(lo).hi <= size, lo, 0.0), where(_erf_at(hi).lo >= size, hi, INF))


@compiled
def _inverse(value: Span) -> Span:
    return odd_rising(value, _inverse_at(abs(value.lo)), _inverse_at(abs(value.hi)))


class Erf(Unary):
    names, ufuncs, nl_opcode = ("erf",), ("erf",), None
    domain, monotonicity, curvature = Domain.ALL, (RISES,), Curvature.VARIES
    rational_values = {0: 0}
    regularity = always_smooth
    enclose = _erf
    first = _erf_slope

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, _inverse(value))

    @staticmethod
    def second(x: Span, slope: Span) -> Span:
        return neg(mul(add(x, x), slope))

    @staticmethod
    def in_floats(x: float) -> float:
        return math.erf(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        slope = 2.0 / math.sqrt(math.pi) * np.exp(-x * x)
        return slope, -2.0 * x * slope


class Erfc(Unary):
    names, ufuncs, nl_opcode = ("erfc",), ("erfc",), None
    domain, monotonicity, curvature = Domain.ALL, (FALLS,), Curvature.VARIES
    rational_values = {0: 1}
    regularity = always_smooth
    second = Erf.second

    @staticmethod
    def enclose(x: Span) -> Span:
        return Span(_erfc_at(x.hi).lo, _erfc_at(x.lo).hi)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, _inverse(sub(exactly(1.0), value)))

    @staticmethod
    def first(x: Span) -> Span:
        return neg(_erf_slope(x))

    @staticmethod
    def in_floats(x: float) -> float:
        return math.erfc(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        slope = -2.0 / math.sqrt(math.pi) * np.exp(-x * x)
        return slope, -2.0 * x * slope
