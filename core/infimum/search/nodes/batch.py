"""What is known of the boxes of a batch."""

import numpy as np

from infimum.interval.arithmetic import Span, absolute, read
from infimum.interval.lanes import (
    WIDTH,
    Floats,
    Mask,
    Pack,
    load,
    maximum,
    spread,
    store,
    where,
)
from infimum.interval.regularity import CONTINUOUS
from infimum.interval.rounding import INF
from infimum.runtime.compilation import inlined
from infimum.search.nodes.state import INNER_LOWER, INNER_UPPER, KIND, LOWER, REGULARITY, UNDECIDED

_LANE_NUMBERS = np.arange(float(WIDTH))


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
def in_use(lane: int, count: int) -> Mask:
    return load(_LANE_NUMBERS, 0) < float(count - lane)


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
def copy_lane(data: Floats, source: int, target: int) -> None:
    for row in range(len(data)):
        data[row, target] = data[row, source]
