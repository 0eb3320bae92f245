"""The list of boxes: a 4-ary heap over a pool of records."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import Floats
from infimum.interval.rounding import INF
from infimum.runtime.compilation import compiled, inlined, kernel
from infimum.runtime.system import acquire, ordered_bits, release
from infimum.search.contractors.table import Test
from infimum.search.nodes.gate import cuts_off
from infimum.search.nodes.state import (
    COUNT,
    FINISHED,
    FREE,
    LOCK,
    LONGEST,
    OPEN,
    SETTLED,
    SHARED_BY,
    USED,
    BoxList,
)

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
        acquire(sizes, LOCK)


@inlined
def unlock(sizes: NDArray[np.int64]) -> None:
    if sizes[SHARED_BY] > 1:
        release(sizes, LOCK)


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
def claim_slot(pool: BoxList) -> int:
    """The caller has checked that there is room. Its record may be used without the lock."""
    sizes = pool.sizes
    if sizes[FREE]:
        sizes[FREE] -= 1
        return pool.slots[len(pool.slots) - 1 - sizes[FREE]]
    sizes[USED] += 1
    pool.bounds[sizes[USED] - 1] = INF
    return sizes[USED] - 1


@inlined
def free_slot(pool: BoxList, slot: int) -> None:
    pool.bounds[slot] = INF
    pool.slots[len(pool.slots) - 1 - pool.sizes[FREE]] = slot
    pool.sizes[FREE] += 1


@inlined
def push(pool: BoxList, key: int, slot: int) -> None:
    keys, slots, sizes = pool.keys, pool.slots, pool.sizes
    place = sizes[COUNT]
    while place > 0 and keys[(place - 1) >> 2] > key:
        parent = (place - 1) >> 2
        keys[place], slots[place] = keys[parent], slots[parent]
        place = parent
    keys[place], slots[place] = key, slot
    sizes[COUNT] += 1
    sizes[stage_of(key)] += 1
    sizes[LONGEST] = max(sizes[LONGEST], sizes[COUNT])


@inlined
def pop(pool: BoxList) -> int:
    """The first box's slot, which is now the caller's to push again or to free."""
    keys, slots, sizes = pool.keys, pool.slots, pool.sizes
    slot = slots[0]
    sizes[stage_of(keys[0])] -= 1
    sizes[COUNT] -= 1
    _sift_down(pool, 0, keys[sizes[COUNT]], slots[sizes[COUNT]])
    return slot


@inlined
def store_box(pool: BoxList, key: int, record: Floats, bound: float) -> None:
    """The caller has checked that there is room."""
    slot = claim_slot(pool)
    for column in range(len(record)):
        pool.records[slot, column] = record[column]
    pool.bounds[slot] = bound
    push(pool, key, slot)


@inlined
def remove_first(pool: BoxList, record: Floats) -> float:
    """Copies the first box to `record`, and returns its bound."""
    slot = pop(pool)
    for column in range(len(record)):
        record[column] = pool.records[slot, column]
    bound = pool.bounds[slot]
    free_slot(pool, slot)
    return bound


@compiled
def purge(pool: BoxList, tally: Any, test: Test) -> None:
    """The cut-off test, on the whole list."""
    keys, slots, sizes = pool.keys, pool.slots, pool.sizes
    kept, count = 0, sizes[COUNT]
    for place in range(count):
        key, slot = keys[place], slots[place]
        if cuts_off(tally, pool.bounds[slot], test):
            sizes[stage_of(key)] -= 1
        else:
            slots[place] = slots[kept]
            keys[kept], slots[kept] = key, slot
            kept += 1
    # From the back, since the free slots may grow down into these places.
    for place in range(count - 1, kept - 1, -1):
        free_slot(pool, slots[place])
    tally.purge_cutoff = tally.cutoff
    if kept < count:
        sizes[COUNT] = kept
        for place in range((kept - 2) >> 2, -1, -1):
            _sift_down(pool, place, keys[place], slots[place])


@kernel
def cut_off(pool: BoxList, tally: Any, is_refuted: bool) -> None:
    purge(pool, tally, Test.FEASIBILITY if is_refuted else Test.CUTOFF)


@kernel
def insert_records(
    pool: BoxList, records: Floats, bounds: Floats, stages: NDArray[np.int8]
) -> None:
    """The caller has checked that there is room."""
    for box in range(len(records)):
        if stages[box] == OPEN:
            key = OPEN_BAND + (ordered_bits(bounds[box]) >> 3)
        else:
            key = SETTLED_BAND + box if stages[box] == SETTLED else FINISHED_BAND
        store_box(pool, key, records[box], bounds[box])


@kernel
def remove_sample(
    pool: BoxList, stage: int, records: Floats, bounds: Floats, keys: NDArray[np.int64]
) -> None:
    """Takes boxes up to `stage` from all over the heap, which must have enough."""
    for box in range(len(records)):
        place = int((box + 1) * 0.6180339887498949 % 1.0 * pool.sizes[COUNT])
        while stage_of(pool.keys[place]) > stage:
            place = (place - 1) >> 2
        key, slot = pool.keys[place], pool.slots[place]
        while place > 0:
            parent = (place - 1) >> 2
            pool.keys[place], pool.slots[place] = pool.keys[parent], pool.slots[parent]
            place = parent
        pool.keys[0], pool.slots[0] = key, slot
        bounds[box], keys[box] = remove_first(pool, records[box]), key
