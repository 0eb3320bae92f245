"""Ranges of the transcendental functions, from the point enclosures in `series`."""

from infimum.interval.arithmetic import (
    Span,
    absolute,
    add,
    between,
    choose,
    div,
    exactly,
    holds_zero,
    hull,
    meet,
    mul,
    neg,
    odd_rising,
    sqrt,
    sub,
)
from infimum.interval.lanes import Mask, Pack, floor, maximum, minimum, where
from infimum.interval.rounding import INF, LARGEST
from infimum.interval.series import (
    LARGEST_ANGLE,
    LN10,
    PI,
    atan_at,
    exp_at,
    expm1_at,
    log_at,
    sincos_at,
)
from infimum.runtime.compilation import compiled, inlined

_INVERSE_E = (0.3678794411714422, 0.3678794411714424)


@compiled
def exp(x: Span) -> Span:
    return Span(exp_at(x.lo).lo, exp_at(x.hi).hi)


@compiled
def log(x: Span) -> Span:
    return Span(log_at(maximum(x.lo, 0.0)).lo, log_at(maximum(x.hi, 0.0)).hi)


@compiled
def log10(x: Span) -> Span:
    return div(log(x), between(LN10[0], LN10[1]))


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
def power(base: Span, exponent: Span) -> Span:
    """Defined for a positive base, and for base 0 with a positive exponent."""
    return choose(base.hi <= 0.0, exactly(0.0), exp(mul(exponent, log(base))))


@inlined
def is_one_whole_number(x: Span) -> Mask:
    """And so small that the whole numbers around it are exact too."""
    return (x.lo == x.hi) & (floor(x.lo) == x.lo) & (abs(x.lo) < 2.0**52)


@compiled
def signed_power(base: Span, exponent: Span) -> Span:
    """Like `power`, but 0^0 is 1, and a negative base is defined under a whole exponent."""
    size = power(absolute(base), exponent)
    size = choose(holds_zero(base) & holds_zero(exponent), hull(size, exactly(1.0)), size)
    size = choose((exponent.lo == 0.0) & (exponent.hi == 0.0), exactly(1.0), size)
    is_whole = is_one_whole_number(exponent)
    is_even = is_whole & (floor(0.5 * exponent.lo) == 0.5 * exponent.lo)
    signed = choose(is_whole & (base.hi <= 0.0), neg(size), Span(-size.hi, size.hi))
    return choose(is_even | (base.lo >= 0.0), size, signed)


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


@compiled
def _sinh_at(size: Pack) -> Span:
    return mul(exactly(0.5), sub(expm1_at(size), expm1_at(-size)))


@compiled
def sinh(x: Span) -> Span:
    return odd_rising(x, _sinh_at(abs(x.lo)), _sinh_at(abs(x.hi)))


@compiled
def _cosh_at(size: Pack) -> Span:
    growth = exp(exactly(size))
    return mul(exactly(0.5), add(growth, div(exactly(1.0), growth)))


@compiled
def cosh(x: Span) -> Span:
    size = absolute(x)
    return Span(maximum(_cosh_at(size.lo).lo, 1.0), _cosh_at(size.hi).hi)


@compiled
def _tanh_at(size: Pack) -> Span:
    decay = expm1_at(-2.0 * size)
    return meet(div(sub(exactly(0.0), decay), add(decay, exactly(2.0))), between(0.0, 1.0))


@compiled
def tanh(x: Span) -> Span:
    return odd_rising(x, _tanh_at(abs(x.lo)), _tanh_at(abs(x.hi)))
