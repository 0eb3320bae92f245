"""Enclosures of exp, log, sin, cos and atan at points, from Taylor polynomials.

Each function reduces its argument to a short range (Cody and Waite), evaluates a polynomial by
Horner's rule with FMA, and widens the result by an error bound derived in its docstring. There
u = 2**-53 bounds the relative error of one rounding. In each polynomial's tail Q, the later terms
sum to under 13% of the first, so rounding the coefficients and the steps gives Q a relative error
under 2.6u. Bounds are computed rounding upward, so they also cover underflow. The C library is
not used.
"""

import math
from fractions import Fraction

from infimum.interval.arithmetic import Span, add, between, choose, exactly, neg
from infimum.interval.lanes import (
    Pack,
    exponent_to_low_bits,
    floor,
    fma,
    fraction_bits,
    low_bits_to_exponent,
    maximum,
    minimum,
    nearest_integer,
    spread,
    where,
    with_exponent_0,
    with_exponent_52,
)
from infimum.interval.rounding import INF, add_down, add_up, mul_down, mul_up
from infimum.runtime.compilation import compiled, inlined

_U = 2.0**-53
_PI_DIGITS = Fraction("3.1415926535897932384626433832795028841971693993751058209749445923078164")
_E_DIGITS = Fraction("2.7182818284590452353602874713526624977572470936999595749669676277240766")
_LN2_DIGITS = Fraction("0.69314718055994530941723212145817656807550013436025525412068000949339362")
_LN10_DIGITS = Fraction("2.3025850929940456840179914546843642076011014886287729760333279009675726")


def _head_and_tail(value: Fraction) -> tuple[float, float]:
    head = float(value)
    return head, float(value - Fraction(head))


def _neighbours(value: Fraction) -> tuple[float, float]:
    head, tail = _head_and_tail(value)
    return (head, math.nextafter(head, INF)) if tail > 0 else (math.nextafter(head, -INF), head)


PI, E, LN2, LN10 = map(_neighbours, (_PI_DIGITS, _E_DIGITS, _LN2_DIGITS, _LN10_DIGITS))
_LN2_HEAD, _LN2_TAIL = _head_and_tail(_LN2_DIGITS)
_HALF_PI_HEAD, _HALF_PI_TAIL = _head_and_tail(_PI_DIGITS / 2)
# 32 bits, so that its product with a binary exponent is exact.
_LN2_SHORT = math.floor(_LN2_HEAD * 2**32) / 2**32
_LN2_REST = float(_LN2_DIGITS - Fraction(_LN2_SHORT))

# Coefficients of each tail Q, highest degree first.
_EXP = tuple(float(Fraction(1, math.factorial(k))) for k in range(13, 1, -1))
_LOG = tuple(2 / (2 * k + 1) for k in range(10, 0, -1))
_SIN = tuple(float(Fraction((-1) ** k, math.factorial(2 * k + 1))) for k in range(8, 0, -1))
_COS = tuple(float(Fraction((-1) ** k, math.factorial(2 * k))) for k in range(8, 0, -1))
_ATAN = tuple((-1) ** k / (2 * k + 1) for k in range(21, 0, -1))

# Beyond this size an angle is not reduced, and its sine is only known to lie in [-1, 1].
LARGEST_ANGLE = 2.0**45


@inlined
def _horner(coefficients: tuple[float, ...], x: Pack) -> Pack:
    total = spread(coefficients[0])
    for index in range(1, len(coefficients)):
        total = fma(total, x, coefficients[index])
    return total


@inlined
def _around(x: Pack, error: Pack) -> Span:
    return Span(add_down(x, -error), add_up(x, error))


@inlined
def _power_of_two(k: Pack) -> Pack:
    """For a whole `k` in [-1022, 1023]. The sum leaves the biased exponent in the low bits."""
    return low_bits_to_exponent(k + (2.0**52 + 1023))


@inlined
def _reduced_expm1(x: Pack) -> tuple[Pack, Span]:
    """`k` and an enclosure of exp(r) - 1, where x = k ln 2 + r and |r| < 0.347.

    The first FMA is exact: its result is a multiple of 2**-54 below 1/2. The second leaves r off
    by u|r| + 2**-106 |k|, which exp magnifies at most 1.42 times. In r + r**2 Q(r) the second term
    is under 0.2|r| with relative error 3.6u, truncation costs 0.16u|r|, and the last rounding
    1.2u|r|. The sum is under 3.6u|r| + 2**-105 |k|.
    """
    k = nearest_integer(x * (1 / _LN2_HEAD))
    r = fma(-k, _LN2_TAIL, fma(-k, _LN2_HEAD, x))
    value = fma(r * r, _horner(_EXP, r), r)
    return k, _around(value, mul_up(fma(abs(k), 2.0**-50, abs(r)), 4 * _U))


