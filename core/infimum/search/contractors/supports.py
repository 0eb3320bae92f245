"""Martinez's support functions: lower bounds of the cost on a box's faces, and their uses.

From a face on which the cost is at least `support`, it falls no faster than the gradient allows.
That trims boxes (the gradient test), bounds them, and guides MIAG's and AMIGO's splits.
"""

from typing import Any

from infimum.interval.arithmetic import Span, add, div, exactly, midpoint, mul, read, sub, write
from infimum.interval.lanes import (
    WIDTH,
    Floats,
    Pack,
    any_lane,
    load,
    maximum,
    minimum,
    spread,
    store,
    where,
)
from infimum.interval.regularity import CONTINUOUS, UNDEFINED
from infimum.interval.rounding import INF, add_down, add_up, div_down
from infimum.runtime.compilation import compiled, inlined
from infimum.runtime.system import is_overdue
from infimum.search.bounding.cost import centred_form, linear_term, without_term
from infimum.search.bounding.incumbent import feasible_around, offer
from infimum.search.branching.direction import is_wider, narrowest_worth_splitting
from infimum.search.branching.splitting import split_point
from infimum.search.contractors.table import Test
from infimum.search.nodes.batch import has_slopes, is_feasible, raise_lower
from infimum.search.nodes.gate import shrink
from infimum.search.nodes.rules import Direction
from infimum.search.nodes.state import (
    AS_IS,
    DIRECTION,
    GAP_LOWER,
    INTEGER,
    KIND,
    LOWER,
    SPLIT_SUPPORT,
    STAGE,
    UPPER,
    Batch,
    IncumbentState,
)
from infimum.tape.forward import forward
from infimum.tape.layout import Registers, Tape

# Until AMIGO's choice is made, two rows that are idle then hold its candidate and that one's width.
_CANDIDATE, _CENTRED_WIDTH = STAGE, UPPER


@compiled
def evaluate_faces(
    batch: Batch, incumbent: IncumbentState, tape: Tape, at_points: Registers, spare: Floats
) -> None:
    """The first supports, from the natural extension on the faces of the box in lane 0."""
    boxes, faces, n = batch.boxes, spare, len(batch.domain)
    for i in range(n):
        faces[i, 0, :2], faces[i, 1, :2] = boxes[i, 0, 0], boxes[i, 1, 0]
    for i in range(n):
        lo, hi = boxes[i, 0, 0], boxes[i, 1, 0]
        if lo == -INF or hi == INF or is_overdue(incumbent.tally.deadline):
            continue
        faces[i, 0, 1] = hi
        write(faces, i, 0, feasible_around(batch.domain, i, read(faces, i, 0).lo))
        on_faces = forward(tape, at_points, faces, 2)
        incumbent.tally.function_evaluations += 2
        for end in range(2):
            if at_points.regularity[end] < UNDEFINED:
                batch.supports[i, end, 0] = at_points.values[tape.output, 0, end]
        if n == 1 and not incumbent.rules.constrained:
            offer(incumbent, faces, on_faces)
        faces[i, 0, :2], faces[i, 1, :2] = lo, hi


@compiled
def _centred_on_plane(batch: Batch, total: Pack, variable: int, lane: int, place: Pack) -> Pack:
    """The centred form's lower bound where one coordinate is fixed, given that on the whole box."""
    others = without_term(total, linear_term(batch, batch.gradients, variable, lane).lo)
    distance = sub(exactly(place), read(batch.centres, variable, lane))
    bound = add_down(others, mul(read(batch.gradients, variable, lane), distance).lo)
    return where(abs(place) < INF, maximum(bound, -INF), -INF)


@inlined
def _supports(batch: Batch, variable: int, lane: int) -> Span:
    """The pair for the lower and the upper face. It is no interval, though stored like one."""
    stored = read(batch.supports, variable, lane)
    # A box's bound says nothing of the cost at its infeasible points.
    lower = where(is_feasible(batch.data, lane), load(batch.data, (LOWER, lane)), -INF)
    return Span(maximum(stored.lo, lower), maximum(stored.hi, lower))


