"""Squares, roots and powers."""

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
    holds_zero,
    hull,
    integer_power,
    is_empty,
    join,
    meet,
    mul,
    neg,
    odd_rising,
    sqrt,
    square,
    sub,
)
from infimum.interval.lanes import Mask, Pack, any_lane, floor, minimum, where
from infimum.interval.regularity import CONTINUOUS, SMOOTH, graded
from infimum.interval.reverse import narrow_factor, nonnegative, unless_empty, with_magnitude
from infimum.interval.rounding import INF, LARGEST
from infimum.operators.entry import (
    INSIDE,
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
from infimum.operators.exponential import exp, log
from infimum.operators.rational import as_divisor
from infimum.runtime.compilation import compiled, inlined


@compiled
def power(base: Span, exponent: Span) -> Span:
    """Defined for a positive base, and for base 0 with a positive exponent."""
    return choose(base.hi <= 0.0, exactly(0.0), exp(mul(exponent, log(base))))


@inlined
def _is_one_whole_number(x: Span) -> Mask:
    """And so small that the whole numbers around it are exact too."""
    return (x.lo == x.hi) & (floor(x.lo) == x.lo) & (abs(x.lo) < 2.0**52)


@compiled
def signed_power(base: Span, exponent: Span) -> Span:
    """Like `power`, but 0^0 is 1, and a negative base is defined under a whole exponent."""
    size = power(absolute(base), exponent)
    size = choose(holds_zero(base) & holds_zero(exponent), hull(size, exactly(1.0)), size)
    size = choose((exponent.lo == 0.0) & (exponent.hi == 0.0), exactly(1.0), size)
    is_whole = _is_one_whole_number(exponent)
    is_even = is_whole & (floor(0.5 * exponent.lo) == 0.5 * exponent.lo)
    signed = choose(is_whole & (base.hi <= 0.0), neg(size), Span(-size.hi, size.hi))
    return choose(is_even | (base.lo >= 0.0), size, signed)


@compiled
def _narrow_power(c: Span, base: Span, exponent: Span) -> tuple[Span, Span]:
    # exponent * log(base) = log(c), except at base 0, which has no logarithm and gives 0.
    base = nonnegative(base)
    log_base, log_c = log(base), log(c)
    log_narrowed = narrow_factor(log_base, exponent, log_c)
    positive = unless_empty(log_narrowed, meet(base, exp(log_narrowed)))
    zero_fits = (base.lo == 0.0) & (c.lo <= 0.0) & (exponent.hi > 0.0)
    return (
        choose(zero_fits, join(exactly(0.0), positive), positive),
        choose(zero_fits, exponent, narrow_factor(exponent, log_base, log_c)),
    )


@compiled
def _narrow_signed_power(c: Span, base: Span, exponent: Span) -> tuple[Span, Span]:
    # |c| = |base|^exponent, except for 0^0.
    size, narrowed = _narrow_power(absolute(c), absolute(base), exponent)
    may_be_zeros = holds_zero(base) & holds_zero(exponent) & (c.lo <= 1.0) & (c.hi >= 1.0)
    return (
        choose(may_be_zeros, base, with_magnitude(base, size)),
        choose(may_be_zeros, exponent, narrowed),
    )


@compiled
def _root(size: Span, degree: int) -> Span:
    if degree == 4:
        return sqrt(sqrt(size))
    return power(size, div(exactly(1.0), exactly(float(degree))))


@compiled
def _narrow_integer_power(c: Span, x: Span, exponent: int) -> Span:
    if exponent == 0:
        return x
    # Each sign of the power is treated alone, so that a reciprocal keeps the gap between them.
    narrowed = between(INF, -INF)
    for sign in (1.0, -1.0):
        size = nonnegative(c if sign > 0 else neg(c))
        if any_lane(~is_empty(size)):
            if exponent < 0:
                size = unless_empty(size, narrow_factor(between(0.0, INF), size, exactly(1.0)))
            roots = unless_empty(size, _root(size, abs(exponent)))
            if exponent & 1:
                narrowed = join(narrowed, meet(x, roots if sign > 0 else neg(roots)))
            elif sign > 0:
                narrowed = with_magnitude(x, roots)
    return narrowed


@inlined
def _log_of_base(a: Span, b: Span) -> Span:
    """Of a signed power. Where the base may be 0 or less, a whole exponent is a constant."""
    is_constant = (a.lo <= 0.0) & _is_one_whole_number(b)
    return choose(is_constant | (a.hi <= 0.0), exactly(0.0), log(a))


class Square(Unary):
    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.ALL, (TURNS,), Curvature.CONVEX
    rational_values = {}
    regularity = always_smooth
    enclose = square

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return with_magnitude(x, sqrt(value))

    @staticmethod
    def first(x: Span) -> Span:
        return add(x, x)

    @staticmethod
    def second() -> Span:
        return exactly(2.0)

    @staticmethod
    def in_floats(x: float) -> float:
        return x * x

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        return 2.0 * x, 2.0


class Sqrt(Unary):
    names, ufuncs, nl_opcode = ("sqrt",), ("sqrt",), 39
    domain, monotonicity, curvature = Domain.CLOSED, (RISES,), Curvature.CONCAVE
    rational_values = {}
    enclose = sqrt

    @staticmethod
    def regularity(x: Span) -> Pack:
        return graded(x.lo > 0.0, x.lo >= 0.0, x.hi >= 0.0)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, square(value))

    @staticmethod
    def first(value: Span) -> Span:
        return steep_reciprocal(add(value, value))

    @staticmethod
    def second(x: Span, slope: Span) -> Span:
        return neg(div(slope, add(x, x)))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.sqrt(x)

    @staticmethod
    def derivatives_in_floats(value: float) -> tuple[float, float]:
        slope = 0.5 / (value if value > 0.0 else math.sqrt(INSIDE))
        return slope, -2.0 * slope * slope * slope


