"""Any operator by its code, for kernels. `entry.Operator` says what each of these promises.

Only an operator of two operands reads `b`, and only an integer power reads `exponent`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from infimum.interval.arithmetic import Span, between, exactly
from infimum.interval.lanes import Pack
from infimum.interval.rounding import INF
from infimum.operators.entry import Binary, Curvature, Domain, FloatPartials, Operator, Unary
from infimum.operators.table import Op
from infimum.runtime.compilation import compiled, inlined
from infimum.runtime.switch import switch


def _switches(method: str) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def over(kind: type[Operator]) -> Callable[..., Any]:
        methods = {op.value: getattr(op.entry, method) for op in Op if issubclass(op.entry, kind)}
        return switch({code: each for code, each in methods.items() if each}, kind.OFFERED[method])

    return over(Unary), over(Binary)


_enclose_unary, _enclose_binary = _switches("enclose")
_grade_unary, _grade_binary = _switches("regularity")
_reverse_unary, _reverse_binary = _switches("reverse")
_first_unary, _first_binary = _switches("first")
_second_unary, _second_binary = _switches("second")
_float_unary, _float_binary = _switches("in_floats")
_float_slopes_unary, _float_slopes_binary = _switches("derivatives_in_floats")

_IS_BINARY = np.array([op.is_binary for op in Op])
_IS_CURVED = np.array([getattr(op.entry, "second") is not None for op in Op])  # noqa: B009
_DOMAINS = np.array([op.entry.domain for op in Op], np.int64)
_IS_RESTRICTING = np.isin(_DOMAINS, (Domain.POSITIVE, Domain.CLOSED, Domain.OPEN, Domain.QUADRANT))
_CURVATURES = np.array([op.entry.curvature for op in Op], np.int64)


@inlined
def is_binary(op: int) -> bool:
    return _IS_BINARY[op]


@inlined
def is_curved(op: int) -> bool:
    """Whether any second derivative can be other than 0 where the operation is smooth."""
    return _IS_CURVED[op]


@inlined
def restricts_its_operand(op: int) -> bool:
    """Whether its reverse can narrow an operand just because the result must be defined."""
    return _IS_RESTRICTING[op]


@inlined
def curvature_of(op: int, exponent: int) -> int:
    is_even_power = op == Op.INTEGER_POWER and exponent > 0 and exponent % 2 == 0
    return Curvature.CONVEX.value if is_even_power else _CURVATURES[op]


@inlined
def apply(op: int, a: Span, b: Span, exponent: int) -> tuple[Span, Pack]:
    """The result and the regularity."""
    if is_binary(op):
        value = _enclose_binary(op, (a, b))
        return value, _grade_binary(op, (a, b, value))
    value = _enclose_unary(op, (a, exponent))
    return value, _grade_unary(op, (a, exponent, value))


@compiled
def apply_by_call(op: int, a: Span, b: Span, exponent: int) -> tuple[Span, Pack]:
    """For code that is not hot enough to be worth a copy of `apply`."""
    return apply(op, a, b, exponent)


@inlined
def narrow(op: int, value: Span, a: Span, b: Span, exponent: int) -> tuple[Span, Span]:
    if is_binary(op):
        return _reverse_binary(op, (a, b, value))
    return _reverse_unary(op, (a, exponent, value)), b


@compiled
def narrow_by_call(op: int, value: Span, a: Span, b: Span, exponent: int) -> tuple[Span, Span]:
    return narrow(op, value, a, b, exponent)


@compiled
def first_partials(op: int, a: Span, b: Span, value: Span, exponent: int) -> tuple[Span, Span]:
    if is_binary(op):
        return _first_binary(op, (a, b, value))
    return _first_unary(op, (a, exponent, value)), exactly(0.0)


@compiled
def second_partials(
    op: int, a: Span, b: Span, value: Span, slope: Span, exponent: int
) -> tuple[Span, Span, Span]:
    zero = exactly(0.0)
    if not is_curved(op):
        return zero, zero, zero
    if is_binary(op):
        return _second_binary(op, (a, b, value, slope))
    return _second_unary(op, (a, exponent, value, slope)), zero, zero


@inlined
def side_with_tangent_planes(op: int) -> int:
    """Of a curved operation on two operands: 0 if it is convex, 1 if concave, and else -1."""
    is_convex, is_concave = (
        _CURVATURES[op] == Curvature.CONVEX,
        _CURVATURES[op] == Curvature.CONCAVE,
    )
    return int(is_concave) if is_binary(op) and is_curved(op) and (is_convex or is_concave) else -1


@inlined
def curvature_at_kinks(op: int) -> Span:
    """Of an operation that is linear between them."""
    least, most = _CURVATURES[op] != Curvature.CONVEX, _CURVATURES[op] != Curvature.CONCAVE
    return between(-INF if least else 0.0, INF if most else 0.0)


@compiled
def jet(op: int, a: Span, b: Span, exponent: int) -> tuple[Span, Span, Span, Pack]:
    """The value, the first and second derivatives by `a`, and the regularity."""
    value, grade = apply_by_call(op, a, b, exponent)
    slope = first_partials(op, a, b, value, exponent)[0]
    if not is_curved(op):
        return value, slope, curvature_at_kinks(op), grade
    return value, slope, second_partials(op, a, b, value, slope, exponent)[0], grade


@inlined
def pole_is_at_an_end(op: int, lo: float, hi: float) -> bool:
    """Whether an operation is defined on all of this range of its operand but an end at 0."""
    is_signed, is_logarithmic = _DOMAINS[op] == Domain.NONZERO, _DOMAINS[op] == Domain.POSITIVE
    return (lo == 0.0 and (is_signed or is_logarithmic)) or (hi == 0.0 and is_signed)


@inlined
def apply_in_floats(op: int, a: float, b: float, exponent: int) -> float:
    return _float_binary(op, (a, b)) if is_binary(op) else _float_unary(op, (a, exponent))


@inlined
def partials_in_floats(op: int, a: float, b: float, value: float, exponent: int) -> FloatPartials:
    if is_binary(op):
        return _float_slopes_binary(op, (a, b, value))
    first, second = _float_slopes_unary(op, (a, exponent, value))
    return first, 0.0, second, 0.0, 0.0
