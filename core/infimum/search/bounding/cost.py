"""Bounds on the cost over a box, and the tests that compare them with the incumbent."""

from infimum.interval.arithmetic import (
    Span,
    add,
    between,
    is_empty,
    mul,
    read,
    sub,
    write,
)
from infimum.interval.lanes import WIDTH, Floats, Mask, Pack, load, maximum, minimum, store, where
from infimum.interval.regularity import CONTINUOUS, UNDEFINED
from infimum.interval.reverse import narrow_factor
from infimum.interval.rounding import INF, add_down, add_up
from infimum.runtime.compilation import compiled, inlined
from infimum.search.bounding.incumbent import centre_of
from infimum.search.nodes.batch import has_slopes, raise_lower, remove, shrink
from infimum.search.nodes.rules import Test
from infimum.search.nodes.state import (
    CENTRE_LOWER,
    CENTRE_UPPER,
    LOWER,
    UPPER,
    Batch,
    Searcher,
)
from infimum.tape.backward import contract
from infimum.tape.forward import forward


@inlined
def tighten_range(data: Floats, lane: int, valid: Mask, enclosure: Span) -> None:
    raise_lower(data, lane, valid, enclosure.lo)
    upper = load(data, (UPPER, lane))
    store(data, (UPPER, lane), where(valid, minimum(enclosure.hi, upper), upper))


@compiled
def bound_naturally(s: Searcher, count: int) -> None:
    """Leaves the boxes' values on the tape."""
    data = s.batch.data
    forward(s.tape, s.on_boxes, s.batch.boxes, count)
    s.tally.function_evaluations += count
    for lane in range(0, count, WIDTH):
        regularity = load(s.on_boxes.regularity, lane)
        remove(data, lane, regularity == UNDEFINED, Test.UNDEFINED)
        # Where the other forms do not hold, the natural one stands in even if it was not chosen.
        wanted = regularity > (-1.0 if s.rules.natural else CONTINUOUS)
        tighten_range(data, lane, wanted, read(s.on_boxes.values, s.tape.output, lane))
    midpoint_test(s, count)


@inlined
def midpoint_test(s: Searcher, count: int) -> None:
    if s.rules.midpoint:
        data = s.batch.data
        for lane in range(0, count, WIDTH):
            remove(data, lane, load(data, (LOWER, lane)) > s.tally.cutoff, Test.MIDPOINT)


@compiled
def contract_boxes(s: Searcher, count: int) -> None:
    """After `bound_naturally`: forward-backward contraction on `cost <= ceiling`."""
    contract(s.tape, s.on_boxes, count, s.tally.cutoff)
    for lane in range(0, count, WIDTH):
        standing = load(s.on_boxes.regularity, lane) < UNDEFINED
        remove(s.batch.data, lane, ~standing, Test.CONTRACTION)
        for variable in range(len(s.domain)):
            side = read(s.on_boxes.values, s.tape.first_variable + variable, lane)
            shrink(s.batch, s.rules, variable, lane, standing, side, Test.CONTRACTION)


@compiled
def evaluate_centres(s: Searcher, count: int) -> None:
    """Leaves the centres' values on the tape."""
    batch = s.batch
    for lane in range(0, count, WIDTH):
        for variable in range(len(s.domain)):
            centre = centre_of(s.domain, variable, read(batch.boxes, variable, lane))
            write(batch.centres, variable, lane, centre)
    forward(s.tape, s.at_points, batch.centres, count)
    s.tally.function_evaluations += count
    for lane in range(0, count, WIDTH):
        defined = load(s.at_points.regularity, lane) <= CONTINUOUS
        value = read(s.at_points.values, s.tape.output, lane)
        store(batch.data, (CENTRE_LOWER, lane), where(defined, value.lo, -INF))
        store(batch.data, (CENTRE_UPPER, lane), where(defined, value.hi, INF))


@inlined
def at_centre(data: Floats, lane: int) -> Span:
    return Span(load(data, (CENTRE_LOWER, lane)), load(data, (CENTRE_UPPER, lane)))


@inlined
def offset(batch: Batch, variable: int, lane: int) -> Span:
    return sub(read(batch.boxes, variable, lane), read(batch.centres, variable, lane))


@inlined
def linear_term(batch: Batch, slopes: Floats, variable: int, lane: int) -> Span:
    return mul(read(slopes, variable, lane), offset(batch, variable, lane))


@compiled
def centred_form(batch: Batch, slopes: Floats, lane: int) -> Span:
    """Moore's mean value form, f(c) + S (X - c). It holds only where `has_slopes`."""
    total = at_centre(batch.data, lane)
    for variable in range(len(slopes)):
        total = add(total, linear_term(batch, slopes, variable, lane))
    return total


@inlined
def without_term(total: Pack, term: Pack) -> Pack:
    """A lower bound on a sum less one of its terms, from lower bounds that were added up."""
    return maximum(add_down(total, -term), -INF)


@compiled
def bound_by_slopes(s: Searcher, slopes: Floats, count: int) -> None:
    for lane in range(0, count, WIDTH):
        form = centred_form(s.batch, slopes, lane)
        tighten_range(s.batch.data, lane, has_slopes(s.batch.data, lane), form)


@compiled
def reduce_by_first_order(s: Searcher, count: int) -> None:
    """Hansen's reduction: solves `centred form <= ceiling` for each coordinate in turn."""
    batch = s.batch
    for lane in range(0, count, WIDTH):
        valid = has_slopes(batch.data, lane)
        total = centred_form(batch, batch.gradients, lane).lo
        for variable in range(len(s.domain)):
            others = without_term(total, linear_term(batch, batch.gradients, variable, lane).lo)
            room = between(-INF, add_up(s.tally.cutoff, -others))
            slope = read(batch.gradients, variable, lane)
            step = narrow_factor(offset(batch, variable, lane), slope, room)
            shrink_to_step(s, variable, lane, valid, step, Test.TAYLOR1)


@compiled
def shrink_to_step(
    s: Searcher, variable: int, lane: int, valid: Mask, step: Span, test: Test
) -> None:
    """Like `shrink`, for a limit that is measured from the centre and may be empty."""
    remove(s.batch.data, lane, valid & is_empty(step), test)
    side = add(read(s.batch.centres, variable, lane), step)
    shrink(s.batch, s.rules, variable, lane, valid, side, test)
