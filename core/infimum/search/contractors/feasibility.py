"""The three-way feasibility test: a box is certainly feasible, certainly not, or undecided."""

from infimum.interval.arithmetic import Span, read
from infimum.interval.lanes import WIDTH, Floats, Mask, floor, load, store, where
from infimum.interval.regularity import CONTINUOUS, KINKED, UNDEFINED
from infimum.interval.rounding import INF
from infimum.runtime.compilation import compiled, inlined
from infimum.search.nodes.batch import raise_lower, remove
from infimum.search.nodes.constrained_state import (
    GROUPS,
    INNER_LEAST,
    INNER_MOST,
    OUTER_LEAST,
    OUTER_MOST,
    TARGET_LOWER,
    Constrained,
)
from infimum.search.nodes.rules import Test
from infimum.search.nodes.state import UNDECIDED, Searcher
from infimum.tape.forward import forward


@inlined
def is_equality(limits: Floats, row: int) -> bool:
    return limits[row, TARGET_LOWER] == limits[row, TARGET_LOWER]


@inlined
def is_undecided(data: Floats, row: int, lane: int) -> bool:
    return int(data[UNDECIDED, lane]) >> ((row - 1) % GROUPS) & 1 == 1


@inlined
def holds(limits: Floats, row: int, value: Span) -> Mask:
    return (value.lo >= limits[row, INNER_LEAST]) & (value.hi <= limits[row, INNER_MOST])


@inlined
def room_around(limits: Floats, row: int, value: Span) -> tuple[Mask, Mask]:
    """Whether the row's value could fall a little, and rise a little, anywhere in the box."""
    least, most = limits[row, INNER_LEAST], limits[row, INNER_MOST]
    return (
        value.lo >= -INF if least == -INF else value.lo > least,
        value.hi <= INF if most == INF else value.hi < most,
    )


@compiled
def feasibility_test(s: Searcher, c: Constrained, count: int) -> None:
    """Leaves the boxes' values on the tape.

    A constraint is decided, for the box and all its parts, once it holds with room to spare. So a
    minimizer in a box with none undecided is a free one. An equality never is: the boxes must hold
    its exact solutions too, and not just the best ones within its tolerance.
    """
    data, values, rows = s.batch.data, c.on_boxes.values, len(c.outputs)
    forward(c.tape, c.on_boxes, s.batch.boxes, count)
    for lane in range(0, count, WIDTH):
        regularity, undecided = load(c.on_boxes.regularity, lane), load(data, (UNDECIDED, lane))
        remove(data, lane, regularity == UNDEFINED, Test.UNDEFINED)
        for group in range(min(rows - 1, GROUPS)):
            bit = float(1 << group)
            above = floor(undecided / bit)
            newly_decided = (above > 2.0 * floor(0.5 * above)) & (regularity <= KINKED)
            for row in range(group + 1, rows, GROUPS):
                value = read(values, c.outputs[row], lane)
                least, most = c.limits[row, OUTER_LEAST], c.limits[row, OUTER_MOST]
                remove(data, lane, (value.lo > most) | (value.hi < least), Test.FEASIBILITY)
                below, over = room_around(c.limits, row, value)
                newly_decided = newly_decided & below & over
                if is_equality(c.limits, row):
                    newly_decided = newly_decided & ~newly_decided
            undecided = where(newly_decided, undecided - bit, undecided)
        store(data, (UNDECIDED, lane), undecided)
        wanted = regularity > (-1.0 if s.rules.natural else CONTINUOUS)
        raise_lower(data, lane, wanted, read(values, c.tape.output, lane).lo)
