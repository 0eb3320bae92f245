"""The tests that need a Hessian: concavity, Taylor's second order and Newton."""

import math
from typing import Any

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
from infimum.interval.lanes import (
    WIDTH,
    Floats,
    Mask,
    Pack,
    any_lane,
    load,
    maximum,
    spread,
    store,
    where,
)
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
from infimum.search.contractors.table import Test
from infimum.search.nodes.batch import is_bounded, is_feasible, is_interior, raise_lower
from infimum.search.nodes.gate import remove, shrink
from infimum.search.nodes.rules import Direction
from infimum.search.nodes.state import (
    CENTRE_LOWER,
    DIRECTION,
    FIXED,
    GAP_LOWER,
    GAP_UPPER,
    INNER_LOWER,
    INNER_UPPER,
    KIND,
    Algebra,
    Batch,
    Taylor,
)
from infimum.tape.forward import forward, regularity_of
from infimum.tape.gradient import gradient
from infimum.tape.hessian import hessian
from infimum.tape.layout import Differentiated, Evaluated, HessianWork, Registers

# A narrower gap than this share of a side is not worth a split of its own.
_WORTHWHILE_GAP = 0.1
# A cost that is convex throughout shows it on the first boxes.
_NODES_WORTH_A_CONVEXITY_TEST = 16


@inlined
def differentiate(
    batch: Batch, on_boxes: Registers, at_centres: Evaluated, centre_slopes: Floats
) -> Differentiated:
    """Finds the gradients at the centres, and on the boxes."""
    gradient(at_centres, centre_slopes)
    evaluated = forward(at_centres.tape, on_boxes, batch.boxes, at_centres.boxes)
    return gradient(evaluated, batch.gradients)


@inlined
def is_smooth(on_box: Differentiated, at_centres: Evaluated, lane: int) -> Mask:
    return maximum(regularity_of(on_box.evaluated, lane), regularity_of(at_centres, lane)) == SMOOTH


@compiled
def second_order_tests(
    batch: Batch,
    rules: Any,
    tally: Any,
    hessian_work: HessianWork,
    algebra: Algebra,
    on_box: Differentiated,
    at_centres: Evaluated,
    centre_slopes: Floats,
) -> None:
    """Each centre must still be inside its box."""
    for lane in range(0, at_centres.boxes, WIDTH):
        smooth = is_smooth(on_box, at_centres, lane)
        if not any_lane(smooth):
            continue
        taylor = Taylor(centre_slopes, hessian(on_box, hessian_work, lane).entries)
        bounded, free = is_bounded(batch.boxes, lane), smooth & is_feasible(batch.data, lane)
        if rules.direction == Direction.E:
            plan_by_curvature(batch, rules, tally, taylor, lane, free)
        if rules.newton and rules.adaptive and tally.nodes <= _NODES_WORTH_A_CONVEXITY_TEST:
            _close_in_if_convex(batch, rules, algebra, taylor, lane, free & bounded)
        if rules.taylor2:
            _reduce_by_second_order(batch, rules, tally, algebra, taylor, lane, smooth)
        if rules.concavity:
            _concavity_test(batch, rules, taylor, lane, free & bounded)
        if rules.newton and any_lane(free):
            _newton_step(batch, rules, algebra, taylor, lane, free, bounded)


@compiled
def _concavity_test(batch: Batch, rules: Any, taylor: Taylor, lane: int, valid: Mask) -> None:
    """Where the cost is strictly concave along a coordinate, a minimizer is at a bound of it."""
    n = len(batch.domain)
    for i in range(n):
        concave = valid & (read(taylor.hessian, i * n + i, 0).hi < 0.0)
        if any_lane(concave):
            side = read(batch.boxes, i, lane)
            room_below, room_above = is_interior(batch.domain, i, side)
            remove(batch.data, lane, concave & room_below & room_above, Test.CONCAVITY)
            limit = face(batch.domain, i, side, room_above, room_below)
            shrink(batch, rules, i, lane, concave, limit, Test.CONCAVITY)


@compiled
def _close_in_if_convex(
    batch: Batch, rules: Any, algebra: Algebra, taylor: Taylor, lane: int, valid: Mask
) -> None:
    """Even in a box that touches the bounds, a strictly convex cost is least where it is flat."""
    n = len(batch.domain)
    for i in range(n):
        set_free(algebra, i, spread(batch.domain[i, KIND] + batch.domain[i, FIXED]) == 0.0)
    set_up_system(algebra, batch, taylor.slopes, taylor.hessian, lane)
    valid = valid & is_convex(algebra)
    if not any_lane(valid):
        return
    precondition(algebra)
    for i in range(n):
        step, _, is_inside = gauss_seidel(algebra, i, spread(INF))
        flat, side = add(read(batch.centres, i, lane), step), read(batch.boxes, i, lane)
        room_below, room_above = is_interior(batch.domain, i, flat)
        is_inside = is_inside & room_below & room_above & (side.lo < flat.lo) & (flat.hi < side.hi)
        valid = valid & (is_inside | ~is_free(algebra, i))
    for i in range(n):
        step = read(algebra.offsets, i, 0)
        shrink_to_step(batch, rules, i, lane, valid & is_free(algebra, i), step, Test.NEWTON)


