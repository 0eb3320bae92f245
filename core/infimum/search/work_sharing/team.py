"""Dominguez's parallel scheme: threads run different tests on the same boxes.

The leader owns the list. Each round it copies its batch to the helpers, runs its own tests, and
then keeps only what every thread has kept.
"""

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
from infimum.search.nodes.batch import drop_removed, shrink
from infimum.search.nodes.rules import Test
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
    Searcher,
)

# Entries of `Team.signals`. After them comes each helper's number of boxes.
_ROUND, _DONE, _HELPERS_BOXES = range(3)
SIGNAL_ENTRIES = 8


@compiled
def hand_out(s: Searcher, count: int) -> None:
    data, batches, signals = s.batch.data, s.team.batches, s.team.signals
    for lane in range(count):
        data[ORIGIN, lane] = lane
    for helper in range(len(batches)):
        signals[_HELPERS_BOXES + helper] = count
        for row in range(SCALAR_ROWS + 2 * len(s.domain)):
            for lane in range(count):
                batches[helper, row, lane] = data[row, lane]
    atomic_exchange(signals, _DONE, 0)
    atomic_add(signals, _ROUND, 1)


@compiled
def receive(s: Searcher) -> int:
    """A helper waits for the next round. Returns its number of boxes, or -1 once the slice ends."""
    spins = 0
    while atomic_read(s.team.signals, _ROUND) == s.tally.rounds:
        if atomic_read(s.shared_state, PAUSE):
            return -1
        spins += 1
        if spins > 2_000:
            yield_core()
    s.tally.rounds += 1
    return s.team.signals[_HELPERS_BOXES + s.rules.helper - 1]


@inlined
def report(s: Searcher, count: int) -> None:
    s.team.signals[_HELPERS_BOXES + s.rules.helper - 1] = count
    atomic_add(s.team.signals, _DONE, 1)


@compiled
def collect(s: Searcher, count: int) -> int:
    data, batches = s.batch.data, s.team.batches
    wait_for(s.team.signals, _DONE, len(batches))
    for helper in range(len(batches)):
        for lane in range(count):
            _take_findings(s, lane, batches[helper], s.team.signals[_HELPERS_BOXES + helper])
        for lane in range(0, count, WIDTH):
            standing = load(data, (VERDICT, lane)) == 0.0
            for i in range(len(s.domain)):
                shrink(s.batch, s.rules, i, lane, standing, read(s.spare, i, lane), Test.ELSEWHERE)
    return drop_removed(data, s.tally, count)


@inlined
def _take_findings(s: Searcher, lane: int, theirs: Floats, their_count: int) -> None:
    """Puts a helper's copy of the box into `spare`, and adopts its bounds and its planned split."""
    data, twin = s.batch.data, 0
    while twin < their_count and theirs[ORIGIN, twin] != data[ORIGIN, lane]:
        twin += 1
    if twin == their_count:
        data[VERDICT, lane] = Test.ELSEWHERE.value
        return
    data[LOWER, lane] = max(data[LOWER, lane], theirs[LOWER, twin])
    data[UPPER, lane] = min(data[UPPER, lane], theirs[UPPER, twin])
    if theirs[DIRECTION, twin] != AS_IS:
        for row in (DIRECTION, GAP_LOWER, GAP_UPPER):
            data[row, lane] = theirs[row, twin]
    for i in range(len(s.domain)):
        for end in range(2):
            s.spare[i, end, lane] = theirs[SCALAR_ROWS + 2 * i + end, twin]
