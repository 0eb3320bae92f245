"""The functions of one argument: their domains, ranges, slopes and curvature.

The reader writes every other function of the language in terms of these.
"""

from collections.abc import Callable
from dataclasses import dataclass

from flint import arb, fmpq

from infimum_checker.numbers import (
    EVERYTHING,
    INFINITY,
    MINUS_INFINITY,
    ONE,
    ZERO,
    Interval,
    Number,
    ends_of,
    hull,
    is_finite,
)

CONVEX, CONCAVE, UNKNOWN = 1, -1, 0
_LONGEST_EXACT_POWER = 4096  # bits


class Function:
    """Every method but `is_defined` takes an interval within `domain`."""

    name: str
    domain: Interval = EVERYTHING  # closed
    lacks_zero = False  # 0 is left out of the domain
    is_whole = False  # its values are integers

    def is_defined(self, lower: Number, upper: Number) -> bool:
        """On all of the interval."""
        is_inside = self.domain[0] <= lower and upper <= self.domain[1]
        return bool(is_inside and not (self.lacks_zero and lower <= ZERO <= upper))

    def range(self, lower: Number, upper: Number) -> Interval | None:
        """Holds every value on the interval. None if there is none."""
        raise NotImplementedError

    def slope(self, x: arb) -> arb:
        """Holds every difference quotient within the ball, or is not finite."""
        return arb.nan()

    def curvature(self, lower: Number, upper: Number) -> int:
        return UNKNOWN


@dataclass(eq=False)
class Rising(Function):
    name: str
    value: Callable[[arb], arb]
    derivative: Callable[[arb], arb]
    curvatures: tuple[int, int]  # left and right of 0
    limits: Interval = EVERYTHING  # hold all its values
    domain: Interval = EVERYTHING
    lacks_zero: bool = False

    def range(self, lower: Number, upper: Number) -> Interval | None:
        if self.lacks_zero and upper == ZERO:
            return None
        least, most = self.limits
        if is_finite(lower):
            least = max(least, ends_of(self.value(arb(lower)))[0])
        if is_finite(upper):
            most = min(most, ends_of(self.value(arb(upper)))[1])
        return least, most

    def slope(self, x: arb) -> arb:
        return self.derivative(x)

    def curvature(self, lower: Number, upper: Number) -> int:
        left, right = self.curvatures
        return right if lower >= ZERO or left == right else left if upper <= ZERO else UNKNOWN


class Power(Function):
    """With a rational exponent that is not 0. Only a whole one allows a negative base."""

    def __init__(self, exponent: Number) -> None:
        self.name, self.exponent, self.lacks_zero = f"^{exponent}", exponent, exponent < ZERO
        self.domain = EVERYTHING if exponent.q == 1 else (ZERO, INFINITY)
        self._is_even = exponent.q == 1 and exponent.p % 2 == 0

    def _at(self, x: Number) -> Interval:
        """For x >= 0. At a pole and at infinity, it is the limit."""
        if x is INFINITY or x == ZERO:
            limit = INFINITY if (x is INFINITY) != self.lacks_zero else ZERO
            return limit, limit
        whole, degree = self.exponent.p, self.exponent.q
        if x.height_bits() * abs(whole) <= _LONGEST_EXACT_POWER and degree <= 64:
            root = x if degree == 1 else fmpq(x.p.root(degree), x.q.root(degree))
            if degree == 1 or root**degree == x:
                return (value := root**whole), value
        least, most = ends_of(arb(x) ** self.exponent)
        return max(least, ZERO), most

    def _on_positive(self, lower: Number, upper: Number) -> Interval:
        first, last = (upper, lower) if self.lacks_zero else (lower, upper)
        return self._at(first)[0], self._at(last)[1]

    def range(self, lower: Number, upper: Number) -> Interval | None:
        parts = []
        if upper > ZERO or (upper == ZERO and not self.lacks_zero):
            parts.append(self._on_positive(max(lower, ZERO), upper))
        if lower < ZERO:
            least, most = self._on_positive(max(-upper, ZERO), -lower)
            parts.append((least, most) if self._is_even else (-most, -least))
        return hull(parts)

    def slope(self, x: arb) -> arb:
        return self.exponent * x ** (self.exponent - 1)

    def curvature(self, lower: Number, upper: Number) -> int:
        if lower >= ZERO:
            return CONCAVE if ZERO < self.exponent < ONE else CONVEX
        if self._is_even:
            return UNKNOWN if self.lacks_zero and upper > ZERO else CONVEX
        return CONCAVE if upper <= ZERO else UNKNOWN


