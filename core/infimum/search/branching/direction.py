"""Which coordinate to split: rules A to E of Csendes and Ratz."""

from typing import Any

from infimum.interval.arithmetic import Span, absolute, add, exactly, midpoint, mul, read, sub
from infimum.interval.lanes import WIDTH, Floats, Mask, Pack, load, maximum, spread, store, where
from infimum.interval.rounding import INF, LARGEST
from infimum.runtime.compilation import compiled, inlined
from infimum.search.bounding.cost import at_centre, offset
from infimum.search.nodes.batch import has_slopes, is_feasible
from infimum.search.nodes.rules import Direction, Stop
from infimum.search.nodes.state import (
    AS_IS,
    DIRECTION,
    FIXED,
    KIND,
    LOWER,
    OUTER_LOWER,
    OUTER_UPPER,
    SLACK,
    Batch,
    Taylor,
)


@inlined
def splittable_width(domain: Floats, variable: int, side: Span) -> Pack:
    """The side's width, or 0 if its variable is fixed or no number lies strictly inside it."""
    middle = midpoint(side)
    unbounded = ((side.lo == -INF) & (side.hi > -LARGEST)) | (
        (side.hi == INF) & (side.lo < LARGEST)
    )
    splittable = ((side.lo < middle) & (middle < side.hi)) | unbounded
    return spread(0.0) if domain[variable, FIXED] else where(splittable, side.hi - side.lo, 0.0)


@inlined
def is_wider(domain: Floats, rules: Any, variable: int, side: Span, tolerance: Pack) -> Mask:
    """Whether a side can be split and is wider than `tolerance`, or than its relative floor."""
    floor = where(tolerance > 0.0, rules.x_floor * absolute(side).lo, 0.0)
    return splittable_width(domain, variable, side) > maximum(tolerance, floor)


@compiled
def has_wider_side(batch: Batch, rules: Any, lane: int, tolerance: float) -> Mask:
    least = spread(tolerance)
    found = least < 0.0
    for variable in range(len(batch.domain)):
        found = found | is_wider(
            batch.domain, rules, variable, read(batch.boxes, variable, lane), least
        )
    return found


@inlined
def is_settled(batch: Batch, tally: Any, lane: int) -> Mask:
    """Whether splitting a box can do no more for the gap.

    Either its bound closes the gap, or only the rounding error at its centre keeps that open.
    """
    lower, centre = load(batch.data, (LOWER, lane)), at_centre(batch.data, lane)
    noise = centre.hi - centre.lo
    in_noise = (noise < INF) & (lower >= centre.lo - noise) & (centre.lo < tally.settled_above)
    return (lower >= tally.settled_above) | (in_noise & is_feasible(batch.data, lane))


@compiled
def narrowest_worth_splitting(batch: Batch, rules: Any, tally: Any, lane: int) -> Pack:
    """Once only a box's width is wanting, sides that are already narrow enough are left alone."""
    tolerance, stop = rules.x_tolerance, rules.stop
    too_wide = has_wider_side(batch, rules, lane, tolerance)
    if stop == Stop.GAP:
        too_wide = too_wide & is_settled(batch, tally, lane)
    return where(too_wide, 0.0 if stop == Stop.RANGE else tolerance, 0.0)


@inlined
def _merit(rule: int, side: Span, slope: Span) -> Pack:
    width = side.hi - side.lo
    if rule == Direction.A:
        return width
    if rule == Direction.B:
        return (slope.hi - slope.lo) * width
    if rule == Direction.D:
        nearest = absolute(side).lo
        return where(nearest > 0.0, width / nearest, width)
    variation = mul(slope, sub(side, exactly(midpoint(side))))
    return variation.hi - variation.lo


@inlined
def _blind_merit(domain: Floats, variable: int, side: Span) -> Pack:
    """The side's share of its variable's range; without a range, of the side's own size."""
    span = domain[variable, OUTER_UPPER] - domain[variable, OUTER_LOWER]
    size = absolute(side)
    if domain[variable, KIND] == SLACK:
        return side.hi - side.lo
    if span < INF:
        return (side.hi - side.lo) / span
    # Of two infinite sides, the one that starts nearer 0 goes first.
    return where(size.hi < INF, (side.hi - side.lo) / (1.0 + size.hi), 2.0 + 1.0 / (1.0 + size.lo))


@compiled
def plan_splits(batch: Batch, rules: Any, tally: Any, count: int) -> None:
    """Chooses a direction for each box that has none. Ties go to the first coordinate."""
    rule = rules.direction
    needs_slopes = rule != Direction.A and rule != Direction.D
    for lane in range(0, count, WIDTH):
        narrowest = narrowest_worth_splitting(batch, rules, tally, lane)
        best, best_blind = spread(-1.0), spread(-1.0)
        choice, blind_choice = spread(AS_IS), spread(AS_IS)
        for variable in range(len(batch.domain)):
            side = read(batch.boxes, variable, lane)
            eligible = is_wider(batch.domain, rules, variable, side, narrowest)
            merit = _merit(rule, side, read(batch.gradients, variable, lane))
            better = eligible & (merit > best)
            best, choice = where(better, merit, best), where(better, float(variable), choice)
            merit = _blind_merit(batch.domain, variable, side)
            better = eligible & (merit > best_blind)
            best_blind = where(better, merit, best_blind)
            blind_choice = where(better, float(variable), blind_choice)
        informed = (best > 0.0) & (best < INF)
        if needs_slopes:
            informed = informed & has_slopes(batch.data, lane) & is_feasible(batch.data, lane)
        planned = load(batch.data, (DIRECTION, lane))
        choice = where(informed, choice, blind_choice)
        store(batch.data, (DIRECTION, lane), where(planned == AS_IS, choice, planned))


@compiled
def plan_by_curvature(
    batch: Batch, rules: Any, tally: Any, taylor: Taylor, lane: int, smooth: Mask
) -> None:
    """Rule E. Other boxes are left to rule C."""
    n = len(batch.domain)
    narrowest = narrowest_worth_splitting(batch, rules, tally, lane)
    best, choice = spread(0.0), spread(AS_IS)
    for i in range(n):
        slope = exactly(0.0)
        for j in range(n):
            slope = add(slope, mul(read(taylor.hessian, i * n + j, 0), offset(batch, j, lane)))
        slope = add(read(taylor.slopes, i, lane), mul(exactly(0.5), slope))
        side = read(batch.boxes, i, lane)
        merit = _merit(Direction.E.value, side, slope)
        better = is_wider(batch.domain, rules, i, side, narrowest) & (merit > best)
        best, choice = where(better, merit, best), where(better, float(i), choice)
    store(batch.data, (DIRECTION, lane), where(smooth & (best < INF), choice, AS_IS))