@compiled
def _cube_root(x: Span) -> Span:
    near, far = (
        Span(minimum(abs(x.lo), LARGEST), abs(x.lo)),
        Span(minimum(abs(x.hi), LARGEST), abs(x.hi)),
    )
    return odd_rising(x, _root(near, 3), _root(far, 3))


class Cbrt(Unary):
    names, ufuncs, nl_opcode = ("cbrt",), ("cbrt",), None
    domain, monotonicity, curvature = Domain.ALL, (RISES,), Curvature.VARIES
    rational_values = {root**3: root for root in range(-10, 11)}
    enclose = _cube_root

    @staticmethod
    def regularity(x: Span) -> Pack:
        return where(holds_zero(x), CONTINUOUS, SMOOTH)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, integer_power(value, 3))

    @staticmethod
    def first(value: Span) -> Span:
        return steep_reciprocal(mul(exactly(3.0), square(value)))

    @staticmethod
    def second(x: Span, slope: Span) -> Span:
        return div(mul(exactly(-2.0), slope), mul(exactly(3.0), x))

    @staticmethod
    def in_floats(x: float) -> float:
        return math.copysign(abs(x) ** (1.0 / 3.0), x)

    @staticmethod
    def derivatives_in_floats(x: float, value: float) -> tuple[float, float]:
        slope = value / (3.0 * x) if x else INSIDE ** (-2.0 / 3.0)
        return slope, -2.0 * slope / (3.0 * x) if x else 0.0


class IntegerPower(Unary):
    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.NONZERO, (TURNS,), Curvature.VARIES
    rational_values = {}
    enclose = integer_power

    @staticmethod
    def regularity(x: Span, exponent: int) -> Pack:
        return as_divisor(x) if exponent < 0 else always_smooth()

    @staticmethod
    def reverse(x: Span, value: Span, exponent: int) -> Span:
        return _narrow_integer_power(value, x, exponent)

    @staticmethod
    def first(x: Span, exponent: int) -> Span:
        return mul(exactly(float(exponent)), integer_power(x, exponent - 1))

    @staticmethod
    def second(x: Span, exponent: int) -> Span:
        factor = mul(exactly(float(exponent)), exactly(exponent - 1.0))
        return mul(factor, integer_power(x, exponent - 2))

    @staticmethod
    def in_floats(x: float, exponent: int) -> float:
        return x ** float(exponent)

    @staticmethod
    def derivatives_in_floats(x: float, exponent: int) -> tuple[float, float]:
        n = float(exponent)
        return (n * x ** (n - 1.0), n * (n - 1.0) * x ** (n - 2.0)) if exponent else (0.0, 0.0)