@dataclass(eq=False)
class Wave(Function):
    name: str
    value: Callable[[arb], arb]
    derivative: Callable[[arb], arb]
    crest: Number  # where it is 1, as a multiple of pi

    def range(self, lower: Number, upper: Number) -> Interval:
        if not (is_finite(lower) and is_finite(upper)):
            return -ONE, ONE
        values = [ends_of(self.value(arb(x))) for x in (lower, upper)]
        first = ends_of(arb(lower) / arb.pi() - self.crest)[0]
        last = ends_of(arb(upper) / arb.pi() - self.crest)[1]
        if not (is_finite(first) and is_finite(last) and last - first < 2):
            return -ONE, ONE
        for turn in range(int(first.ceil()), int(last.floor()) + 1):
            values.append((-ONE, -ONE) if turn % 2 else (ONE, ONE))
        return max(min(x for x, _ in values), -ONE), min(max(x for _, x in values), ONE)

    def slope(self, x: arb) -> arb:
        return self.derivative(x)

    def curvature(self, lower: Number, upper: Number) -> int:
        least, most = self.range(lower, upper)
        return CONCAVE if least >= ZERO else CONVEX if most <= ZERO else UNKNOWN


class Abs(Function):
    name = "abs"

    def range(self, lower: Number, upper: Number) -> Interval:
        return max(lower, -upper, ZERO), max(-lower, upper)

    def slope(self, x: arb) -> arb:
        return arb(1) if x > 0 else arb(-1) if x < 0 else arb(0, 1)

    def curvature(self, lower: Number, upper: Number) -> int:
        return CONVEX


class XLogX(Function):
    """It is 0 at 0, and least at 1/e."""

    name, domain = "xlogx", (ZERO, INFINITY)

    def range(self, lower: Number, upper: Number) -> Interval:
        first, last = (
            ends_of(arb(x) * arb(x).log()) if ZERO < x < INFINITY else (x, x)
            for x in (lower, upper)
        )
        trough = ends_of(arb(-1).exp())
        is_passed = lower <= trough[1] and trough[0] <= upper
        return -trough[1] if is_passed else min(first[0], last[0]), max(first[1], last[1])

    def slope(self, x: arb) -> arb:
        return x.log() + 1

    def curvature(self, lower: Number, upper: Number) -> int:
        return CONVEX


@dataclass(eq=False)
class Staircase(Function):
    name: str
    value: Callable[[Number], Number]
    is_whole = True

    def range(self, lower: Number, upper: Number) -> Interval:
        return self.value(lower), self.value(upper)


_POSITIVE, _UNIT = (ZERO, INFINITY), (-ONE, ONE)
_HALF_PI = ends_of(arb.pi() / 2)[1]
_HALF_TURN = -_HALF_PI, _HALF_PI
_LEVELS_OFF, _STEEPENS = (CONVEX, CONCAVE), (CONCAVE, CONVEX)
_ALL: list[Function] = [
    Rising("exp", arb.exp, arb.exp, (CONVEX, CONVEX), _POSITIVE),
    Rising("log", arb.log, lambda x: 1 / x, (CONCAVE, CONCAVE), EVERYTHING, _POSITIVE, True),
    Rising("atan", arb.atan, lambda x: 1 / (1 + x * x), _LEVELS_OFF, _HALF_TURN),
    Rising("tanh", arb.tanh, lambda x: x.sech() ** 2, _LEVELS_OFF, _UNIT),
    Rising("erf", arb.erf, lambda x: 2 * (-x * x).exp() / arb.pi().sqrt(), _LEVELS_OFF, _UNIT),
    Rising("asinh", arb.asinh, lambda x: (1 + x * x).rsqrt(), _LEVELS_OFF),
    Rising("asin", arb.asin, lambda x: (1 - x * x).rsqrt(), _STEEPENS, _HALF_TURN, _UNIT),
    Rising(  # the logarithmic mean of x and 1
        "logmean1",
        lambda x: arb(1) if x == 1 else (x - 1) / x.log(),
        lambda x: arb(0.5) if x == 1 else (x.log() - 1 + 1 / x) / x.log() ** 2,
        (CONCAVE, CONCAVE),
        _POSITIVE,
        _POSITIVE,
        True,
    ),
    Wave("sin", arb.sin, arb.cos, fmpq(1, 2)),
    Wave("cos", arb.cos, lambda x: -x.sin(), ZERO),
    Abs(),
    XLogX(),
    Staircase("floor", lambda x: fmpq(x.floor()) if is_finite(x) else x),
    Staircase("step", lambda x: ONE if x >= ZERO else ZERO),
]
FUNCTIONS = {each.name: each for each in _ALL}


def least_above_line(
    function: Function, sign: int, slope: Number, lower: Number, upper: Number
) -> Number:
    """A lower bound of sign*f(x) - slope*x on an interval within the domain."""

    def by_ranges(first: Number, last: Number) -> Number:
        values = function.range(first, last)
        if values is None:
            return MINUS_INFINITY
        return (values[0] if sign > 0 else -values[1]) + min(-slope * first, -slope * last)

    bounds, curvature = [by_ranges(lower, upper)], sign * function.curvature(lower, upper)
    if curvature == CONCAVE and is_finite(lower) and is_finite(upper):
        bounds.append(min(by_ranges(lower, lower), by_ranges(upper, upper)))
    for end, other in ((lower, upper), (upper, lower)) if curvature == CONVEX else ():
        if is_finite(end):  # it lies above its tangent there
            least, most = ends_of(sign * function.slope(arb(end)) - slope)
            fall = min(least * (other + -end), most * (other + -end), ZERO)
            bounds.append(by_ranges(end, end) + fall)
    return max(bounds)