@inlined
def exp_at(x: Pack) -> Span:
    # Past these ends the bounds are already [0, least subnormal] and [largest, inf].
    k, excess = _reduced_expm1(minimum(maximum(x, -746.0), 710.0))
    half = floor(0.5 * k)
    first, second = _power_of_two(half), _power_of_two(k - half)
    return Span(
        mul_down(add_down(1.0, excess.lo) * first, second),
        mul_up(add_up(1.0, excess.hi) * first, second),
    )


@compiled
def expm1_at(x: Pack) -> Span:
    """exp(x) - 1, without cancellation near 0."""
    return choose(abs(x) < 0.34, _reduced_expm1(x)[1], add(exp_at(x), exactly(-1.0)))


@inlined
def log_at(x: Pack) -> Span:
    """For x >= 0. With x = 2**e m and m in [0.707, 1.415], log m = 2 atanh s, s = (m-1)/(m+1).

    m - 1 is exact, so s has relative error 2u, which the series magnifies 1.03 times. Its tail is
    under 1% of the value y, with relative error 4.6u; truncation costs 0.01u|y|. The roundings of
    y and of its sum with e's share add 2u|y|. The sum is under 4.2u|y| + 2**-83 |e|.
    """
    subnormal = x < 2.0**-1022
    scaled = where(subnormal, x * 2.0**54, x)
    e = with_exponent_52(exponent_to_low_bits(scaled)) - (2.0**52 + 1023)
    m = with_exponent_0(fraction_bits(scaled))
    halve = m > 1.4142
    e = where(halve, e + 1.0, e) - where(subnormal, 54.0, 0.0)
    m = where(halve, 0.5 * m, m)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    y = fma(s * z, _horner(_LOG, z), 2.0 * s)
    rest = _around(fma(e, _LN2_REST, y), mul_up(fma(abs(e), 2.0**-30, abs(y)), 5 * _U))
    value = add(exactly(e * _LN2_SHORT), rest)
    return choose(x <= 0.0, exactly(-INF), Span(value.lo, where(x == INF, INF, value.hi)))


@inlined
def sincos_at(x: Pack) -> tuple[Span, Span, Span]:
    """sin x, cos x, and the whole numbers just below and above x / (pi/2), for |x| <= 2**45.

    With x = k pi/2 + r and |r| < 0.8, the first FMA is exact: its result is a multiple of 2**-53
    below 1. The second leaves r off by u|r| + 2**-108 |k|.
    In sin r = r + r**3 Q the tail is under 0.107|r| with relative error 4.6u, truncation costs
    0.01u|r| and the last rounding u|r|: with the reduction, under 2.5u|r|.
    In cos r - 1 = r**2 Q, the value is under r**2 / 2 with relative error 4.6u, truncation costs
    0.05u r**2 and the reduction u r**2: under 3.4u r**2.

    Where the side of k is in doubt, k is given as both neighbours.
    """
    k = nearest_integer(x * (1 / _HALF_PI_HEAD))
    r = fma(-k, _HALF_PI_TAIL, fma(-k, _HALF_PI_HEAD, x))
    drift = abs(k) * 2.0**-107
    z = r * r
    sine = _around(fma(r * z, _horner(_SIN, z), r), add_up(mul_up(abs(r), 3 * _U), drift))
    dip = _around(z * _horner(_COS, z), add_up(mul_up(mul_up(r, r), 4 * _U), drift))
    cosine = Span(add_down(1.0, dip.lo), minimum(add_up(1.0, dip.hi), 1.0))

    quadrant = k - 4.0 * floor(0.25 * k)
    odd = (quadrant == 1.0) | (quadrant == 3.0)
    sine, cosine = choose(odd, cosine, sine), choose(odd, neg(sine), cosine)
    opposite = quadrant >= 2.0
    turns = Span(where(r < -drift, k - 1.0, k), where(r > drift, k + 1.0, k))
    return choose(opposite, neg(sine), sine), choose(opposite, neg(cosine), cosine), turns


@compiled
def atan_at(x: Pack) -> Span:
    """For x >= 0: atan x = 0, pi/4 or pi/2, plus atan s with |s| < 0.4143.

    s has relative error 3u, which atan does not magnify. The tail is under 0.058|s| with relative
    error 4.6u, truncation costs 0.01u|s| and the last rounding u|s|: under 4.3u|s|.
    """
    small, large = x <= 0.4142, x >= 2.4142
    s = where(small, x, where(large, -1.0, x - 1.0) / where(large, x, x + 1.0))
    z = s * s
    value = _around(fma(s * z, _horner(_ATAN, z), s), mul_up(abs(s), 5 * _U))
    share = where(small, 0.0, where(large, 0.5, 0.25))
    return add(between(share * PI[0], share * PI[1]), value)
