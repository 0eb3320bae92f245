"""Bounds on the cost over a box, and the tests that compare them with the incumbent."""

from typing import Any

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
from infimum.search.contractors.table import Test
from infimum.search.nodes.batch import has_slopes, raise_lower
from infimum.search.nodes.gate import remove, shrink
from infimum.search.nodes.state import CENTRE_LOWER, CENTRE_UPPER, LOWER, UPPER, Batch
from infimum.tape.backward import contract
from infimum.tape.forward import forward, regularity_of, value_of
from infimum.tape.layout import Evaluated, Registers, Tape


@inlined
def tighten_range(data: Floats, lane: int, valid: Mask, enclosure: Span) -> None:
    raise_lower(data, lane, valid, enclosure.lo)
    upper = load(data, (UPPER, lane))
    store(data, (UPPER, lane), where(valid, minimum(enclosure.hi, upper), upper))


@compiled
def bound_naturally(batch: Batch, rules: Any, tally: Any, evaluated: Evaluated) -> None:
    data, count = batch.data, evaluated.boxes
    for lane in range(0, count, WIDTH):
        regularity = regularity_of(evaluated, lane)
        remove(data, lane, regularity == UNDEFINED, Test.UNDEFINED)
        # Where the other forms do not hold, the natural one stands in even if it was not chosen.
        wanted = regularity > (-1.0 if rules.natural else CONTINUOUS)
        tighten_range(data, lane, wanted, value_of(evaluated, lane))
    midpoint_test(batch, rules, tally, count)


@inlined
def midpoint_test(batch: Batch, rules: Any, tally: Any, count: int) -> None:
    if rules.midpoint:
        data = batch.data
        for lane in range(0, count, WIDTH):
            remove(data, lane, load(data, (LOWER, lane)) > tally.cutoff, Test.MIDPOINT)


@compiled
def contract_boxes(batch: Batch, rules: Any, tally: Any, evaluated: Evaluated) -> None:
    """Forward-backward contraction on `cost <= cutoff`."""
    contracted = contract(evaluated, tally.cutoff).registers
    for lane in range(0, evaluated.boxes, WIDTH):
        standing = load(contracted.regularity, lane) < UNDEFINED
        remove(batch.data, lane, ~standing, Test.CONTRACTION)
        for variable in range(len(batch.domain)):
            side = read(contracted.values, evaluated.tape.first_variable + variable, lane)
            shrink(batch, rules, variable, lane, standing, side, Test.CONTRACTION)


@compiled
def evaluate_centres(
    batch: Batch, tally: Any, tape: Tape, at_points: Registers, count: int
) -> Evaluated:
    for lane in range(0, count, WIDTH):
        for variable in range(len(batch.domain)):
            centre = centre_of(batch.domain, variable, read(batch.boxes, variable, lane))
            write(batch.centres, variable, lane, centre)
    at_centres = forward(tape, at_points, batch.centres, count)
    tally.function_evaluations += count
    for lane in range(0, count, WIDTH):
        defined = regularity_of(at_centres, lane) <= CONTINUOUS
        value = value_of(at_centres, lane)
        store(batch.data, (CENTRE_LOWER, lane), where(defined, value.lo, -INF))
        store(batch.data, (CENTRE_UPPER, lane), where(defined, value.hi, INF))
    return at_centres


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
def bound_by_slopes(batch: Batch, slopes: Floats, count: int) -> None:
    for lane in range(0, count, WIDTH):
        form = centred_form(batch, slopes, lane)
        tighten_range(batch.data, lane, has_slopes(batch.data, lane), form)


@compiled
def reduce_by_first_order(batch: Batch, rules: Any, tally: Any, count: int) -> None:
    """Hansen's reduction: solves `centred form <= cutoff` for each coordinate in turn."""
    for lane in range(0, count, WIDTH):
        valid = has_slopes(batch.data, lane)
        total = centred_form(batch, batch.gradients, lane).lo
        for variable in range(len(batch.domain)):
            others = without_term(total, linear_term(batch, batch.gradients, variable, lane).lo)
            room = between(-INF, add_up(tally.cutoff, -others))
            slope = read(batch.gradients, variable, lane)
            step = narrow_factor(offset(batch, variable, lane), slope, room)
            shrink_to_step(batch, rules, variable, lane, valid, step, Test.TAYLOR1)


@compiled
def shrink_to_step(
    batch: Batch, rules: Any, variable: int, lane: int, valid: Mask, step: Span, test: Test
) -> None:
    """Like `shrink`, for a limit that is measured from the centre and may be empty."""
    remove(batch.data, lane, valid & is_empty(step), test)
    side = add(read(batch.centres, variable, lane), step)
    shrink(batch, rules, variable, lane, valid, side, test)
