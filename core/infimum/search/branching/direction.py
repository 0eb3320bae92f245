"""Which coordinate to split: rules A to E of Csendes and Ratz."""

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
    Searcher,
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
def is_wider(s: Searcher, variable: int, side: Span, tolerance: Pack) -> Mask:
    """Whether a side can be split and is wider than `tolerance`, or than its relative floor."""
    floor = where(tolerance > 0.0, s.rules.x_floor * absolute(side).lo, 0.0)
    return splittable_width(s.domain, variable, side) > maximum(tolerance, floor)


@compiled
def has_wider_side(s: Searcher, lane: int, tolerance: float) -> Mask:
    least = spread(tolerance)
    found = least < 0.0
    for variable in range(len(s.domain)):
        found = found | is_wider(s, variable, read(s.batch.boxes, variable, lane), least)
    return found


@inlined
def is_settled(s: Searcher, lane: int) -> Mask:
    """Whether splitting a box can do no more for the gap.

    Either its bound closes the gap, or only the rounding error at its centre keeps that open.
    """
    lower, centre = load(s.batch.data, (LOWER, lane)), at_centre(s.batch.data, lane)
    noise = centre.hi - centre.lo
    in_noise = (noise < INF) & (lower >= centre.lo - noise) & (centre.lo < s.tally.settled_above)
    return (lower >= s.tally.settled_above) | (in_noise & is_feasible(s.batch.data, lane))


@compiled
def narrowest_worth_splitting(s: Searcher, lane: int) -> Pack:
    """Once only a box's width is wanting, sides that are already narrow enough are left alone."""
    tolerance, stop = s.rules.x_tolerance, s.rules.stop
    too_wide = has_wider_side(s, lane, tolerance)
    if stop == Stop.GAP:
        too_wide = too_wide & is_settled(s, lane)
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
def plan_splits(s: Searcher, count: int) -> None:
    """Chooses a direction for each box that has none. Ties go to the first coordinate."""
    batch, rule = s.batch, s.rules.direction
    needs_slopes = rule != Direction.A and rule != Direction.D
    for lane in range(0, count, WIDTH):
        narrowest = narrowest_worth_splitting(s, lane)
        best, best_blind = spread(-1.0), spread(-1.0)
        choice, blind_choice = spread(AS_IS), spread(AS_IS)
        for variable in range(len(s.domain)):
            side = read(batch.boxes, variable, lane)
            eligible = is_wider(s, variable, side, narrowest)
            merit = _merit(rule, side, read(batch.gradients, variable, lane))
            better = eligible & (merit > best)
            best, choice = where(better, merit, best), where(better, float(variable), choice)
            merit = _blind_merit(s.domain, variable, side)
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
def plan_by_curvature(s: Searcher, lane: int, smooth: Mask) -> None:
    """Rule E, while the pack's Hessian is at hand. Other boxes are left to rule C."""
    batch, n = s.batch, len(s.domain)
    narrowest = narrowest_worth_splitting(s, lane)
    best, choice = spread(0.0), spread(AS_IS)
    for i in range(n):
        slope = exactly(0.0)
        for j in range(n):
            slope = add(slope, mul(read(s.curvature.hessian, i * n + j, 0), offset(batch, j, lane)))
        slope = add(read(s.spare, i, lane), mul(exactly(0.5), slope))
        side = read(batch.boxes, i, lane)
        merit = _merit(Direction.E.value, side, slope)
        better = is_wider(s, i, side, narrowest) & (merit > best)
        best, choice = where(better, merit, best), where(better, float(i), choice)
    store(batch.data, (DIRECTION, lane), where(smooth & (best < INF), choice, AS_IS))
