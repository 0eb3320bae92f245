"""The tests that need a Hessian: concavity, Taylor's second order and Newton."""

import math

from infimum.interval.arithmetic import (
    Span,
    add,
    between,
    choose,
    div,
    exactly,
    is_empty,
    meet,
    mul,
    neg,
    read,
    sqrt,
    square,
    write,
)
from infimum.interval.lanes import WIDTH, Mask, Pack, any_lane, load, maximum, spread, store, where
from infimum.interval.regularity import SMOOTH
from infimum.interval.reverse import narrow_factor
from infimum.interval.rounding import INF, add_down, add_up
from infimum.runtime.compilation import compiled, inlined
from infimum.search.bounding.cost import offset, shrink_to_step, without_term
from infimum.search.branching.direction import plan_by_curvature
from infimum.search.contractors.monotonicity import face
from infimum.search.contractors.newton import (
    gauss_seidel,
    is_convex,
    is_free,
    precondition,
    set_free,
    set_up_system,
    step_radius,
)
from infimum.search.nodes.batch import (
    is_bounded,
    is_feasible,
    is_interior,
    raise_lower,
    remove,
    shrink,
)
from infimum.search.nodes.rules import Direction, Test
from infimum.search.nodes.state import (
    CENTRE_LOWER,
    DIRECTION,
    FIXED,
    GAP_LOWER,
    GAP_UPPER,
    INNER_LOWER,
    INNER_UPPER,
    KIND,
    Searcher,
)
from infimum.tape.forward import forward
from infimum.tape.gradient import gradient
from infimum.tape.hessian import hessian

# A narrower gap than this share of a side is not worth a split of its own.
_WORTHWHILE_GAP = 0.1
# A cost that is convex throughout shows it on the first boxes.
_NODES_WORTH_A_CONVEXITY_TEST = 16


@compiled
def prepare_hessians(s: Searcher, count: int) -> None:
    """After `evaluate_centres`: the gradients at the centres, into `spare`, and on the boxes."""
    gradient(s.tape, s.at_points, count, s.spare)
    forward(s.tape, s.on_boxes, s.batch.boxes, count)
    gradient(s.tape, s.on_boxes, count, s.batch.gradients)


@inlined
def is_smooth(s: Searcher, lane: int) -> Mask:
    on_box, at_centre = load(s.on_boxes.regularity, lane), load(s.at_points.regularity, lane)
    return (on_box == SMOOTH) & (at_centre == SMOOTH)


@compiled
def second_order_tests(s: Searcher, count: int) -> None:
    """After `evaluate_centres`, with each centre still inside its box."""
    prepare_hessians(s, count)
    s.tally.gradient_evaluations += count
    s.tally.hessian_evaluations += count
    for lane in range(0, count, WIDTH):
        smooth = is_smooth(s, lane)
        if not any_lane(smooth):
            continue
        hessian(s.tape, s.on_boxes, s.curvature, lane)
        bounded, free = is_bounded(s.batch.boxes, lane), smooth & is_feasible(s.batch.data, lane)
        if s.rules.direction == Direction.E:
            plan_by_curvature(s, lane, free)
        if s.rules.newton and s.rules.adaptive and s.tally.nodes <= _NODES_WORTH_A_CONVEXITY_TEST:
            _close_in_if_convex(s, lane, free & bounded)
        if s.rules.taylor2:
            _reduce_by_second_order(s, lane, smooth)
        if s.rules.concavity:
            _concavity_test(s, lane, free & bounded)
        if s.rules.newton and any_lane(free):
            _newton_step(s, lane, free, bounded)


@compiled
def _concavity_test(s: Searcher, lane: int, valid: Mask) -> None:
    """Where the cost is strictly concave along a coordinate, a minimizer is at a bound of it."""
    n = len(s.domain)
    for i in range(n):
        concave = valid & (read(s.curvature.hessian, i * n + i, 0).hi < 0.0)
        if any_lane(concave):
            side = read(s.batch.boxes, i, lane)
            room_below, room_above = is_interior(s.domain, i, side)
            remove(s.batch.data, lane, concave & room_below & room_above, Test.CONCAVITY)
            limit = face(s.domain, i, side, room_above, room_below)
            shrink(s.batch, s.rules, i, lane, concave, limit, Test.CONCAVITY)


@compiled
def _close_in_if_convex(s: Searcher, lane: int, valid: Mask) -> None:
    """Even in a box that touches the bounds, a strictly convex cost is least where it is flat."""
    algebra, n = s.algebra, len(s.domain)
    for i in range(n):
        set_free(algebra, i, spread(s.domain[i, KIND] + s.domain[i, FIXED]) == 0.0)
    set_up_system(algebra, s.batch, s.spare, s.curvature.hessian, lane)
    valid = valid & is_convex(algebra)
    if not any_lane(valid):
        return
    precondition(algebra)
    for i in range(n):
        step, _, is_inside = gauss_seidel(algebra, i, spread(INF))
        flat, side = add(read(s.batch.centres, i, lane), step), read(s.batch.boxes, i, lane)
        room_below, room_above = is_interior(s.domain, i, flat)
        is_inside = is_inside & room_below & room_above & (side.lo < flat.lo) & (flat.hi < side.hi)
        valid = valid & (is_inside | ~is_free(algebra, i))
    for i in range(n):
        step = read(algebra.offsets, i, 0)
        shrink_to_step(s, i, lane, valid & is_free(algebra, i), step, Test.NEWTON)