@inlined
def _clear_distance(support: Pack, fall: Pack, cutoff: float) -> Pack:
    """How far the cost stays above the cutoff, if it falls at most at the rate `fall`."""
    distance = where(fall > 0.0, div_down(add_down(support, -cutoff), fall), INF)
    return where(support > cutoff, maximum(distance, 0.0), 0.0)


@compiled
def gradient_test(batch: Batch, rules: Any, tally: Any, count: int) -> None:
    """Trims each new part along the split, with the gradient and centre that it has inherited."""
    cutoff = tally.cutoff
    for lane in range(0, count, WIDTH):
        total = centred_form(batch, batch.gradients, lane).lo
        for i in range(len(batch.domain)):
            valid = has_slopes(batch.data, lane) & (load(batch.data, (DIRECTION, lane)) == float(i))
            if not any_lane(valid):
                continue
            side = read(batch.boxes, i, lane)
            slope = read(batch.gradients, i, lane)
            known = _supports(batch, i, lane)
            left = where(
                valid,
                maximum(_centred_on_plane(batch, total, i, lane, side.lo), known.lo),
                known.lo,
            )
            right = where(
                valid,
                maximum(_centred_on_plane(batch, total, i, lane, side.hi), known.hi),
                known.hi,
            )
            write(batch.supports, i, lane, Span(left, right))
            limit = Span(
                where(
                    side.lo > -INF,
                    add_down(side.lo, _clear_distance(left, -slope.lo, cutoff)),
                    -INF,
                ),
                where(
                    side.hi < INF, add_up(side.hi, -_clear_distance(right, slope.hi, cutoff)), INF
                ),
            )
            shrink(batch, rules, i, lane, valid, limit, Test.GRADIENT)
            # The cost has not yet fallen below the cutoff at an end that moved, and only there.
            # An integer's end has moved on from there.
            new, at_end = (
                read(batch.boxes, i, lane),
                -INF if batch.domain[i, KIND] == INTEGER else cutoff,
            )
            left = where(new.lo > side.lo, at_end, left)
            right = where(new.hi < side.hi, at_end, right)
            write(batch.supports, i, lane, Span(left, right))


@compiled
def bound_by_supports(batch: Batch, count: int) -> None:
    """The height at which the steepest descents from two opposite faces meet."""
    for lane in range(0, count, WIDTH):
        for i in range(len(batch.domain)):
            side = read(batch.boxes, i, lane)
            slope = read(batch.gradients, i, lane)
            known = _supports(batch, i, lane)
            down, up = exactly(slope.lo), exactly(slope.hi)
            width = sub(exactly(side.hi), exactly(side.lo))
            ends = sub(mul(exactly(known.lo), up), mul(exactly(known.hi), down))
            height = div(add(ends, mul(width, mul(down, up))), sub(up, down)).lo
            finite = (
                (minimum(known.lo, known.hi) > -INF)
                & (width.hi < INF)
                & (slope.hi - slope.lo < INF)
            )
            turns = (slope.lo < 0.0) & (slope.hi > 0.0)
            raise_lower(batch.data, lane, has_slopes(batch.data, lane) & finite & turns, height)


@inlined
def _share_rejected(support: Pack, side: Span, slope: Span, cutoff: float) -> Pack:
    """The share of a box that the gradient test would remove on both sides of a central split."""
    width = side.hi - side.lo
    above = _clear_distance(support, -slope.lo, cutoff)
    below = _clear_distance(support, slope.hi, cutoff)
    return minimum(above / width, 0.5) + minimum(below / width, 0.5)


