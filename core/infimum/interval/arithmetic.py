"""Algebraic operations on eight intervals at once, set-based as in IEEE 1788.

A result encloses the operation's values on the part of its operands where it is defined. Operands
are never empty, and no lower end is +inf nor upper end -inf. Whether an operation is defined is
for `dispatch.apply` to say; where it is defined nowhere, its result here means nothing.
"""

from typing import NamedTuple

from infimum.interval.lanes import Floats, Mask, Pack, load, maximum, minimum, spread, store, where
from infimum.interval.rounding import (
    INF,
    LARGEST,
    add_down,
    add_up,
    div_down,
    div_up,
    mul_down,
    mul_up,
    sqrt_down,
    sqrt_up,
)
from infimum.runtime.compilation import compiled, inlined


class Span(NamedTuple):
    """Eight intervals. In memory, spans live in arrays indexed `[row, end, lane]`."""

    lo: Pack
    hi: Pack


@inlined
def read(rows: Floats, row: int, lane: int) -> Span:
    return Span(load(rows, (row, 0, lane)), load(rows, (row, 1, lane)))


@inlined
def write(rows: Floats, row: int, lane: int, x: Span) -> None:
    store(rows, (row, 0, lane), x.lo)
    store(rows, (row, 1, lane), x.hi)


@inlined
def between(lo: Pack, hi: Pack) -> Span:
    return Span(spread(lo), spread(hi))


@inlined
def exactly(x: Pack) -> Span:
    return Span(spread(x), spread(x))


@inlined
def choose(mask: Mask, a: Span, b: Span) -> Span:
    return Span(where(mask, a.lo, b.lo), where(mask, a.hi, b.hi))


@inlined
def meet(a: Span, b: Span) -> Span:
    """The intersection, with its ends crossed if it is empty. A NaN end of `b` narrows nothing."""
    return Span(maximum(b.lo, a.lo), minimum(b.hi, a.hi))


@inlined
def is_empty(x: Span) -> Mask:
    return (x.lo > x.hi) | (x.lo == INF) | (x.hi == -INF)


@inlined
def hull(a: Span, b: Span) -> Span:
    return Span(minimum(a.lo, b.lo), maximum(a.hi, b.hi))


@inlined
def join(a: Span, b: Span) -> Span:
    """The hull of two intervals of which either may be empty."""
    return choose(is_empty(a), b, choose(is_empty(b), a, hull(a, b)))


@inlined
def holds_zero(x: Span) -> Mask:
    return (x.lo <= 0.0) & (x.hi >= 0.0)


@inlined
def midpoint(x: Span) -> Pack:
    """A finite point of `x`: its middle, or the point nearest 0 if it is unbounded."""
    middle = 0.5 * x.lo + 0.5 * x.hi
    return minimum(maximum(where(abs(middle) <= LARGEST, middle, 0.0), x.lo), x.hi)


@inlined
def neg(x: Span) -> Span:
    return Span(-x.hi, -x.lo)


@inlined
def add(a: Span, b: Span) -> Span:
    return Span(add_down(a.lo, b.lo), add_up(a.hi, b.hi))


@inlined
def sub(a: Span, b: Span) -> Span:
    return Span(add_down(a.lo, -b.hi), add_up(a.hi, -b.lo))


@inlined
def _zero_for_nan(x: Pack) -> Pack:
    """An infinite end is not a member of its interval, so 0 times it is 0."""
    return where(x == x, x, 0.0)


@inlined
def mul(a: Span, b: Span) -> Span:
    # The sign of each end of `a` tells which end of `b` gives its least and its greatest product.
    by_lo = choose(a.lo >= 0.0, b, Span(b.hi, b.lo))
    by_hi = choose(a.hi >= 0.0, b, Span(b.hi, b.lo))
    return Span(
        minimum(_zero_for_nan(mul_down(a.lo, by_lo.lo)), _zero_for_nan(mul_down(a.hi, by_hi.lo))),
        maximum(_zero_for_nan(mul_up(a.lo, by_lo.hi)), _zero_for_nan(mul_up(a.hi, by_hi.hi))),
    )


@inlined
def is_scale(rows: Floats, row: int) -> bool:
    """Whether a row that holds a constant is finite and clear of 0."""
    lo, hi = rows[row, 0, 0], rows[row, 1, 0]
    return (lo > 0.0 and hi < INF) or (lo > -INF and hi < 0.0)


