"""Numba's types for packs and masks, and the LLVM code of each function in `lanes.py`."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from infimum.runtime.processor import HAS_AVX512, WIDTH

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_INT32 = ir.IntType(32)
_TRUTHS = _BITS if HAS_AVX512 else _INTEGERS


class _VectorType(types.Type):
    pass


_PACK = _VectorType("Pack")
_MASK = _VectorType("Mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES if numba_type == _PACK else _TRUTHS)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each plain number copied to every lane."""
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if not isinstance(kind, _VectorType):
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_DOUBLES(ir.Undefined), number, _INT32(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(_INT32, WIDTH)(None))
        vectors.append(value)
    return vectors


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_vectors(context, builder, signature, values))

    return lower


def _define_operator(function: Any, operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            if operand not in arguments:
                return None
            return result(*(kind if kind == operand else types.float64 for kind in arguments))

    for kinds in [(operand,), (operand,) * 2, (operand, types.float64), (types.float64, operand)]:
        lower_builtin(function, *(type(kind) for kind in kinds))(_lowering(emit))


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _llvm(name: str) -> Callable[..., Any]:
    return lambda builder, *arguments: _call(builder, f"llvm.{name}.v{WIDTH}f64", *arguments)


def _as_mask(builder: Any, bits: Any) -> Any:
    """Without mask registers, a truth fills its lane. The fence keeps LLVM from packing it."""
    if HAS_AVX512:
        return bits
    filled = builder.bitcast(builder.sext(bits, _INTEGERS), _DOUBLES)
    return builder.bitcast(_llvm("arithmetic.fence")(builder, filled), _INTEGERS)


def _as_bits(builder: Any, mask: Any) -> Any:
    return mask if HAS_AVX512 else builder.icmp_signed("<", mask, _INTEGERS(0))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: _as_mask(builder, builder.fcmp_ordered(sign, a, b))


_define_operator(operator.add, _PACK, _PACK, ir.IRBuilder.fadd)
_define_operator(operator.sub, _PACK, _PACK, ir.IRBuilder.fsub)
_define_operator(operator.mul, _PACK, _PACK, ir.IRBuilder.fmul)
_define_operator(operator.truediv, _PACK, _PACK, ir.IRBuilder.fdiv)
_define_operator(operator.neg, _PACK, _PACK, ir.IRBuilder.fneg)
_define_operator(abs, _PACK, _PACK, _llvm("fabs"))
_define_operator(operator.lt, _PACK, _MASK, _comparison("<"))
_define_operator(operator.le, _PACK, _MASK, _comparison("<="))
_define_operator(operator.gt, _PACK, _MASK, _comparison(">"))
_define_operator(operator.ge, _PACK, _MASK, _comparison(">="))
_define_operator(operator.eq, _PACK, _MASK, _comparison("=="))
_define_operator(operator.and_, _MASK, _MASK, ir.IRBuilder.and_)
_define_operator(operator.or_, _MASK, _MASK, ir.IRBuilder.or_)
_define_operator(operator.invert, _MASK, _MASK, ir.IRBuilder.not_)


def _lanewise(arity: int, emit: Callable[..., Any], result: Any = _PACK) -> Any:
    def typed(*kinds: Any) -> Any:
        return result(*map(types.unliteral, kinds)), _lowering(emit)

    # Numba reads the number of arguments from the Python signature.
    return intrinsic(
        (
            lambda context, a: typed(a),
            lambda context, a, b: typed(a, b),
            lambda context, a, b, c: typed(a, b, c),
        )[arity - 1]
    )


def _any_lane(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(_as_bits(builder, mask), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _pick(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _on_bits(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda builder, x: builder.bitcast(
        emit(builder, builder.bitcast(x, _INTEGERS)), _DOUBLES
    )


def _bitwise(emit: Callable[..., Any], operand: int) -> Any:
    return _lanewise(1, _on_bits(lambda builder, bits: emit(builder, bits, _INTEGERS(operand))))


def _stepping(move: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, x: Any, needed: Any) -> Any:
        bits = builder.bitcast(x, _INTEGERS)
        sign = builder.or_(builder.ashr(bits, _INTEGERS(63)), _INTEGERS(1))
        step = builder.and_(sign, builder.sext(needed, _INTEGERS))
        return builder.bitcast(move(builder, bits, step), _DOUBLES)

    return emit


def _has_minus_sign(builder: Any, x: Any) -> Any:
    minus_infinity = _INTEGERS(-(2**52))
    return _as_mask(
        builder, builder.icmp_signed("<=", builder.bitcast(x, _INTEGERS), minus_infinity)
    )


spread = _lanewise(1, lambda builder, x: x)
where = _lanewise(3, lambda builder, mask, a, b: builder.select(_as_bits(builder, mask), a, b))
any_lane = _lanewise(1, _any_lane, types.boolean)
minimum = _lanewise(2, _pick("<"))
maximum = _lanewise(2, _pick(">"))
fma = _lanewise(3, _llvm("fma"))
root = _lanewise(1, _llvm("sqrt"))
floor = _lanewise(1, _llvm("floor"))
nearest_integer = _lanewise(1, _llvm("rint"))

step_up = _lanewise(2, _stepping(ir.IRBuilder.add))
step_down = _lanewise(2, _stepping(ir.IRBuilder.sub))
has_minus_sign = _lanewise(1, _has_minus_sign, _MASK)
low_bits_to_exponent = _bitwise(ir.IRBuilder.shl, 52)
exponent_to_low_bits = _bitwise(ir.IRBuilder.lshr, 52)
fraction_bits = _bitwise(ir.IRBuilder.and_, 2**52 - 1)
with_exponent_0 = _bitwise(ir.IRBuilder.or_, 1023 << 52)
with_exponent_52 = _bitwise(ir.IRBuilder.or_, (1023 + 52) << 52)


def avx512(name: str, arity: int, upward: bool) -> Any:
    rounding = _INT32(10 if upward else 9)  # toward an infinity, with exceptions suppressed
    return _lanewise(
        arity,
        lambda builder, *packs: _call(builder, f"llvm.x86.avx512.{name}.pd.512", *packs, rounding),
    )


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    if isinstance(index_type, types.BaseTuple):
        indices = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    else:
        indices = zip([values[1]], [index_type], strict=True)
    offsets = [context.cast(builder, index, kind, types.intp) for index, kind in indices]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, offsets)
    return builder.bitcast(pointer, _DOUBLES.as_pointer())


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8, typ=_DOUBLES)

    return _PACK(array, index), lower


@intrinsic
def store(typing_context: Any, array: Any, index: Any, pack: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return types.none(array, index, _PACK), lower


@intrinsic
def first_lane(typing_context: Any, pack: Any) -> Any:
    return types.float64(_PACK), _lowering(lambda builder, x: builder.extract_element(x, _INT32(0)))
