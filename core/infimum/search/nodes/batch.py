"""Shrinking, removing and moving the boxes of a batch."""

from typing import Any

import numpy as np

from infimum.interval.arithmetic import Span, absolute, choose, is_empty, meet, read, write
from infimum.interval.lanes import (
    WIDTH,
    Floats,
    Mask,
    Pack,
    floor,
    load,
    maximum,
    spread,
    store,
    where,
)
from infimum.interval.regularity import CONTINUOUS
from infimum.interval.rounding import INF
from infimum.runtime.compilation import compiled, inlined
from infimum.search.nodes.rules import Test
from infimum.search.nodes.state import (
    INNER_LOWER,
    INNER_UPPER,
    KEPT,
    KIND,
    LOWER,
    REGULARITY,
    UNDECIDED,
    VERDICT,
    Batch,
)

# Shrinking a side that is already this share of `x_tolerance` does not count as progress.
_NEGLIGIBLE = 1e-4
_LANE_NUMBERS = np.arange(float(WIDTH))


@inlined
def remove(data: Floats, lane: int, doomed: Mask, test: Test) -> None:
    """The first test to remove a box gets the credit."""
    verdict = load(data, (VERDICT, lane))
    store(data, (VERDICT, lane), where(doomed & (verdict == 0.0), float(test.value), verdict))


@inlined
def raise_lower(data: Floats, lane: int, valid: Mask, bound: Pack) -> None:
    lower = load(data, (LOWER, lane))
    store(data, (LOWER, lane), where(valid, maximum(bound, lower), lower))


@inlined
def has_slopes(data: Floats, lane: int) -> Mask:
    """Where the mean value theorem holds with the stored gradient."""
    return load(data, (REGULARITY, lane)) <= CONTINUOUS


@inlined
def is_feasible(data: Floats, lane: int) -> Mask:
    """Where no constraint can be active, as every test that assumes a free minimizer needs."""
    return load(data, (UNDECIDED, lane)) == 0.0


@inlined
def only_lane(lane: int) -> tuple[int, Mask]:
    """The first lane of a box's pack, and a mask that picks the box from it."""
    return lane - lane % WIDTH, load(_LANE_NUMBERS, 0) == float(lane % WIDTH)


@inlined
def is_interior(domain: Floats, variable: int, side: Span) -> tuple[Mask, Mask]:
    """Whether a point at each end of a side could surely move a little further out."""
    if domain[variable, KIND]:
        return side.lo > INF, side.hi > INF
    return side.lo > domain[variable, INNER_LOWER], side.hi < domain[variable, INNER_UPPER]


@inlined
def is_bounded(boxes: Floats, lane: int) -> Mask:
    size = spread(0.0)
    for variable in range(len(boxes)):
        size = maximum(size, absolute(read(boxes, variable, lane)).hi)
    return size < INF


@inlined
def shrink(
    batch: Batch, rules: Any, variable: int, lane: int, valid: Mask, limit: Span, test: Test
) -> None:
    """Where `valid`, cuts a side down to `limit`, and removes the box if nothing is left."""
    old = read(batch.boxes, variable, lane)
    new = meet(old, limit)
    if batch.is_integer[variable]:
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


@inlined
def copy_lane(data: Floats, source: int, target: int) -> None:
    for row in range(len(data)):
        data[row, target] = data[row, source]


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
