"""Exact rationals with two infinities, and their passage to and from Arb's balls."""

from typing import Any, TypeAlias

from flint import arb, fmpq

Number: TypeAlias = Any  # an `fmpq`; the end of an interval may also be an `Infinity`
Interval: TypeAlias = tuple[Number, Number]

PRECISION = 96  # bits, for Arb
ZERO, ONE = fmpq(0), fmpq(1)
_LONGEST_BOUND = 192  # bits; a longer bound is rounded outward
_HUGE, _TINY = arb(2) ** 1100, arb(2) ** -1100


class Infinity:
    """It stands for values that are real but unbounded, so its product with 0 is 0."""

    def __lt__(self, other: Number) -> bool:
        return self is MINUS_INFINITY and other is not self

    def __gt__(self, other: Number) -> bool:
        return self is INFINITY and other is not self

    def __le__(self, other: Number) -> bool:
        return not self > other

    def __ge__(self, other: Number) -> bool:
        return not self < other

    def __neg__(self) -> "Infinity":
        return MINUS_INFINITY if self is INFINITY else INFINITY

    def __add__(self, other: Number) -> "Infinity":
        assert other is not -self  # lower ends are only added to lower ends, and upper to upper
        return self

    def __mul__(self, other: Number) -> Number:
        return self if other > ZERO else -self if other < ZERO else ZERO

    def __float__(self) -> float:
        return float("inf") if self is INFINITY else float("-inf")

    __radd__, __rmul__ = __add__, __mul__


INFINITY, MINUS_INFINITY = Infinity(), Infinity()
EVERYTHING = MINUS_INFINITY, INFINITY


def is_finite(end: Number) -> bool:
    return type(end) is not Infinity


def below(ball: arb) -> Number:
    """A number that is at most every member of the ball."""
    end = ball.lower()
    if not end.is_finite() or end < -_HUGE:
        return MINUS_INFINITY
    if -_TINY < end < _TINY:
        return -_TINY.fmpq() if end < 0 else ZERO
    return (_HUGE if end > _HUGE else end).fmpq()


def ends_of(ball: arb) -> Interval:
    return below(ball), -below(ball.neg(exact=True))


def ball_of(lower: Number, upper: Number) -> arb:
    return arb(lower).union(arb(upper)) if is_finite(lower) and is_finite(upper) else arb.nan()


def shortened(lower: Number) -> Number:
    """A lower bound of limited length."""
    is_long = is_finite(lower) and lower.height_bits() > _LONGEST_BOUND
    return below(arb(lower)) if is_long else lower


def outward(ends: Interval) -> Interval:
    return shortened(ends[0]), -shortened(-ends[1])


def product(a: Interval, b: Interval) -> Interval:
    corners = a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]
    return min(corners), max(corners)


def hull(parts: list[Interval]) -> Interval | None:
    return (min(each[0] for each in parts), max(each[1] for each in parts)) if parts else None
