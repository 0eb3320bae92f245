"""Enclosures of each operation's own first and second derivatives.

A first derivative here holds the slope between any two points of the operands, and at a kink also
the slopes just outside them. So the mean value theorem holds for any formula that is CONTINUOUS or
better. Second derivatives mean something only where the formula is SMOOTH.
"""

from infimum.interval import elementary
from infimum.interval.arithmetic import (
    Span,
    add,
    between,
    choose,
    div,
    exactly,
    integer_power,
    mul,
    neg,
    sqrt,
    square,
    sub,
)
from infimum.interval.codes import Op
from infimum.interval.lanes import Mask, where
from infimum.interval.rounding import INF
from infimum.interval.series import LN10
from infimum.runtime.compilation import compiled, inlined


@inlined
def _steep_reciprocal(x: Span) -> Span:
    """1/x for x >= 0. Where x is just 0 the operand is constant, and any slope will do."""
    return choose(x.hi > 0.0, div(exactly(1.0), x), between(0.0, INF))


@inlined
def _selected(surely: Mask, surely_not: Mask) -> Span:
    return Span(where(surely, 1.0, 0.0), where(surely_not, 0.0, 1.0))


@inlined
def _log_of_base(a: Span, b: Span) -> Span:
    """Of a signed power. Where the base may be 0 or less, a whole exponent is a constant."""
    is_constant = (a.lo <= 0.0) & elementary.is_one_whole_number(b)
    return choose(is_constant | (a.hi <= 0.0), exactly(0.0), elementary.log(a))


@compiled
def first_partials(
    op: int, a: Span, b: Span, value: Span, companion: Span, exponent: int
) -> tuple[Span, Span]:
    """By the left operand `a` and by the right operand `b`."""
    zero, one = exactly(0.0), exactly(1.0)
    if op == Op.SIN or op == Op.COS:
        return companion, zero
    if op == Op.EXP:
        return value, zero
    if op == Op.DIV:
        reciprocal = div(one, b)
        return reciprocal, neg(mul(value, reciprocal))
    if op == Op.INTEGER_POWER:
        return mul(exactly(float(exponent)), integer_power(a, exponent - 1)), zero
    if op == Op.SQRT:
        return _steep_reciprocal(add(value, value)), zero
    if op == Op.ADD or op == Op.SUB:
        return one, one if op == Op.ADD else neg(one)
    if op == Op.MUL:
        return b, a
    if op == Op.SQUARE:
        return add(a, a), zero
    if op == Op.NEG:
        return neg(one), zero
    if op == Op.LOG:
        return div(one, a), zero
    if op == Op.LOG10:
        return div(one, mul(a, between(LN10[0], LN10[1]))), zero
    if op == Op.XLOGX:
        return add(one, elementary.log(a)), zero
    if op == Op.ABS:
        return Span(where(a.lo > 0.0, 1.0, -1.0), where(a.hi < 0.0, -1.0, 1.0)), zero
    if op == Op.MIN or op == Op.MAX:
        below, above = _selected(a.hi < b.lo, b.hi < a.lo), _selected(b.hi < a.lo, a.hi < b.lo)
        return (below, above) if op == Op.MIN else (above, below)
    if op == Op.POWER:
        return mul(b, elementary.power(a, sub(b, one))), mul(value, elementary.log(a))
    if op == Op.SIGNED_POWER:
        by_exponent = mul(value, _log_of_base(a, b))
        return mul(b, elementary.signed_power(a, sub(b, one))), by_exponent
    if op == Op.TAN:
        return add(one, square(value)), zero
    if op == Op.ASIN or op == Op.ACOS:
        slope = _steep_reciprocal(sqrt(sub(one, square(a))))
        return slope if op == Op.ASIN else neg(slope), zero
    if op == Op.ATAN:
        return div(one, add(one, square(a))), zero
    if op == Op.SINH:
        return elementary.cosh(a), zero
    if op == Op.COSH:
        return elementary.sinh(a), zero
    return div(one, square(elementary.cosh(a))), zero


@inlined
def is_curved(op: int) -> bool:
    """Whether any second derivative can be other than 0 where the operation is smooth."""
    return not (
        op == Op.ADD or op == Op.SUB or op == Op.NEG or op == Op.ABS or op == Op.MIN or op == Op.MAX
    )


@compiled
def second_partials(
    op: int, a: Span, b: Span, value: Span, slope: Span, exponent: int
) -> tuple[Span, Span, Span]:
    """By `a` twice, by both, and by `b` twice. `slope` is the first derivative by `a`."""
    zero, one, two = exactly(0.0), exactly(1.0), exactly(2.0)
    if op == Op.MUL:
        return zero, one, zero
    if op == Op.DIV:
        return zero, neg(square(slope)), mul(add(value, value), square(slope))
    if op == Op.POWER:
        log_a, lowered = elementary.log(a), sub(b, one)
        return (
            mul(mul(b, lowered), elementary.power(a, sub(b, two))),
            mul(elementary.power(a, lowered), add(one, mul(b, log_a))),
            mul(value, square(log_a)),
        )
    if op == Op.SIGNED_POWER:
        log_a, lowered = _log_of_base(a, b), sub(b, one)
        return (
            mul(mul(b, lowered), elementary.signed_power(a, sub(b, two))),
            mul(elementary.signed_power(a, lowered), add(one, mul(b, log_a))),
            mul(value, square(log_a)),
        )
    if op == Op.SQUARE:
        curvature = two
    elif op == Op.SIN or op == Op.COS:
        curvature = neg(value)
    elif op == Op.EXP or op == Op.SINH or op == Op.COSH:
        curvature = value
    elif op == Op.INTEGER_POWER:
        factor = mul(exactly(float(exponent)), exactly(exponent - 1.0))
        curvature = mul(factor, integer_power(a, exponent - 2))
    elif op == Op.SQRT:
        curvature = neg(div(slope, add(a, a)))
    elif op == Op.LOG or op == Op.LOG10:
        curvature = neg(div(slope, a))
    elif op == Op.XLOGX:
        curvature = div(one, a)
    elif op == Op.ASIN or op == Op.ACOS:
        curvature = mul(a, integer_power(slope, 3))
    elif op == Op.ATAN:
        curvature = neg(mul(add(a, a), square(slope)))
    else:
        curvature = mul(add(value, value), slope if op == Op.TAN else neg(slope))
    return curvature, zero, zero
