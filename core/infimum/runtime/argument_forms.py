"""All that machine code assumes of an argument: its type, and how it lies in memory."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

CONTIGUOUS, ALIGNED, WRITABLE = 0x1, 0x100, 0x400  # of an array's flags in NumPy's C interface
LAYOUT_FLAGS = CONTIGUOUS | ALIGNED | WRITABLE


class Form(NamedTuple):
    kind: Literal["bool", "int", "float", "array", "record", "tuple"]
    exact_class: type
    dtype: np.dtype[Any] | None = None
    dimensions: int = 0
    flags: int = 0
    parts: tuple["Form", ...] = ()

    def __str__(self) -> str:
        """Forms with one text share their machine code, as `int` and `np.int64` do."""
        if self.kind == "tuple":
            named = self.exact_class
            name = f"{named.__module__}.{named.__qualname__}{getattr(named, '_fields', '')}"
            return f"{name}({', '.join(map(str, self.parts))})"
        if self.dtype is None:
            return self.kind
        return f"{self.kind}({self.dtype!r}, {self.dimensions}, {self.flags})"

    def expected(self) -> Iterator[Any]:
        """The classes and dtypes that an entry compares an argument with, in its order."""
        yield self.exact_class
        if self.dtype is not None:
            yield self.dtype
        for part in self.parts:
            yield from part.expected()


def form_of(value: Any) -> Form:
    """Raises TypeError for what no kernel can take."""
    exact = type(value)
    if issubclass(exact, tuple):
        return Form("tuple", exact, parts=tuple(map(form_of, tuple.__iter__(value))))
    if exact is np.ndarray and _is_plain(value.dtype):
        return Form("array", exact, value.dtype, value.ndim, value.flags.num & LAYOUT_FLAGS)
    if exact is np.void and value.dtype.names and _is_plain(value.dtype):
        return Form("record", exact, value.dtype)
    if issubclass(exact, bool | np.bool_):
        return Form("bool", exact)
    if issubclass(exact, int | np.integer):
        return Form("int", exact)
    if issubclass(exact, float):
        return Form("float", exact)
    raise TypeError(f"a kernel cannot take this {exact.__name__}")


def _is_plain(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "biufV" and dtype.isnative and not dtype.hasobject
