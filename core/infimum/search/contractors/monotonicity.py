"""The monotonicity test."""

from typing import Any

from infimum.interval.arithmetic import Span, read
from infimum.interval.lanes import WIDTH, Floats, Mask, any_lane, load, maximum, minimum, where
from infimum.interval.regularity import KINKED
from infimum.interval.rounding import INF, LARGEST
from infimum.runtime.compilation import compiled, inlined
from infimum.search.contractors.table import Test
from infimum.search.nodes.batch import has_slopes, is_bounded, is_feasible, is_interior
from infimum.search.nodes.gate import remove, shrink
from infimum.search.nodes.state import INNER_LOWER, INNER_UPPER, KIND, REGULARITY, SLACK, Batch


@inlined
def face(domain: Floats, variable: int, side: Span, lowest: Mask, highest: Mask) -> Span:
    """The limit that leaves only a side's lowest or highest feasible value.

    An infinite end has no face, so all that lies beyond the largest number stands in for one.
    """
    low_end = maximum(side.lo, max(domain[variable, INNER_LOWER], -LARGEST))
    high_end = minimum(side.hi, min(domain[variable, INNER_UPPER], LARGEST))
    return Span(where(highest, high_end, -INF), where(lowest, low_end, INF))


@compiled
def monotonicity_test(batch: Batch, rules: Any, count: int) -> None:
    """Where the cost rises along a coordinate, its least value on the box is on the lower face.

    That face holds no minimizer either if the cost goes on falling beyond it. This needs room
    before the variable's bound and a gradient that holds just outside the box. It also needs a
    bounded box: in another, the cost may approach its infimum with no minimizer at all.
    """
    for lane in range(0, count, WIDTH):
        valid = has_slopes(batch.data, lane) & is_feasible(batch.data, lane)
        extends = (load(batch.data, (REGULARITY, lane)) <= KINKED) & is_bounded(batch.boxes, lane)
        for variable in range(len(batch.domain)):
            slope = read(batch.gradients, variable, lane)
            rising, falling = valid & (slope.lo > 0.0), valid & (slope.hi < 0.0)
            # A slack keeps its range, so that the boxes hold the exact solutions too.
            if any_lane(rising | falling) and batch.domain[variable, KIND] != SLACK:
                side = read(batch.boxes, variable, lane)
                room_below, room_above = is_interior(batch.domain, variable, side)
                falls_beyond = extends & ((rising & room_below) | (falling & room_above))
                remove(batch.data, lane, falls_beyond, Test.MONOTONICITY)
                limit = face(batch.domain, variable, side, rising, falling)
                shrink(batch, rules, variable, lane, valid, limit, Test.MONOTONICITY)
