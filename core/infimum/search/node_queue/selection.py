"""Which box goes next, and when a box is finished."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import WIDTH, Floats, any_lane, load, spread, store, where
from infimum.interval.rounding import INF
from infimum.runtime.compilation import compiled, inlined
from infimum.runtime.system import atomic_add, ordered_bits
from infimum.search.branching.direction import has_wider_side, is_settled
from infimum.search.contractors.table import Test
from infimum.search.node_queue.heap import (
    DIVING_BAND,
    FINISHED_BAND,
    OPEN_BAND,
    SETTLED_BAND,
    claim_slot,
    free_slot,
    lock,
    pop,
    push,
    stage_of,
    unlock,
)
from infimum.search.nodes.gate import cuts_off
from infimum.search.nodes.rules import Selection, Stop
from infimum.search.nodes.state import (
    AS_IS,
    CENTRE_UPPER,
    COUNT,
    DIRECTION,
    FINISHED,
    GAP_LOWER,
    KEPT,
    LOWER,
    OPEN,
    SERIAL,
    SETTLED,
    SPLIT_SUPPORT,
    STAGE,
    UPPER,
    VERDICT,
    Batch,
    BoxList,
)

# Beyond this share of its memory a list is searched depth first, which keeps it from growing.
_NEARLY_FULL = 0.9
# `auto` bounds a box again, unsplit, if the tests left less than this share of it.
WELL_SHRUNK = 0.25
# Between dives, the hybrid rule spends this many times the last one's work, and a tenth of all.
_BETWEEN_DIVES = 4


@compiled
def take(
    rules: Any, tally: Any, slots: NDArray[np.int64], pool: BoxList, wanted: int, stage: int
) -> int:
    """Under the lock: takes up to `wanted` of the first boxes, none past `stage`."""
    count = 0
    while count < wanted and pool.sizes[COUNT] and stage_of(pool.keys[0]) <= stage:
        slot = pop(pool)
        if rules.cutoff and cuts_off(tally, pool.bounds[slot], Test.CUTOFF):
            free_slot(pool, slot)
        else:
            slots[count] = slot
            count += 1
    tally.slots_held = count * rules.parts
    for extra in range(count, tally.slots_held):
        slots[extra] = claim_slot(pool)
    return count


@compiled
def load_taken(batch: Batch, slots: NDArray[np.int64], pool: BoxList, count: int) -> None:
    data = batch.data
    for lane in range(count):
        data[VERDICT, lane], data[KEPT, lane], data[UPPER, lane] = 0.0, 1.0, INF
        data[GAP_LOWER, lane], data[SPLIT_SUPPORT, lane] = math.nan, -INF
        record = pool.records[slots[lane]]
        for column in range(len(record)):
            data[pool.first_row + column, lane] = record[column]


@compiled
def assign_stages(batch: Batch, rules: Any, tally: Any, count: int) -> None:
    """The termination rule."""
    data = batch.data
    for lane in range(0, count, WIDTH):
        narrow = ~has_wider_side(batch, rules, lane, rules.x_tolerance)
        is_point = narrow & ~has_wider_side(batch, rules, lane, 0.0) if any_lane(narrow) else narrow
        flat = load(data, (UPPER, lane)) - load(data, (LOWER, lane)) <= rules.abs_tolerance
        unfinished = spread(OPEN)
        if rules.stop == Stop.GAP:
            settled = is_settled(batch, tally, lane)
            finished = settled if rules.value_only else settled & narrow
            unfinished = unfinished if rules.value_only else where(settled, SETTLED, OPEN)
        elif rules.stop == Stop.BOTH:
            finished = narrow & flat
        else:
            finished = narrow if rules.stop == Stop.WIDTH else flat
        # A box that shrank well has a bound from before it did, and may well shrink further.
        again = load(data, (KEPT, lane)) < (WELL_SHRUNK if rules.adaptive else 0.0)
        finished = (finished | is_point) & ~again
        store(data, (STAGE, lane), where(finished, FINISHED, unfinished))
        direction = load(data, (DIRECTION, lane))
        store(data, (DIRECTION, lane), where(again | is_point, AS_IS, direction))


@inlined
def _promise(data: Floats, lane: int) -> float:
    """The lower bound, with ties broken by the value at the centre."""
    lower, centre = data[LOWER, lane], data[CENTRE_UPPER, lane]
    nudge = 1e-9 * (centre - lower)
    return lower + nudge if 0.0 < nudge < INF else lower


@inlined
def _rank(data: Floats, lane: int, count: int) -> int:
    """How many open boxes of the batch are more promising than this one."""
    promise, rank = _promise(data, lane), 0
    for other in range(count):
        theirs = _promise(data, other)
        ahead = theirs < promise or (theirs == promise and other < lane)
        rank += ahead and data[STAGE, other] == OPEN
    return rank


@compiled
def _assign_keys(
    batch: Batch, rules: Any, tally: Any, keys: NDArray[np.int64], pool: BoxList, count: int
) -> None:
    """The selection rule."""
    data, selection = batch.data, rules.selection
    if pool.sizes[COUNT] > _NEARLY_FULL * len(pool.keys):
        selection = Selection.DEPTH_FIRST.value
    # The hybrid rule (Lima) follows one line of descent to its end, then returns to best first.
    diving = selection == Selection.HYBRID and tally.nodes >= tally.dive_due
    dive_goes_on = False
    serial = atomic_add(pool.sizes, SERIAL, count) + count

    for lane in range(count):
        lower = data[LOWER, lane]
        if data[STAGE, lane] == FINISHED:
            key = FINISHED_BAND
            if data[DIRECTION, lane] == AS_IS:
                tally.floor = min(tally.floor, lower)
        elif data[STAGE, lane] == SETTLED:
            key = SETTLED_BAND + serial - lane  # oldest first, so that all narrow evenly
        elif selection == Selection.DEPTH_FIRST or (lower == -INF and rules.adaptive):
            key = DIVING_BAND - serial + _rank(data, lane, count)
        elif diving and _rank(data, lane, count) == 0:
            key, dive_goes_on = DIVING_BAND - serial, True
        elif selection == Selection.BREADTH_FIRST:
            key = OPEN_BAND + serial - lane
        elif selection == Selection.REJECTION_INDEX:
            # Casado and Garcia's index: the share of the box's range that is under the incumbent.
            index = (tally.known_best - lower) / (data[UPPER, lane] - lower)
            key = OPEN_BAND + (ordered_bits(-index if index == index else -1.0) >> 3)
        else:
            key = OPEN_BAND + (ordered_bits(_promise(data, lane)) >> 3)
        keys[lane] = key

    if diving and not dive_goes_on:
        dive_work = tally.nodes - tally.dive_due
        tally.dive_due = tally.nodes + _BETWEEN_DIVES * dive_work + tally.nodes // 10


@compiled
def put_back(
    batch: Batch,
    rules: Any,
    tally: Any,
    slots: NDArray[np.int64],
    keys: NDArray[np.int64],
    pool: BoxList,
    count: int,
) -> None:
    """Stores the batch. Only the heap's own work is done under the lock."""
    _assign_keys(batch, rules, tally, keys, pool, count)
    data = batch.data
    for lane in range(count):
        pool.bounds[slots[lane]] = data[LOWER, lane]
        record = pool.records[slots[lane]]
        for column in range(len(record)):
            record[column] = data[pool.first_row + column, lane]
    lock(pool.sizes)
    for lane in range(count):
        push(pool, keys[lane], slots[lane])
    for unused in range(count, tally.slots_held):
        free_slot(pool, slots[unused])
    unlock(pool.sizes)
