"""The three-way feasibility test: a box is certainly feasible, certainly not, or undecided."""

from typing import Any

from infimum.interval.arithmetic import Span, read
from infimum.interval.lanes import WIDTH, Floats, Mask, load, minimum, spread, store, where
from infimum.interval.regularity import CONTINUOUS, KINKED, UNDEFINED
from infimum.interval.rounding import INF
from infimum.runtime.compilation import compiled, inlined
from infimum.search.contractors.table import Test
from infimum.search.nodes.batch import raise_lower
from infimum.search.nodes.constrained_state import (
    INNER_LEAST,
    INNER_MOST,
    OUTER_LEAST,
    OUTER_MOST,
    TARGET_LOWER,
    Constrained,
)
from infimum.search.nodes.gate import remove
from infimum.search.nodes.state import UNDECIDED, Batch
from infimum.tape.forward import regularity_of, value_of
from infimum.tape.layout import Evaluated


@inlined
def is_equality(limits: Floats, row: int) -> bool:
    return limits[row, TARGET_LOWER] == limits[row, TARGET_LOWER]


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


@inlined
def is_decided(c: Constrained, evaluated: Evaluated, row: int, lane: int) -> Mask:
    """Whether a constraint holds with room to spare. An equality never does: the boxes must hold
    its exact solutions too, and not just the best ones within its tolerance."""
    below, above = room_around(
        c.limits, row, read(evaluated.registers.values, c.outputs[row], lane)
    )
    return (
        below
        & above
        & (regularity_of(evaluated, lane) <= (-INF if is_equality(c.limits, row) else KINKED))
    )


@compiled
def feasibility_test(batch: Batch, rules: Any, c: Constrained, evaluated: Evaluated) -> None:
    """A minimizer in a box with no undecided constraint is a free one, as it is in any part."""
    data, values = batch.data, evaluated.registers.values
    for lane in range(0, evaluated.boxes, WIDTH):
        regularity, undecided = regularity_of(evaluated, lane), spread(0.0)
        remove(data, lane, regularity == UNDEFINED, Test.UNDEFINED)
        for row in range(1, len(c.outputs)):
            value = read(values, c.outputs[row], lane)
            least, most = c.limits[row, OUTER_LEAST], c.limits[row, OUTER_MOST]
            remove(data, lane, (value.lo > most) | (value.hi < least), Test.FEASIBILITY)
            undecided = undecided + where(is_decided(c, evaluated, row, lane), 0.0, 1.0)
        store(data, (UNDECIDED, lane), minimum(undecided, load(data, (UNDECIDED, lane))))
        wanted = regularity > (-1.0 if rules.natural else CONTINUOUS)
        raise_lower(data, lane, wanted, value_of(evaluated, lane).lo)
