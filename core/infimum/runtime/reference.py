"""Passing a named tuple by reference, and calling a kernel by its address.

Numba passes a tuple as all its fields, which for a `Searcher` is some 300 machine words on every
call. A reference is one, has the same attributes, and is valid until the kernel returns.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

Class = TypeVar("Class", bound=type)


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        """A symbol that spelt out every field's type would be thousands of characters long."""
        return f"Reference{self._code}", ()


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: Any, name: str) -> Any:
        if name not in kind.target.fields:
            return None
        field = kind.target[kind.target.fields.index(name)]
        return _Reference(field) if _is_referenced(field) else field


_referenced: set[type] = set()


def referenced(named_tuple: Class) -> Class:
    """As a field of a reference, it is a reference too."""
    _referenced.add(named_tuple)
    return named_tuple


def _is_referenced(kind: Any) -> bool:
    return isinstance(kind, types.BaseNamedTuple) and kind.instance_class in _referenced


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, kind: Any, pointer: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    place = cgutils.gep_inbounds(builder, pointer, 0, index)
    return place if _is_referenced(kind.target[index]) else builder.load(place)


@intrinsic
def by_reference(typing_context: Any, named_tuple: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once_value(builder, values[0])

    return _Reference(named_tuple)(named_tuple), lower


@intrinsic
def call_kernel(typing_context: Any, address: Any, arguments: Any) -> Any:
    """For a kernel that returns an integer. A plain call would compile all of it a second time."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds, convention = tuple(arguments), context.call_conv
        pointer = convention.get_function_type(types.int64, kinds).as_pointer()
        function = builder.inttoptr(values[0], pointer)
        each = cgutils.unpack_tuple(builder, values[1])
        return convention.call_function(builder, function, types.int64, kinds, each)[1]

    return types.int64(types.int64, arguments), lower
