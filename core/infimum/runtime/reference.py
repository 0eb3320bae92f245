"""Passing a named tuple by reference, and calling a kernel by its address.

Numba passes a tuple as all its fields, which for a `Searcher` is some 300 machine words on every
call. A reference is one, has the same attributes, and is valid until the kernel returns.
"""

from typing import Any, TypeVar

from infimum.runtime.compilation import Deferred, cgutils, intrinsic, types

Class = TypeVar("Class", bound=type[Any])


def referenced(named_tuple: Class) -> Class:
    """As a field of a reference, it is a reference too."""
    named_tuple.is_referenced = True
    return named_tuple


def _make_by_reference() -> Any:
    from infimum.runtime.reference_type import reference_to

    return reference_to


by_reference = Deferred(_make_by_reference)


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
