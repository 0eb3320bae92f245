"""Reverse operations: the part of each operand that can give a result within `c`.

These are the backward step of HC4-revise (Benhamou, Goualard, Granvilliers and Puget). They never
lose a point, and they return an empty interval where none is left.
"""

from infimum.interval import elementary
from infimum.interval.arithmetic import (
    Span,
    absolute,
    add,
    between,
    choose,
    div,
    exactly,
    holds_zero,
    is_empty,
    join,
    meet,
    mul,
    neg,
    odd_rising,
    solve_product,
    sqrt,
    square,
    sub,
)
from infimum.interval.codes import Op
from infimum.interval.lanes import Pack, any_lane, floor, maximum, minimum, where
from infimum.interval.rounding import INF, LARGEST
from infimum.interval.series import LARGEST_ANGLE, LN10, PI
from infimum.runtime.compilation import compiled, inlined


@inlined
def narrow_factor(x: Span, factor: Span, product: Span) -> Span:
    """The part of `x` where `factor * x` can lie in `product`."""
    if not any_lane(holds_zero(factor)):
        return meet(x, div(product, factor))
    return _narrow_factor_across_zero(x, factor, product)


@compiled
def _narrow_factor_across_zero(x: Span, factor: Span, product: Span) -> Span:
    first, second = solve_product(factor, product)
    return join(meet(x, first), meet(x, second))


@inlined
def _with_magnitude(x: Span, size: Span) -> Span:
    return join(meet(x, neg(size)), meet(x, size))


@inlined
def _nonnegative(x: Span) -> Span:
    return meet(x, between(0.0, INF))


@inlined
def _unless_empty(condition: Span, x: Span) -> Span:
    return choose(is_empty(condition), between(INF, -INF), x)


@inlined
def narrow(op: int, c: Span, a: Span, b: Span, exponent: int) -> tuple[Span, Span]:
    """Both operands, narrowed. `c` must lie within the operation's enclosure on `a` and `b`."""
    if op == Op.ADD:
        return meet(a, sub(c, b)), meet(b, sub(c, a))
    if op == Op.SUB:
        return meet(a, add(c, b)), meet(b, sub(a, c))
    if op == Op.MUL:
        return narrow_factor(a, b, c), narrow_factor(b, a, c)
    if op == Op.SQUARE:
        return _with_magnitude(a, sqrt(c)), b
    if op == Op.DIV:
        return meet(a, mul(c, b)), narrow_factor(b, c, a)
    if op == Op.NEG:
        return meet(a, neg(c)), b
    if op == Op.MIN:
        return _narrow_minimand(c, a, b), _narrow_minimand(c, b, a)
    if op == Op.MAX:
        c, a, b = neg(c), neg(a), neg(b)
        return neg(_narrow_minimand(c, a, b)), neg(_narrow_minimand(c, b, a))
    if op == Op.POWER:
        return _narrow_power(c, a, b)
    if op == Op.SIGNED_POWER:
        return _narrow_signed_power(c, a, b)
    return _narrow_argument(op, c, a, exponent), b


@inlined
def _narrow_minimand(c: Span, x: Span, other: Span) -> Span:
    return meet(x, Span(c.lo, where(other.lo > c.hi, c.hi, INF)))


@compiled
def _narrow_power(c: Span, base: Span, exponent: Span) -> tuple[Span, Span]:
    # exponent * log(base) = log(c), except at base 0, which has no logarithm and gives 0.
    base = _nonnegative(base)
    log_base, log_c = elementary.log(base), elementary.log(c)
    log_narrowed = narrow_factor(log_base, exponent, log_c)
    positive = _unless_empty(log_narrowed, meet(base, elementary.exp(log_narrowed)))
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
        choose(may_be_zeros, base, _with_magnitude(base, size)),
        choose(may_be_zeros, exponent, narrowed),
    )


