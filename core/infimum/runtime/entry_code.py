"""Writes the LLVM code through which Python enters a kernel.

Numba's own entry trusts its dispatcher to have checked the types, and needs its runtime. This one
checks every argument against its form, and calls only Python's C interface.
"""

import itertools
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

from infimum.runtime.argument_forms import ALIGNED, CONTIGUOUS, LAYOUT_FLAGS, WRITABLE, Form
from infimum.runtime.machine_code import ADDRESS_SYMBOL, CALL_SYMBOL

_C_INT, _C_SIZE, _OBJECT = ir.IntType(32), ir.IntType(64), ir.IntType(8).as_pointer()

# Offsets in bytes. All of these are fixed by the binary interfaces of Python and of NumPy 2.
_HEAD = object.__basicsize__
_CLASS_AT, _LENGTH_AT, _ITEMS_AT = _HEAD - 8, _HEAD, tuple.__basicsize__
_DATA_AT, _NDIM_AT, _SHAPE_AT, _STRIDES_AT, _, _DTYPE_AT, _FLAGS_AT = range(_HEAD, _HEAD + 56, 8)
_RECORD_DATA_AT, _RECORD_DTYPE_AT = _HEAD + 8, _HEAD + 16


def numba_type(form: Form) -> Any:
    if form.kind == "tuple":
        return types.BaseTuple.from_types([*map(numba_type, form.parts)], form.exact_class)
    if form.kind == "record":
        return from_dtype(form.dtype)
    if form.kind == "array":
        layout = "C" if form.flags & CONTIGUOUS else "A"
        manner = {"readonly": not form.flags & WRITABLE, "aligned": bool(form.flags & ALIGNED)}
        return types.Array(from_dtype(form.dtype), form.dimensions, layout, **manner)
    return {"bool": types.boolean, "int": types.int64, "float": types.float64}[form.kind]


def write_entry(context: Any, descriptor: Any, form: Form) -> Any:
    """A module with the two functions of `MachineCode`. `form` is of the tuple of arguments."""
    module = context.create_module("entry")
    function = context.declare_function(module, descriptor)
    address = _Writer(context, module, ADDRESS_SYMBOL, _C_SIZE, 2)
    address.write_address(function, form)
    call = _Writer(context, module, CALL_SYMBOL, _OBJECT, 3)
    call.write_call(function, address.function, descriptor, form)
    return module


