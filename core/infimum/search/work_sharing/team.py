"""Dominguez's parallel scheme: threads run different tests on the same boxes.

The leader owns the list. Each round it copies its batch to the helpers, runs its own tests, and
then keeps only what every thread has kept.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from infimum.interval.arithmetic import read
from infimum.interval.lanes import WIDTH, Floats, load
from infimum.runtime.compilation import compiled, inlined
from infimum.runtime.system import (
    atomic_add,
    atomic_exchange,
    atomic_read,
    wait_for,
    yield_core,
)
from infimum.search.contractors.table import Test
from infimum.search.nodes.gate import drop_removed, remove_box, shrink
from infimum.search.nodes.state import (
    AS_IS,
    DIRECTION,
    GAP_LOWER,
    GAP_UPPER,
    LOWER,
    ORIGIN,
    PAUSE,
    SCALAR_ROWS,
    UPPER,
    VERDICT,
    Batch,
    Team,
)

# Entries of `Team.signals`. After them comes each helper's number of boxes.
_ROUND, _DONE, _HELPERS_BOXES = range(3)
SIGNAL_ENTRIES = 8


@compiled
def hand_out(batch: Batch, team: Team, count: int) -> None:
    data, batches, signals = batch.data, team.batches, team.signals
    for lane in range(count):
        data[ORIGIN, lane] = lane
    for helper in range(len(batches)):
        signals[_HELPERS_BOXES + helper] = count
        for row in range(SCALAR_ROWS + 2 * len(batch.domain)):
            for lane in range(count):
                batches[helper, row, lane] = data[row, lane]
    atomic_exchange(signals, _DONE, 0)
    atomic_add(signals, _ROUND, 1)


@compiled
def receive(rules: Any, tally: Any, shared_state: NDArray[np.int64], team: Team) -> int:
    """A helper waits for the next round. Returns its number of boxes, or -1 once the slice ends."""
    spins = 0
    while atomic_read(team.signals, _ROUND) == tally.rounds:
        if atomic_read(shared_state, PAUSE):
            return -1
        spins += 1
        if spins > 2_000:
            yield_core()
    tally.rounds += 1
    return team.signals[_HELPERS_BOXES + rules.helper - 1]


@inlined
def report(rules: Any, team: Team, count: int) -> None:
    team.signals[_HELPERS_BOXES + rules.helper - 1] = count
    atomic_add(team.signals, _DONE, 1)


@compiled
def collect(batch: Batch, rules: Any, tally: Any, spare: Floats, team: Team, count: int) -> int:
    data, batches = batch.data, team.batches
    wait_for(team.signals, _DONE, len(batches))
    for helper in range(len(batches)):
        for lane in range(count):
            _take_findings(
                batch, spare, lane, batches[helper], team.signals[_HELPERS_BOXES + helper]
            )
        for lane in range(0, count, WIDTH):
            standing = load(data, (VERDICT, lane)) == 0.0
            for i in range(len(batch.domain)):
                shrink(batch, rules, i, lane, standing, read(spare, i, lane), Test.ELSEWHERE)
    return drop_removed(data, tally, count)


@inlined
def _take_findings(
    batch: Batch, spare: Floats, lane: int, theirs: Floats, their_count: int
) -> None:
    """Puts a helper's copy of the box into `spare`, and adopts its bounds and its planned split."""
    data, twin = batch.data, 0
    while twin < their_count and theirs[ORIGIN, twin] != data[ORIGIN, lane]:
        twin += 1
    if twin == their_count:
        remove_box(data, lane, Test.ELSEWHERE)
        return
    data[LOWER, lane] = max(data[LOWER, lane], theirs[LOWER, twin])
    data[UPPER, lane] = min(data[UPPER, lane], theirs[UPPER, twin])
    if theirs[DIRECTION, twin] != AS_IS:
        for row in (DIRECTION, GAP_LOWER, GAP_UPPER):
            data[row, lane] = theirs[row, twin]
    for i in range(len(batch.domain)):
        for end in range(2):
            spare[i, end, lane] = theirs[SCALAR_ROWS + 2 * i + end, twin]