@compiled
def _power_in_floats(a: float, b: float, value: float) -> FloatPartials:
    a = a if a > 0.0 else INSIDE
    lowered, log_a = a ** (b - 1.0), np.log(a)
    by_a, by_b = b * lowered, value * log_a
    return by_a, by_b, by_a * (b - 1.0) / a, lowered * (1.0 + b * log_a), by_b * log_a


class Power(Binary):
    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.POSITIVE, (TURNS, TURNS), Curvature.VARIES
    rational_values = {}
    derivatives_in_floats = _power_in_floats

    @staticmethod
    def enclose(a: Span, b: Span) -> Span:
        return power(a, b)

    @staticmethod
    def regularity(a: Span, b: Span) -> Pack:
        somewhere = (a.hi > 0.0) | ((a.hi == 0.0) & (b.hi > 0.0))
        return graded(a.lo > 0.0, (a.lo >= 0.0) & (b.lo > 0.0), somewhere)

    @staticmethod
    def reverse(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
        return _narrow_power(value, a, b)

    @staticmethod
    def first(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
        return mul(b, power(a, sub(b, exactly(1.0)))), mul(value, log(a))

    @staticmethod
    def second(a: Span, b: Span, value: Span) -> tuple[Span, Span, Span]:
        log_a, lowered = log(a), sub(b, exactly(1.0))
        return (
            mul(mul(b, lowered), power(a, sub(b, exactly(2.0)))),
            mul(power(a, lowered), add(exactly(1.0), mul(b, log_a))),
            mul(value, square(log_a)),
        )

    @staticmethod
    def in_floats(a: float, b: float) -> float:
        return a**b if a > 0.0 or (a == 0.0 and b > 0.0) else math.nan


class SignedPower(Binary):
    """Its exponent holds only integer variables, so one that is one whole number cannot move."""

    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.PIECES, (TURNS, TURNS), Curvature.VARIES
    rational_values = {}

    @staticmethod
    def enclose(a: Span, b: Span) -> Span:
        return signed_power(a, b)

    @staticmethod
    def regularity(a: Span, b: Span) -> Pack:
        is_polynomial = _is_one_whole_number(b) & ((b.lo >= 0.0) | ~holds_zero(a))
        by_whole = (floor(b.hi) >= b.lo) & (a.lo < 0.0)
        somewhere = (a.hi > 0.0) | ((a.hi == 0.0) & (b.hi >= 0.0)) | by_whole
        return graded((a.lo > 0.0) | is_polynomial, (a.lo >= 0.0) & (b.lo > 0.0), somewhere)

    @staticmethod
    def reverse(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
        return _narrow_signed_power(value, a, b)

    @staticmethod
    def first(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
        return mul(b, signed_power(a, sub(b, exactly(1.0)))), mul(value, _log_of_base(a, b))

    @staticmethod
    def second(a: Span, b: Span, value: Span) -> tuple[Span, Span, Span]:
        log_a, lowered = _log_of_base(a, b), sub(b, exactly(1.0))
        return (
            mul(mul(b, lowered), signed_power(a, sub(b, exactly(2.0)))),
            mul(signed_power(a, lowered), add(exactly(1.0), mul(b, log_a))),
            mul(value, square(log_a)),
        )

    @staticmethod
    def in_floats(a: float, b: float) -> float:
        return a**b

    @staticmethod
    def derivatives_in_floats(a: float, b: float, value: float) -> FloatPartials:
        if a > 0.0 or b != np.floor(b):
            return _power_in_floats(a, b, value)
        twice = b * (b - 1.0) * a ** (b - 2.0) if b and b != 1.0 else 0.0
        return b * a ** (b - 1.0) if b else 0.0, 0.0, twice, 0.0, 0.0