@compiled
def plan_by_supports(
    batch: Batch,
    rules: Any,
    tally: Any,
    tape: Tape,
    at_points: Registers,
    spare: Floats,
    count: int,
) -> None:
    """MIAG's or AMIGO's direction for the selected boxes. It overrides the plan by rule C."""
    data = batch.data
    for lane in range(0, count, WIDTH):
        planned, gap = load(data, (DIRECTION, lane)), load(data, (GAP_LOWER, lane))
        valid = has_slopes(data, lane) & is_feasible(data, lane) & (planned >= 0.0) & ~(gap == gap)
        narrowest = narrowest_worth_splitting(batch, rules, tally, lane)
        form = centred_form(batch, batch.gradients, lane)
        highest, highest_at, its_width = spread(-INF), spread(AS_IS), spread(0.0)
        most, most_at = spread(0.0), spread(AS_IS)
        for i in range(len(batch.domain)):
            side, slope = read(batch.boxes, i, lane), read(batch.gradients, i, lane)
            eligible = valid & is_wider(batch.domain, rules, i, side, narrowest)
            support = _centred_on_plane(batch, form.lo, i, lane, midpoint(side))
            term = linear_term(batch, batch.gradients, i, lane)
            higher = eligible & (support > highest)
            highest = where(higher, support, highest)
            highest_at = where(higher, float(i), highest_at)
            its_width = where(higher, (form.hi - form.lo) - (term.hi - term.lo), its_width)
            share = _share_rejected(support, side, slope, tally.cutoff)
            more = eligible & (share > most)
            most, most_at = where(more, share, most), where(more, float(i), most_at)
        choice = highest_at if rules.direction == Direction.MIAG else most_at
        store(data, (DIRECTION, lane), where(choice >= 0.0, choice, planned))
        store(data, (_CANDIDATE, lane), where(choice >= 0.0, AS_IS, highest_at))
        store(data, (_CENTRED_WIDTH, lane), its_width)
    if rules.direction == Direction.AMIGO:
        _try_natural_supports(batch, rules, tally, tape, at_points, spare, count)
    data[UPPER, :] = INF


@inlined
def _wants_natural(batch: Batch, lane: int) -> bool:
    candidate = batch.data[_CANDIDATE, lane]
    return candidate >= 0.0 and batch.natural_pays[int(candidate), lane] == 1.0


@compiled
def _try_natural_supports(
    batch: Batch,
    rules: Any,
    tally: Any,
    tape: Tape,
    at_points: Registers,
    spare: Floats,
    count: int,
) -> None:
    """Where no centred support rejects anything, AMIGO tries one natural one, while those pay."""
    planes = spare
    wanted = 0
    for lane in range(count):
        if _wants_natural(batch, lane):
            _copy_split_plane(batch, rules, lane, planes, wanted)
            wanted += 1
    forward(tape, at_points, planes, wanted)
    tally.function_evaluations += wanted

    values, place = at_points.values[tape.output], 0
    for lane in range(count):
        if _wants_natural(batch, lane):
            i = int(batch.data[_CANDIDATE, lane])
            if values[1, place] - values[0, place] > batch.data[_CENTRED_WIDTH, lane]:
                batch.natural_pays[i, lane] = 0.0
            if values[0, place] > tally.cutoff and at_points.regularity[place] <= CONTINUOUS:
                batch.data[DIRECTION, lane], batch.data[SPLIT_SUPPORT, lane] = i, values[0, place]
            place += 1


@inlined
def _copy_split_plane(batch: Batch, rules: Any, lane: int, planes: Floats, place: int) -> None:
    boxes, i = batch.boxes, int(batch.data[_CANDIDATE, lane])
    for j in range(len(boxes)):
        planes[j, 0, place], planes[j, 1, place] = boxes[j, 0, lane], boxes[j, 1, lane]
    split = split_point(boxes[i, 0, lane], boxes[i, 1, lane], 1.0 / rules.parts, rules.adaptive)
    planes[i, 0, place] = planes[i, 1, place] = split
