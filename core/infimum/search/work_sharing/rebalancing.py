"""Rebalancing, without a return to Python: a busy thread puts boxes on a buffer for an idle one.

The buffer is filled only while a thread waits that has room for it, and such a thread empties it
when it stops waiting. Both happen under one lock, so between slices every box is in a list.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from infimum.runtime.compilation import compiled, inlined
from infimum.runtime.system import (
    acquire,
    atomic_add,
    atomic_exchange,
    atomic_read,
    nap,
    now,
    release,
)
from infimum.search.node_queue.heap import pop, push, remove_first, store_box
from infimum.search.nodes.state import (
    BUFFER_LOCK,
    COUNT,
    HUNGRY,
    IDLE,
    IN_BUFFER,
    OTHER_TAKERS,
    PAUSE,
    SHARED_BY,
    Batch,
    BoxList,
    Buffer,
)

# A list is shared with a thread that has none once it has this many boxes to work on.
_WORTH_SHARING = 16
_SPINS_BEFORE_NAPS = 1_000
_LONGEST_NAP = 500  # microseconds

# Columns of `Buffer.keys`. The last two are scratch, for the boxes that the giver keeps.
_GIVEN, _KEPT, _KEPT_SLOT = range(3)
KEY_COLUMNS = 3


@inlined
def share_if_wanted(
    shared_state: NDArray[np.int64], buffer: Buffer, pool: BoxList, stage: int
) -> None:
    if _awaits_boxes(shared_state) and pool.sizes[stage] >= _WORTH_SHARING:
        acquire(shared_state, BUFFER_LOCK)
        if _awaits_boxes(shared_state):
            count = min(pool.sizes[stage] // 2, len(buffer.keys))
            _fill(buffer, pool, count)
            atomic_exchange(shared_state, IN_BUFFER, count)
        release(shared_state, BUFFER_LOCK)


@compiled
def wait_for_boxes(
    batch: Batch,
    tally: Any,
    shared_state: NDArray[np.int64],
    buffer: Buffer,
    pool: BoxList,
    stage: int,
) -> bool:
    """Whether to look at the list again. No boxes can come once every thread is idle."""
    is_shared = pool.sizes[SHARED_BY] > 1
    room = len(pool.keys) - pool.sizes[COUNT] - batch.data.shape[1]
    is_hungry = int(not is_shared and room >= len(buffer.keys))
    atomic_add(shared_state, HUNGRY, is_hungry)
    atomic_add(shared_state, IDLE, 1)
    turns = 0
    while not (
        (is_hungry and atomic_read(shared_state, IN_BUFFER))
        or (is_shared and atomic_read(pool.sizes, stage) >= _WORTH_SHARING)
        or _is_over(tally, shared_state)
    ):
        turns += 1
        if turns > _SPINS_BEFORE_NAPS:
            nap(min(10 * (turns - _SPINS_BEFORE_NAPS), _LONGEST_NAP))

    acquire(shared_state, BUFFER_LOCK)
    is_over = _is_over(tally, shared_state)
    if is_hungry:
        _empty(buffer, pool, atomic_exchange(shared_state, IN_BUFFER, 0))
    atomic_add(shared_state, IDLE, -1)
    atomic_add(shared_state, HUNGRY, -is_hungry)
    release(shared_state, BUFFER_LOCK)
    return not is_over


@inlined
def _awaits_boxes(shared_state: NDArray[np.int64]) -> bool:
    return atomic_read(shared_state, HUNGRY) != 0 and not atomic_read(shared_state, IN_BUFFER)


@inlined
def _is_over(tally: Any, shared_state: NDArray[np.int64]) -> bool:
    is_dry = atomic_read(shared_state, IDLE) > shared_state[OTHER_TAKERS] and not atomic_read(
        shared_state, IN_BUFFER
    )
    return is_dry or atomic_read(shared_state, PAUSE) != 0 or now() > tally.deadline


@compiled
def _fill(buffer: Buffer, pool: BoxList, count: int) -> None:
    """With every second one of the first boxes, so that both threads get promising ones."""
    for place in range(count):
        buffer.keys[place, _KEPT] = pool.keys[0]
        buffer.keys[place, _KEPT_SLOT] = pop(pool)
        buffer.keys[place, _GIVEN] = pool.keys[0]
        buffer.bounds[place] = remove_first(pool, buffer.records[place])
    for place in range(count):
        push(pool, buffer.keys[place, _KEPT], buffer.keys[place, _KEPT_SLOT])


@inlined
def _empty(buffer: Buffer, pool: BoxList, count: int) -> None:
    for place in range(count):
        store_box(pool, buffer.keys[place, _GIVEN], buffer.records[place], buffer.bounds[place])