@compiled
def _newton_step(s: Searcher, lane: int, smooth: Mask, bounded: Mask) -> None:
    """A minimizer is stationary along each coordinate in which its box is clear of the bounds."""
    algebra, n = s.algebra, len(s.domain)
    for i in range(n):
        side = read(s.batch.boxes, i, lane)
        room_below, room_above = is_interior(s.domain, i, side)
        if not s.domain[i, KIND]:
            room_below = room_below | (spread(s.domain[i, INNER_LOWER]) == -INF)
            room_above = room_above | (spread(s.domain[i, INNER_UPPER]) == INF)
        set_free(algebra, i, room_below & room_above)
    set_up_system(algebra, s.batch, s.spare, s.curvature.hessian, lane)

    valid = smooth & bounded
    if any_lane(smooth & ~bounded):
        # On an unbounded box the infimum need not be attained, unless the cost is convex there.
        valid = smooth & (bounded | _grows_without_bound(s, lane))
    precondition(algebra)
    radius = step_radius(algebra)
    widest_gap = spread(_WORTHWHILE_GAP)
    for i in range(n):
        step, gap, _ = gauss_seidel(algebra, i, radius)
        shrink_to_step(s, i, lane, valid & is_free(algebra, i), step, Test.NEWTON)
        widest_gap = _note_gap(s, i, lane, valid & is_free(algebra, i), gap, widest_gap)


@inlined
def _grows_without_bound(s: Searcher, lane: int) -> Mask:
    """Whether the cost is uniformly convex in the free coordinates, and the others are finite."""
    grows = is_convex(s.algebra)
    for i in range(len(s.domain)):
        side, slope = read(s.batch.boxes, i, lane), read(s.algebra.residuals, i, 0)
        finite = (side.lo > -INF) & (side.hi < INF)
        grows = grows & (finite | is_free(s.algebra, i)) & (slope.lo > -INF) & (slope.hi < INF)
    return grows


@inlined
def _note_gap(s: Searcher, i: int, lane: int, valid: Mask, gap: Span, widest: Pack) -> Pack:
    data, side, centre = s.batch.data, read(s.batch.boxes, i, lane), read(s.batch.centres, i, lane)
    gap = Span(add_up(centre.hi, gap.lo), add_down(centre.lo, gap.hi))
    share = (gap.hi - gap.lo) / (side.hi - side.lo)
    wider = valid & (share > widest) & (side.lo <= gap.lo) & (gap.hi <= side.hi)
    for row, value in ((GAP_LOWER, gap.lo), (GAP_UPPER, gap.hi), (DIRECTION, spread(float(i)))):
        store(data, (row, lane), where(wider, value, load(data, (row, lane))))
    return where(wider, share, widest)


@inlined
def _least_of_parabola(slope: Span, curvature: Pack, step: Span) -> Pack:
    """A lower bound on `slope * t + curvature * t**2` over the step."""
    direct = mul(step, add(slope, mul(exactly(curvature), step))).lo
    apart = add(mul(slope, step), mul(exactly(curvature), square(step))).lo
    vertex = neg(div(square(slope), mul(exactly(4.0), exactly(curvature)))).lo
    return maximum(where(curvature > 0.0, vertex, -INF), maximum(direct, apart))


@inlined
def _half_curvature(s: Searcher, i: int) -> Pack:
    """A finite lower bound on half of H_ii, or NaN."""
    curvature = mul(exactly(0.5), read(s.curvature.hessian, i * len(s.domain) + i, 0)).lo
    return where(curvature > -INF, curvature, math.nan)


@compiled
def _reduce_by_second_order(s: Searcher, lane: int, smooth: Mask) -> None:
    """Hansen's reduction: solves `f(c) + g(c) d + d H d / 2 <= ceiling` for each coordinate."""
    batch, algebra, n = s.batch, s.algebra, len(s.domain)
    total = load(batch.data, (CENTRE_LOWER, lane))
    for i in range(n):
        step, curvature = offset(batch, i, lane), _half_curvature(s, i)
        smooth = smooth & (curvature == curvature)
        write(algebra.offsets, i, 0, step)
        own = _least_of_parabola(read(s.spare, i, lane), curvature, step)
        # `residuals` sums, for each coordinate, the lower bounds of all the terms that hold it.
        write(algebra.residuals, i, 0, exactly(own))
        total = add_down(total, own)
        for j in range(i):
            steps = mul(step, read(algebra.offsets, j, 0))
            cross = exactly(mul(read(s.curvature.hessian, i * n + j, 0), steps).lo)
            total = add_down(total, cross.lo)
            for k in (i, j):
                write(algebra.residuals, k, 0, add(read(algebra.residuals, k, 0), cross))
    raise_lower(batch.data, lane, smooth, total)
    remove(batch.data, lane, smooth & (total > s.tally.cutoff), Test.TAYLOR2)

    for i in range(n):
        slope = read(s.spare, i, lane)
        for j in range(n):
            if j != i:
                coupling = read(s.curvature.hessian, i * n + j, 0)
                slope = add(slope, mul(coupling, read(algebra.offsets, j, 0)))
        room = add_up(s.tally.cutoff, -without_term(total, read(algebra.residuals, i, 0).hi))
        step = _under_parabola(slope, _half_curvature(s, i), read(algebra.offsets, i, 0), room)
        shrink_to_step(s, i, lane, smooth, step, Test.TAYLOR2)


@compiled
def _under_parabola(slope: Span, curvature: Pack, step: Span, room: Pack) -> Span:
    """The part of the step where `slope * t + curvature * t**2` can be at most `room`."""
    curve = exactly(curvature)
    linear = narrow_factor(step, add(slope, mul(curve, step)), between(-INF, room))
    # For a convex parabola, complete the square.
    vertex = neg(div(slope, add(curve, curve)))
    reach = sqrt(add(square(vertex), div(between(-INF, room), curve))).hi
    convex = (curvature > 0.0) & ~is_empty(linear)
    return choose(convex, meet(linear, add(vertex, between(-reach, reach))), linear)