@compiled
def _narrow_argument(op: int, c: Span, x: Span, exponent: int) -> Span:
    if op == Op.INTEGER_POWER:
        return _narrow_integer_power(c, x, exponent)
    if op == Op.SQRT:
        return meet(x, square(c))
    if op == Op.EXP:
        return meet(x, elementary.log(c))
    if op == Op.LOG:
        return meet(x, elementary.exp(c))
    if op == Op.LOG10:
        return meet(x, elementary.exp(mul(c, between(LN10[0], LN10[1]))))
    if op == Op.XLOGX:
        x = _nonnegative(x)
        return choose(x.hi > 0.0, narrow_factor(x, elementary.log(x), c), between(INF, -INF))
    if op == Op.ABS:
        return _with_magnitude(x, c)
    if op == Op.SIN or op == Op.COS or op == Op.TAN:
        angle = elementary.atan(c) if op == Op.TAN else elementary.asin(c)
        return _narrow_angle(op, angle, x)
    if op == Op.ASIN or op == Op.ACOS:
        sine, cosine = elementary.sincos(c)
        return meet(x, sine if op == Op.ASIN else cosine)
    if op == Op.ATAN:
        # An end of `c` at or past a pole of tan bounds nothing.
        lo = where(
            c.lo > -0.5 * PI[0], elementary.tan(exactly(minimum(c.lo, 0.5 * PI[0]))).lo, -INF
        )
        hi = where(c.hi < 0.5 * PI[0], elementary.tan(exactly(maximum(c.hi, -0.5 * PI[0]))).hi, INF)
        return meet(x, Span(lo, hi))
    one = exactly(1.0)
    if op == Op.SINH:
        return meet(x, odd_rising(c, _log_of_root_sum(c.lo, 1.0), _log_of_root_sum(c.hi, 1.0)))
    if op == Op.COSH:
        size = Span(_log_of_root_sum(c.lo, -1.0).lo, _log_of_root_sum(c.hi, -1.0).hi)
        return _with_magnitude(x, _nonnegative(size))
    return meet(x, mul(exactly(0.5), elementary.log(div(add(one, c), sub(one, c)))))


@compiled
def _log_of_root_sum(y: Pack, offset: float) -> Span:
    """log(|y| + sqrt(y**2 + offset)): asinh for an offset of 1, acosh for -1."""
    size = Span(minimum(abs(y), LARGEST), abs(y))
    return elementary.log(add(size, sqrt(add(square(size), exactly(offset)))))


@compiled
def _root(size: Span, degree: int) -> Span:
    if degree == 4:
        return sqrt(sqrt(size))
    return elementary.power(size, div(exactly(1.0), exactly(float(degree))))


@compiled
def _narrow_integer_power(c: Span, x: Span, exponent: int) -> Span:
    if exponent == 0:
        return x
    # Each sign of the power is treated alone, so that a reciprocal keeps the gap between them.
    narrowed = between(INF, -INF)
    for sign in (1.0, -1.0):
        size = _nonnegative(c if sign > 0 else neg(c))
        if any_lane(~is_empty(size)):
            if exponent < 0:
                size = _unless_empty(size, narrow_factor(between(0.0, INF), size, exactly(1.0)))
            roots = _unless_empty(size, _root(size, abs(exponent)))
            if exponent & 1:
                narrowed = join(narrowed, meet(x, roots if sign > 0 else neg(roots)))
            elif sign > 0:
                narrowed = _with_magnitude(x, roots)
    return narrowed


@inlined
def _branch(op: int, angle: Span, k: Pack) -> Span:
    """The solutions on the k-th monotone branch, given those of asin or atan in `angle`."""
    pi = between(PI[0], PI[1])
    if op == Op.TAN:
        return add(mul(exactly(k), pi), angle)
    middle = mul(exactly(k - 0.5 if op == Op.COS else k), pi)
    return add(middle, choose(floor(0.5 * k) == 0.5 * k, angle, neg(angle)))


@compiled
def _narrow_angle(op: int, angle: Span, x: Span) -> Span:
    """Moves each end of `x` inward to the nearest solution.

    Every branch holds solutions, in rising order. An end lies on the branch estimated here or on a
    neighbour, so the first solution inside it is among the four branches tried.
    """
    shift = 1.0 if op == Op.COS else 0.5
    k_lo, k_hi = floor(x.lo / PI[0] + shift), floor(x.hi / PI[0] + shift)
    lo, hi = x.lo, x.hi
    for inward in (2.0, 1.0, 0.0, -1.0):
        above, below = _branch(op, angle, k_lo + inward), _branch(op, angle, k_hi - inward)
        lo = where(above.hi >= x.lo, above.lo, lo)
        hi = where(below.lo <= x.hi, below.hi, hi)
    return choose(absolute(x).hi <= LARGEST_ANGLE, meet(x, Span(lo, hi)), x)