@inlined
def scale(rows: Floats, row: int, x: Span) -> Span:
    """The product with such a constant, at half the cost."""
    small, large = rows[row, 0, 0], rows[row, 1, 0]
    if small < 0.0:
        small, large, x = -large, -small, neg(x)
    return Span(
        mul_down(x.lo, where(x.lo >= 0.0, small, large)),
        mul_up(x.hi, where(x.hi >= 0.0, large, small)),
    )


@inlined
def div(a: Span, b: Span) -> Span:
    """The hull of the quotients by every nonzero member of `b`."""
    flip = b.hi <= 0.0
    a = choose(flip, neg(a), a)
    b = choose(flip, neg(b), b)
    near = abs(b.lo)  # -0.0 would give the wrong infinity
    lo = div_down(a.lo, where(a.lo >= 0.0, b.hi, near))
    hi = div_up(a.hi, where(a.hi <= 0.0, b.hi, near))
    both_signs = (b.lo < 0.0) & ((a.lo < 0.0) | (a.hi > 0.0))
    return choose(both_signs, between(-INF, INF), Span(lo, hi))


@inlined
def solve_product(factor: Span, product: Span) -> tuple[Span, Span]:
    """Extended division: every `x` with `factor * x = product`, as two pieces in rising order.

    An absent piece is empty, and a single piece comes first.
    """
    nothing = between(INF, -INF)
    anything = holds_zero(factor) & holds_zero(product)
    straddles = (factor.lo < 0.0) & (factor.hi > 0.0) & ~anything
    only_zero = (factor.lo == 0.0) & (factor.hi == 0.0)
    whole = choose(anything, between(-INF, INF), choose(only_zero, nothing, div(product, factor)))
    positive = product.lo > 0.0
    nearest = where(positive, product.lo, product.hi)
    left = between(-INF, div_up(nearest, where(positive, factor.lo, factor.hi)))
    right = between(div_down(nearest, where(positive, factor.hi, factor.lo)), INF)
    return choose(straddles, left, whole), choose(straddles, right, nothing)


@inlined
def absolute(x: Span) -> Span:
    return Span(maximum(maximum(x.lo, -x.hi), 0.0), maximum(-x.lo, x.hi))


@inlined
def square(x: Span) -> Span:
    size = absolute(x)
    return Span(mul_down(size.lo, size.lo), mul_up(size.hi, size.hi))


@inlined
def sqrt(x: Span) -> Span:
    return Span(sqrt_down(maximum(x.lo, 0.0)), sqrt_up(maximum(x.hi, 0.0)))


@inlined
def least(a: Span, b: Span) -> Span:
    return Span(minimum(a.lo, b.lo), minimum(a.hi, b.hi))


@inlined
def greatest(a: Span, b: Span) -> Span:
    return Span(maximum(a.lo, b.lo), maximum(a.hi, b.hi))


@inlined
def _power_of_magnitude(size: Span, exponent: int) -> Span:
    """By repeated squaring, for `size >= 0` and `exponent >= 0`."""
    result = exactly(1.0)
    while True:
        if exponent & 1:
            result = Span(mul_down(result.lo, size.lo), mul_up(result.hi, size.hi))
        exponent >>= 1
        if exponent == 0:
            return result
        size = Span(mul_down(size.lo, size.lo), mul_up(size.hi, size.hi))


@inlined
def odd_rising(x: Span, at_lo: Span, at_hi: Span) -> Span:
    """The range of an odd, rising function, given enclosures of it at `|x.lo|` and `|x.hi|`."""
    return Span(where(x.lo >= 0.0, at_lo.lo, -at_lo.hi), where(x.hi >= 0.0, at_hi.hi, -at_hi.lo))


@compiled
def integer_power(x: Span, exponent: int) -> Span:
    count = abs(exponent)
    if count & 1:
        at_lo = _power_of_magnitude(exactly(abs(x.lo)), count)
        power = odd_rising(x, at_lo, _power_of_magnitude(exactly(abs(x.hi)), count))
    else:
        power = _power_of_magnitude(absolute(x), count)
    return power if exponent >= 0 else div(exactly(1.0), power)
