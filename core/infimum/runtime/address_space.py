"""Arrays in addresses that are reserved at once, and take memory only as they are written."""

import contextlib
import math
import mmap
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_HUGE_PAGE = 2**21

# At most one mapping that no array uses any more, by the sizes of the arrays that it held.
_spare: dict[tuple[int, ...], mmap.mmap] = {}


def reserve(kind: Any, *shape: int) -> NDArray[Any]:
    size = math.prod(shape) * np.dtype(kind).itemsize
    return np.ndarray(shape, kind, _mapping((size,)))


def reserve_reusing(
    sizes: Sequence[int], is_nearly_empty: Callable[[], bool]
) -> list[NDArray[Any]]:
    """Bytes for arrays of these sizes, which may hold anything at first.

    Mapping and unmapping would take a sixth of a small solve. So once the arrays are gone, their
    memory is kept for the next call, if it `is_nearly_empty` then.
    """
    key = tuple([-(-size // mmap.PAGESIZE) * mmap.PAGESIZE for size in sizes])
    if (memory := _spare.pop(key, None)) is None:
        _spare.clear()
        memory = _mapping(key)
    whole, parts, start = np.frombuffer(memory, np.uint8), [], 0
    # Every view refers to `whole`.
    weakref.finalize(whole, _keep, key, memory, is_nearly_empty).atexit = False
    for size in key:
        parts.append(whole[start : start + size])
        start += size
    return parts


def _keep(key: tuple[int, ...], memory: mmap.mmap, is_nearly_empty: Callable[[], bool]) -> None:
    if is_nearly_empty() and sum(key) >= max(map(sum, list(_spare)), default=0):
        _spare.clear()
        _spare[key] = memory


def _mapping(sizes: Sequence[int]) -> mmap.mmap:
    """Huge pages speed up a long array, but clearing one would slow a search that soon ends."""
    memory, start = mmap.mmap(-1, sum(sizes), flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS), 0
    for size in sizes:
        if size > 2 * _HUGE_PAGE and hasattr(mmap, "MADV_HUGEPAGE"):
            with contextlib.suppress(OSError):
                memory.madvise(mmap.MADV_HUGEPAGE, start + _HUGE_PAGE, size - _HUGE_PAGE)
        start += size
    return memory
