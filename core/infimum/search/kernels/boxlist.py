"""The list of boxes: a 4-ary heap over a pool of records."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from infimum.compilation import compiled, inlined, kernel
from infimum.interval.lanes import Floats
from infimum.interval.rounding import INF
from infimum.search.kernels.rules import Test
from infimum.search.kernels.state import (
    COUNT,
    FINISHED,
    LOCK,
    LONGEST,
    LOWER,
    OPEN,
    SETTLED,
    SHARED_BY,
    USED,
    BoxList,
)
from infimum.search.kernels.system import atomic_exchange, wait_for

# A key is a band and a place within it, which is less than PLACES in size. Least keys go first.
PLACES = 2**60
DIVING_BAND, OPEN_BAND, SETTLED_BAND, FINISHED_BAND = -2 * PLACES, 0, 2 * PLACES, 4 * PLACES
ROOT_KEY = DIVING_BAND - PLACES


@inlined
def stage_of(key: int) -> int:
    return OPEN if key < PLACES else SETTLED if key < 3 * PLACES else FINISHED


@inlined
def lock(sizes: NDArray[np.int64]) -> None:
    if sizes[SHARED_BY] > 1:
        while atomic_exchange(sizes, LOCK, 1):
            wait_for(sizes, LOCK, 0)


@inlined
def unlock(sizes: NDArray[np.int64]) -> None:
    if sizes[SHARED_BY] > 1:
        atomic_exchange(sizes, LOCK, 0)


@inlined
def _sift_down(pool: BoxList, place: int, key: int, slot: int) -> None:
    keys, slots, count = pool.keys, pool.slots, pool.sizes[COUNT]
    while 4 * place + 1 < count:
        least = 4 * place + 1
        for child in range(least + 1, min(least + 4, count)):
            least = child if keys[child] < keys[least] else least
        if keys[least] >= key:
            break
        keys[place], slots[place] = keys[least], slots[least]
        place = least
    keys[place], slots[place] = key, slot


@inlined
def _new_slot(pool: BoxList, key: int, bound: float) -> int:
    keys, slots, sizes = pool.keys, pool.slots, pool.sizes
    place = sizes[COUNT]
    if place == sizes[USED]:
        slots[place] = place
        sizes[USED] += 1
    slot = slots[place]
    while place > 0 and keys[(place - 1) >> 2] > key:
        parent = (place - 1) >> 2
        keys[place], slots[place] = keys[parent], slots[parent]
        place = parent
    keys[place], slots[place] = key, slot
    pool.bounds[slot] = bound
    sizes[COUNT] += 1
    sizes[stage_of(key)] += 1
    sizes[LONGEST] = max(sizes[LONGEST], sizes[COUNT])
    return slot


@inlined
def push(pool: BoxList, data: Floats, lane: int, key: int) -> None:
    """The caller has checked that there is room."""
    slot = _new_slot(pool, key, data[LOWER, lane])
    for column in range(pool.records.shape[1]):
        pool.records[slot, column] = data[pool.first_row + column, lane]


@inlined
def pop(pool: BoxList) -> int:
    """Frees the first box's slot and returns it. The record is good until the next push."""
    keys, slots, sizes = pool.keys, pool.slots, pool.sizes
    slot = slots[0]
    sizes[stage_of(keys[0])] -= 1
    sizes[COUNT] -= 1
    last = sizes[COUNT]
    _sift_down(pool, 0, keys[last], slots[last])
    slots[last] = slot
    pool.bounds[slot] = INF
    return slot


@inlined
def load_record(pool: BoxList, slot: int, data: Floats, lane: int) -> None:
    for column in range(pool.records.shape[1]):
        data[pool.first_row + column, lane] = pool.records[slot, column]


@compiled
def purge(pool: BoxList, tally: Any) -> None:
    """The cut-off test, on the whole list."""
    keys, slots, sizes = pool.keys, pool.slots, pool.sizes
    kept = 0
    for place in range(sizes[COUNT]):
        key, slot = keys[place], slots[place]
        if pool.bounds[slot] > tally.ceiling:
            pool.bounds[slot] = INF
            sizes[stage_of(key)] -= 1
        else:
            slots[place] = slots[kept]
            keys[kept], slots[kept] = key, slot
            kept += 1
    tally.purge_ceiling = tally.ceiling
    if kept < sizes[COUNT]:
        tally.removed[Test.CUTOFF.value] += sizes[COUNT] - kept
        sizes[COUNT] = kept
        for place in range((kept - 2) >> 2, -1, -1):
            _sift_down(pool, place, keys[place], slots[place])


@kernel
def cut_off(pool: BoxList, tally: Any) -> None:
    purge(pool, tally)


@kernel
def share_out(source: BoxList, target: BoxList, count: int) -> None:
    """Moves every second box of the first `2 * count`, so that both lists get promising ones."""
    keys, slots = source.keys, source.slots
    end = source.sizes[COUNT]
    for turn in range(2 * count):
        key = keys[0]
        slot = pop(source)
        keys[source.sizes[COUNT]] = key  # a popped slot waits just past the heap; so may its key
        if turn & 1:
            moved = _new_slot(target, key, source.records[slot, LOWER - source.first_row])
            for column in range(source.records.shape[1]):
                target.records[moved, column] = source.records[slot, column]
    for place in range(source.sizes[COUNT] + 1, end, 2):
        key, slot, first_free = keys[place], slots[place], source.sizes[COUNT]
        slots[place], slots[first_free] = slots[first_free], slot
        _new_slot(source, key, source.records[slot, LOWER - source.first_row])
