"""Any operation by its code: the enclosure of its values, and its regularity."""

from infimum.interval import elementary
from infimum.interval.arithmetic import (
    Span,
    absolute,
    add,
    div,
    greatest,
    holds_zero,
    integer_power,
    least,
    mul,
    neg,
    sqrt,
    square,
    sub,
)
from infimum.interval.codes import CONTINUOUS, KINKED, PARTIAL, SMOOTH, UNDEFINED, Op
from infimum.interval.lanes import Mask, Pack, floor, spread, where
from infimum.interval.rounding import INF
from infimum.runtime.compilation import compiled, inlined


@inlined
def _grade(smooth: Mask, continuous: Mask, somewhere: Mask) -> Pack:
    return where(
        smooth, SMOOTH, where(continuous, CONTINUOUS, where(somewhere, PARTIAL, UNDEFINED))
    )


@inlined
def _as_divisor(x: Span) -> Pack:
    return where(holds_zero(x), where(x.lo == x.hi, UNDEFINED, PARTIAL), SMOOTH)


@inlined
def _grade_signed_power(a: Span, b: Span) -> Pack:
    """An exponent that is one whole number cannot move, since only integer variables are in it."""
    is_polynomial = elementary.is_one_whole_number(b) & ((b.lo >= 0.0) | ~holds_zero(a))
    by_whole = (floor(b.hi) >= b.lo) & (a.lo < 0.0)
    somewhere = (a.hi > 0.0) | ((a.hi == 0.0) & (b.hi >= 0.0)) | by_whole
    return _grade((a.lo > 0.0) | is_polynomial, (a.lo >= 0.0) & (b.lo > 0.0), somewhere)


@inlined
def apply(op: int, a: Span, b: Span, exponent: int) -> tuple[Span, Pack]:
    """The result and the regularity. `b` and `exponent` are read only by operations with them."""
    smooth = spread(SMOOTH)
    if op == Op.ADD:
        return add(a, b), smooth
    if op == Op.MUL:
        return mul(a, b), smooth
    if op == Op.SUB:
        return sub(a, b), smooth
    if op == Op.SQUARE:
        return square(a), smooth
    if op == Op.DIV:
        return div(a, b), _as_divisor(b)
    if op == Op.NEG:
        return neg(a), smooth
    return _apply_function(op, a, b, exponent)


@compiled
def _apply_function(op: int, a: Span, b: Span, exponent: int) -> tuple[Span, Pack]:
    smooth = spread(SMOOTH)
    if op == Op.INTEGER_POWER:
        return integer_power(a, exponent), _as_divisor(a) if exponent < 0 else smooth
    if op == Op.EXP:
        return elementary.exp(a), smooth
    if op == Op.SQRT:
        return sqrt(a), _grade(a.lo > 0.0, a.lo >= 0.0, a.hi >= 0.0)
    if op == Op.SIN or op == Op.COS:
        sine, cosine = elementary.sincos(a)
        return sine if op == Op.SIN else cosine, smooth
    if op == Op.LOG or op == Op.LOG10:
        value = elementary.log(a) if op == Op.LOG else elementary.log10(a)
        return value, _grade(a.lo > 0.0, a.lo > 0.0, a.hi > 0.0)
    if op == Op.XLOGX:
        return elementary.xlogx(a), _grade(a.lo > 0.0, a.lo > 0.0, a.hi > 0.0)
    if op == Op.ABS:
        return absolute(a), where(holds_zero(a), KINKED, SMOOTH)
    if op == Op.MIN or op == Op.MAX:
        value = least(a, b) if op == Op.MIN else greatest(a, b)
        return value, where((a.hi < b.lo) | (b.hi < a.lo), SMOOTH, KINKED)
    if op == Op.POWER:
        somewhere = (a.hi > 0.0) | ((a.hi == 0.0) & (b.hi > 0.0))
        return elementary.power(a, b), _grade(a.lo > 0.0, (a.lo >= 0.0) & (b.lo > 0.0), somewhere)
    if op == Op.SIGNED_POWER:
        return elementary.signed_power(a, b), _grade_signed_power(a, b)
    if op == Op.TAN:
        value = elementary.tan(a)
        return value, where((value.lo > -INF) & (value.hi < INF), SMOOTH, PARTIAL)
    if op == Op.ASIN or op == Op.ACOS:
        size = absolute(a)
        value = elementary.asin(a) if op == Op.ASIN else elementary.acos(a)
        return value, _grade(size.hi < 1.0, size.hi <= 1.0, size.lo <= 1.0)
    if op == Op.ATAN:
        return elementary.atan(a), smooth
    if op == Op.SINH:
        return elementary.sinh(a), smooth
    if op == Op.COSH:
        return elementary.cosh(a), smooth
    return elementary.tanh(a), smooth