@compiled
def _newton_step(
    batch: Batch,
    rules: Any,
    algebra: Algebra,
    taylor: Taylor,
    lane: int,
    smooth: Mask,
    bounded: Mask,
) -> None:
    """A minimizer is stationary along each coordinate in which its box is clear of the bounds."""
    n = len(batch.domain)
    for i in range(n):
        side = read(batch.boxes, i, lane)
        room_below, room_above = is_interior(batch.domain, i, side)
        if not batch.domain[i, KIND]:
            room_below = room_below | (spread(batch.domain[i, INNER_LOWER]) == -INF)
            room_above = room_above | (spread(batch.domain[i, INNER_UPPER]) == INF)
        set_free(algebra, i, room_below & room_above)
    set_up_system(algebra, batch, taylor.slopes, taylor.hessian, lane)

    valid = smooth & bounded
    if any_lane(smooth & ~bounded):
        # On an unbounded box the infimum need not be attained, unless the cost is convex there.
        valid = smooth & (bounded | _grows_without_bound(batch, algebra, lane))
    precondition(algebra)
    radius = step_radius(algebra)
    widest_gap = spread(_WORTHWHILE_GAP)
    for i in range(n):
        step, gap, _ = gauss_seidel(algebra, i, radius)
        shrink_to_step(batch, rules, i, lane, valid & is_free(algebra, i), step, Test.NEWTON)
        widest_gap = _note_gap(batch, i, lane, valid & is_free(algebra, i), gap, widest_gap)


@inlined
def _grows_without_bound(batch: Batch, algebra: Algebra, lane: int) -> Mask:
    """Whether the cost is uniformly convex in the free coordinates, and the others are finite."""
    grows = is_convex(algebra)
    for i in range(len(batch.domain)):
        side, slope = read(batch.boxes, i, lane), read(algebra.residuals, i, 0)
        finite = (side.lo > -INF) & (side.hi < INF)
        grows = grows & (finite | is_free(algebra, i)) & (slope.lo > -INF) & (slope.hi < INF)
    return grows


@inlined
def _note_gap(batch: Batch, i: int, lane: int, valid: Mask, gap: Span, widest: Pack) -> Pack:
    data, side, centre = batch.data, read(batch.boxes, i, lane), read(batch.centres, i, lane)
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
def _half_curvature(taylor: Taylor, i: int) -> Pack:
    """A finite lower bound on half of H_ii, or NaN."""
    curvature = mul(exactly(0.5), read(taylor.hessian, i * len(taylor.slopes) + i, 0)).lo
    return where(curvature > -INF, curvature, math.nan)


@compiled
def _reduce_by_second_order(
    batch: Batch, rules: Any, tally: Any, algebra: Algebra, taylor: Taylor, lane: int, smooth: Mask
) -> None:
    """Hansen's reduction: solves `f(c) + g(c) d + d H d / 2 <= cutoff` for each coordinate."""
    n = len(batch.domain)
    total = load(batch.data, (CENTRE_LOWER, lane))
    for i in range(n):
        step, curvature = offset(batch, i, lane), _half_curvature(taylor, i)
        smooth = smooth & (curvature == curvature)
        write(algebra.offsets, i, 0, step)
        own = _least_of_parabola(read(taylor.slopes, i, lane), curvature, step)
        # `residuals` sums, for each coordinate, the lower bounds of all the terms that hold it.
        write(algebra.residuals, i, 0, exactly(own))
        total = add_down(total, own)
        for j in range(i):
            steps = mul(step, read(algebra.offsets, j, 0))
            cross = exactly(mul(read(taylor.hessian, i * n + j, 0), steps).lo)
            total = add_down(total, cross.lo)
            for k in (i, j):
                write(algebra.residuals, k, 0, add(read(algebra.residuals, k, 0), cross))
    raise_lower(batch.data, lane, smooth, total)
    remove(batch.data, lane, smooth & (total > tally.cutoff), Test.TAYLOR2)

    for i in range(n):
        slope = read(taylor.slopes, i, lane)
        for j in range(n):
            if j != i:
                coupling = read(taylor.hessian, i * n + j, 0)
                slope = add(slope, mul(coupling, read(algebra.offsets, j, 0)))
        room = add_up(tally.cutoff, -without_term(total, read(algebra.residuals, i, 0).hi))
        step = _under_parabola(slope, _half_curvature(taylor, i), read(algebra.offsets, i, 0), room)
        shrink_to_step(batch, rules, i, lane, smooth, step, Test.TAYLOR2)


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
