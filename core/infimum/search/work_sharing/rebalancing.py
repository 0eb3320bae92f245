"""Rebalancing, without a return to Python: a busy thread puts boxes on a tray for an idle one.

The tray is filled only while a thread waits that has room for it, and such a thread empties it when
it stops waiting. Both happen under one lock, so between slices every box is in a list.
"""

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
    COUNT,
    HUNGRY,
    IDLE,
    ON_TRAY,
    OTHER_TAKERS,
    PAUSE,
    SHARED_BY,
    TRAY_LOCK,
    BoxList,
    Searcher,
    Tray,
)

# A list is shared with a thread that has none once it has this many boxes to work on.
_WORTH_SHARING = 16
_SPINS_BEFORE_NAPS = 1_000
_LONGEST_NAP = 500  # microseconds

# Columns of `Tray.keys`. The last two are scratch, for the boxes that the giver keeps.
_GIVEN, _KEPT, _KEPT_SLOT = range(3)
KEY_COLUMNS = 3


@inlined
def share_if_wanted(s: Searcher, pool: BoxList, stage: int) -> None:
    board = s.board
    if _awaits_boxes(s) and pool.sizes[stage] >= _WORTH_SHARING:
        acquire(board, TRAY_LOCK)
        if _awaits_boxes(s):
            count = min(pool.sizes[stage] // 2, len(s.tray.keys))
            _fill(s.tray, pool, count)
            atomic_exchange(board, ON_TRAY, count)
        release(board, TRAY_LOCK)


@compiled
def wait_for_boxes(s: Searcher, pool: BoxList, stage: int) -> bool:
    """Whether to look at the list again. No boxes can come once every thread is idle."""
    board, is_shared = s.board, pool.sizes[SHARED_BY] > 1
    room = len(pool.keys) - pool.sizes[COUNT] - s.batch.data.shape[1]
    is_hungry = int(not is_shared and room >= len(s.tray.keys))
    atomic_add(board, HUNGRY, is_hungry)
    atomic_add(board, IDLE, 1)
    turns = 0
    while not (
        (is_hungry and atomic_read(board, ON_TRAY))
        or (is_shared and atomic_read(pool.sizes, stage) >= _WORTH_SHARING)
        or _is_over(s)
    ):
        turns += 1
        if turns > _SPINS_BEFORE_NAPS:
            nap(min(10 * (turns - _SPINS_BEFORE_NAPS), _LONGEST_NAP))

    acquire(board, TRAY_LOCK)
    is_over = _is_over(s)
    if is_hungry:
        _empty(s.tray, pool, atomic_exchange(board, ON_TRAY, 0))
    atomic_add(board, IDLE, -1)
    atomic_add(board, HUNGRY, -is_hungry)
    release(board, TRAY_LOCK)
    return not is_over


@inlined
def _awaits_boxes(s: Searcher) -> bool:
    return atomic_read(s.board, HUNGRY) != 0 and not atomic_read(s.board, ON_TRAY)


@inlined
def _is_over(s: Searcher) -> bool:
    board = s.board
    is_dry = atomic_read(board, IDLE) > board[OTHER_TAKERS] and not atomic_read(board, ON_TRAY)
    return is_dry or atomic_read(board, PAUSE) != 0 or now() > s.tally.deadline


@compiled
def _fill(tray: Tray, pool: BoxList, count: int) -> None:
    """With every second one of the first boxes, so that both threads get promising ones."""
    for place in range(count):
        tray.keys[place, _KEPT] = pool.keys[0]
        tray.keys[place, _KEPT_SLOT] = pop(pool)
        tray.keys[place, _GIVEN] = pool.keys[0]
        tray.bounds[place] = remove_first(pool, tray.records[place])
    for place in range(count):
        push(pool, tray.keys[place, _KEPT], tray.keys[place, _KEPT_SLOT])


@inlined
def _empty(tray: Tray, pool: BoxList, count: int) -> None:
    for place in range(count):
        store_box(pool, tray.keys[place, _GIVEN], tray.records[place], tray.bounds[place])