class _Writer:
    def __init__(self, context: Any, module: Any, name: str, result: Any, arity: int) -> None:
        self._context = context
        self.function = ir.Function(module, ir.FunctionType(result, [_OBJECT] * arity), name)
        self.function.attributes.add("noinline")
        self._builder = ir.IRBuilder(self.function.append_basic_block())

    def write_address(self, function: Any, form: Form) -> None:
        expected, arguments = self.function.args
        self._refusal = self.function.append_basic_block()
        ir.IRBuilder(self._refusal).ret(_C_SIZE(0))
        self._check(form, arguments, (self._item(expected, k) for k in itertools.count()))
        self._builder.ret(self._builder.ptrtoint(function, _C_SIZE))

    def write_call(self, function: Any, address: Any, descriptor: Any, form: Form) -> None:
        builder, (expected, arguments, raise_pickled) = self._builder, self.function.args
        with builder.if_then(
            cgutils.is_null(builder, builder.call(address, [expected, arguments]))
        ):
            refusal = ir.GlobalVariable(builder.module, _OBJECT.pointee, "_Py_NotImplementedStruct")
            builder.ret(self._built("O", refusal))
        values = [
            self._unpacked(part, self._item(arguments, k)) for k, part in enumerate(form.parts)
        ]
        with builder.if_then(cgutils.is_not_null(builder, self._python("PyErr_Occurred", _OBJECT))):
            builder.ret(_OBJECT(None))  # an integer is too large
        thread = self._python("PyEval_SaveThread", _OBJECT)
        status, result = self._context.call_conv.call_function(
            builder, function, descriptor.restype, descriptor.argtypes, values, attrs=("noinline",)
        )
        self._python("PyEval_RestoreThread", ir.VoidType(), thread)
        with builder.if_then(status.is_error):
            builder.ret(self._raised(status, raise_pickled))
        text, leaves = self._flattened(descriptor.restype, result)
        builder.ret(self._built(text, *leaves))

    def _check(self, form: Form, value: Any, expected: Iterator[Any]) -> None:
        """Nothing else is read of an object until its class is known."""
        self._require(self._read(value, _CLASS_AT), next(expected))
        if form.kind == "tuple":
            self._require(self._read(value, _LENGTH_AT, _C_SIZE), _C_SIZE(len(form.parts)))
        if form.kind == "array":
            flags = self._builder.and_(self._read(value, _FLAGS_AT, _C_INT), _C_INT(LAYOUT_FLAGS))
            self._require(flags, _C_INT(form.flags))
            self._require(self._read(value, _NDIM_AT, _C_INT), _C_INT(form.dimensions))
        if form.dtype is not None:
            dtype = self._read(value, _DTYPE_AT if form.kind == "array" else _RECORD_DTYPE_AT)
            operands = dtype, next(expected), _C_INT(2)  # Py_EQ
            self._require(self._python("PyObject_RichCompareBool", _C_INT, *operands), _C_INT(1))
        for place, part in enumerate(form.parts):
            self._check(part, self._item(value, place), expected)

    def _require(self, found: Any, wanted: Any) -> None:
        builder, onward = self._builder, self.function.append_basic_block()
        builder.cbranch(builder.icmp_unsigned("==", found, wanted), onward, self._refusal)
        builder.position_at_end(onward)

    def _unpacked(self, form: Form, value: Any) -> Any:
        context, builder, kind = self._context, self._builder, numba_type(form)
        if form.kind == "tuple":
            parts = [
                self._unpacked(part, self._item(value, k)) for k, part in enumerate(form.parts)
            ]
            return context.make_tuple(builder, kind, parts)
        if form.kind == "array":
            array = context.make_array(kind)(context, builder)
            shape, strides = (
                [self._read(self._read(value, at), 8 * k, _C_SIZE) for k in range(form.dimensions)]
                for at in (_SHAPE_AT, _STRIDES_AT)
            )
            data = self._read(value, _DATA_AT, array.data.type)
            size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
            return populate_array(array, data, shape, strides, size, meminfo=None)._getvalue()
        if form.kind == "record":
            return self._read(value, _RECORD_DATA_AT, context.get_value_type(kind))
        if form.kind == "bool":
            return cgutils.is_not_null(builder, self._python("PyObject_IsTrue", _C_INT, value))
        if form.kind == "int":
            return self._python("PyLong_AsLongLong", _C_SIZE, value)
        return self._python("PyFloat_AsDouble", ir.DoubleType(), value)

    def _flattened(self, kind: Any, value: Any) -> tuple[str, list[Any]]:
        """A result, as the format and the values that `Py_BuildValue` takes."""
        builder = self._builder
        if kind == types.none:
            return "", []
        if isinstance(kind, types.Tuple | types.UniTuple) and types.none not in kind:
            parts = [*map(self._flattened, kind, cgutils.unpack_tuple(builder, value))]
            text = "".join(text for text, _ in parts)
            return f"({text})", [leaf for _, leaves in parts for leaf in leaves]
        if isinstance(kind, types.Boolean):
            return "N", [self._python("PyBool_FromLong", _OBJECT, builder.zext(value, _C_SIZE))]
        if isinstance(kind, types.Integer):
            wide = types.int64 if kind.signed else types.uint64
            return "L" if kind.signed else "K", [self._context.cast(builder, value, kind, wide)]
        if kind == types.float64:
            return "d", [value]
        raise TypeError(f"a kernel returns numbers, plain tuples of them or None, and not {kind}")

    def _raised(self, status: Any, raise_pickled: Any) -> Any:
        builder = self._builder

        def call_with(data: Any, length: Any) -> Any:
            pickled = self._python("PyBytes_FromStringAndSize", _OBJECT, data, length)
            with builder.if_then(cgutils.is_not_null(builder, pickled)):
                self._python("PyObject_CallOneArg", _OBJECT, raise_pickled, pickled)
                self._python("Py_DecRef", ir.VoidType(), pickled)
            return _OBJECT(None)

        with builder.if_then(status.is_user_exc):
            data, length = cgutils.unpack_tuple(builder, builder.load(status.excinfoptr))[:2]
            builder.ret(call_with(data, builder.sext(length, _C_SIZE)))
        return call_with(_OBJECT(None), _C_SIZE(0))

    def _built(self, text: str, *values: Any) -> Any:
        module, kind = self._builder.module, ir.FunctionType(_OBJECT, [_OBJECT], var_arg=True)
        build = cgutils.get_or_insert_function(module, kind, "Py_BuildValue")
        return self._builder.call(build, [self._context.insert_const_string(module, text), *values])

    def _python(self, name: str, result: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(result, [each.type for each in arguments])
        function = cgutils.get_or_insert_function(self._builder.module, kind, name)
        return self._builder.call(function, arguments)

    def _read(self, base: Any, offset: int, kind: Any = _OBJECT) -> Any:
        place = self._builder.gep(base, [_C_SIZE(offset)])
        return self._builder.load(self._builder.bitcast(place, kind.as_pointer()))

    def _item(self, of_tuple: Any, place: int) -> Any:
        return self._read(of_tuple, _ITEMS_AT + 8 * place)
