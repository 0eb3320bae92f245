"""The one gate through which a box shrinks or is dropped.

Each call names its `Test`, whose entry in `contractors.table` says why the step is sound. The gate
itself only intersects: a box never grows, and a NaN in a limit takes nothing from it.
"""

from typing import Any

import numpy as np

from infimum.interval.arithmetic import Span, choose, is_empty, meet, read, write
from infimum.interval.lanes import Floats, Mask, Pack, floor, load, store, where
from infimum.interval.rounding import INF
from infimum.runtime.compilation import compiled, inlined
from infimum.search.contractors.table import Test
from infimum.search.nodes.batch import copy_lane, only_lane
from infimum.search.nodes.state import INTEGER, KEPT, KIND, VERDICT, Batch

# Shrinking a side that is already this share of `x_tolerance` does not count as progress. A
# smaller share would bound boxes again that are narrow enough.
_NEGLIGIBLE = 1e-4


@inlined
def verdict_after(verdict: Pack, doomed: Mask, test: Test) -> Pack:
    """The first test to remove a box gets the credit."""
    return where(doomed & (verdict == 0.0), float(test.value), verdict)


@inlined
def remove(data: Floats, lane: int, doomed: Mask, test: Test) -> None:
    store(data, (VERDICT, lane), verdict_after(load(data, (VERDICT, lane)), doomed, test))


@inlined
def remove_box(data: Floats, lane: int, test: Test) -> None:
    pack, own = only_lane(lane)
    remove(data, pack, own, test)


@inlined
def shrink(
    batch: Batch, rules: Any, variable: int, lane: int, valid: Mask, limit: Span, test: Test
) -> None:
    """Where `valid`, narrows a side to `limit`, and removes the box if nothing is left."""
    old = read(batch.boxes, variable, lane)
    new = meet(old, limit)
    if batch.domain[variable, KIND] == INTEGER:
        new = Span(-floor(-new.lo), floor(new.hi))
    remove(batch.data, lane, valid & is_empty(new), test)
    new = choose(valid & ~is_empty(new), new, old)
    write(batch.boxes, variable, lane, new)

    before, after = old.hi - old.lo, new.hi - new.lo
    counts = (after < before) & (before > _NEGLIGIBLE * rules.x_tolerance)
    kept = load(batch.data, (KEPT, lane))
    store(batch.data, (KEPT, lane), where(counts, kept * (after / before), kept))
    if len(batch.supports):
        # A support bounds the cost on a face, and says nothing of a face that has moved.
        support = read(batch.supports, variable, lane)
        support = Span(
            where(new.lo > old.lo, -INF, support.lo), where(new.hi < old.hi, -INF, support.hi)
        )
        write(batch.supports, variable, lane, support)


@compiled
def shrink_box(batch: Batch, rules: Any, variable: int, lane: int, limit: Span, test: Test) -> None:
    pack, own = only_lane(lane)
    shrink(batch, rules, variable, pack, own, limit, test)


@compiled
def drop_removed(data: Floats, tally: Any, count: int) -> int:
    """Counts the removed boxes and closes up the rest, so that no more is spent on the former."""
    for lane in range(count - 1, -1, -1):
        verdict = int(data[VERDICT, lane])
        if verdict:
            tally.removed[verdict] += 1
            count -= 1
            if lane < count:
                copy_lane(data, count, lane)
    return count


@inlined
def cuts_off(tally: Any, bound: float, test: Test) -> bool:
    """Whether a stored box with this bound is to go. If so, it is counted."""
    is_beaten = bound > tally.cutoff
    tally.removed[test.value] += is_beaten
    return is_beaten


def within(box: Floats, limits: Floats, test: Test) -> Floats:
    """The part of a box in each of `limits`, for the steps that run in Python."""
    assert test.entry.counted_as == "", "a step that is counted must go through a kernel's gate"
    lower, upper = np.fmax(limits[..., 0], box[:, 0]), np.fmin(limits[..., 1], box[:, 1])
    return np.stack([lower, upper], axis=-1)
