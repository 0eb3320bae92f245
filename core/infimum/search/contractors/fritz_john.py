"""A first-order test under constraints, after Goldsztejn, Domes and Chevalier.

If the undecided constraints' gradients are independent on a box, some variables can follow the
others so that each constraint keeps its value. A minimizer leaves no way downhill among such moves.
"""

from typing import Any

from infimum.interval.arithmetic import between
from infimum.interval.lanes import Floats, any_lane
from infimum.interval.rounding import INF
from infimum.runtime.compilation import compiled, inlined
from infimum.search.contractors.elimination import eliminate_by, load_row
from infimum.search.contractors.feasibility import is_equality, room_around
from infimum.search.contractors.table import Test
from infimum.search.nodes.constrained_state import IS_MOVABLE, WEIGHTS, Constrained
from infimum.search.nodes.gate import remove_box, shrink_box
from infimum.search.nodes.state import FIXED, INNER_LOWER, INNER_UPPER, KIND, Batch


@inlined
def _room(c: Constrained, row: int, lane: int) -> tuple[bool, bool]:
    if is_equality(c.limits, row):
        return False, False
    values, slot = c.on_boxes.values, c.outputs[row]
    below, above = room_around(c.limits, row, between(values[slot, 0, lane], values[slot, 1, lane]))
    return any_lane(below), any_lane(above)


@inlined
def _can_move(domain: Floats, variable: int) -> bool:
    return not domain[variable, KIND] and not domain[variable, FIXED]


@compiled
def _choose_rows(domain: Floats, c: Constrained, lane: int) -> int:
    """Those that may be active and that a continuous variable can change. Returns how many."""
    count, n = 0, len(domain)
    for row in range(1, len(c.outputs)):
        if _room(c, row, lane) != (True, True) and c.limits[row, IS_MOVABLE]:
            c.chosen[count], count = row, count + 1
        if count > n:
            break
    return count


@compiled
def fritz_john_test(batch: Batch, rules: Any, c: Constrained, lane: int) -> None:
    """For a box on which the model is smooth, with its values and Jacobian at hand."""
    boxes, domain, matrix, n = batch.boxes, batch.domain, c.matrix, len(batch.domain)
    free = 0
    for i in range(n):
        lo, hi = boxes[i, 0, lane], boxes[i, 1, lane]
        if hi - lo == INF:
            return  # the infimum may not be attained
        is_free = (
            _can_move(batch.domain, i)
            and domain[i, INNER_LOWER] < lo
            and hi < domain[i, INNER_UPPER]
        )
        c.points[WEIGHTS, i] = hi - lo + 1e-9 if is_free else 0.0
        free += is_free
    count = _choose_rows(batch.domain, c, lane)
    if count > free:
        return
    # Each constraint gets a column for its own value, which an inequality may change one way.
    for place in range(count):
        load_row(c, place, c.chosen[place], lane, n + count)
        matrix[place, :, n + place] = -1.0
    load_row(c, count, 0, lane, n + count)
    for place in range(count):
        if not eliminate_by(c, place, count + 1, n + count):
            return

    for i in range(n):
        rises, falls = matrix[count, 0, i] > 0.0, matrix[count, 1, i] < 0.0
        if _can_move(batch.domain, i) and (rises or falls):
            limit = between(
                domain[i, INNER_UPPER] if falls else -INF, domain[i, INNER_LOWER] if rises else INF
            )
            shrink_box(batch, rules, i, lane, limit, Test.FRITZ_JOHN)
    for place in range(count):
        may_fall, may_rise = _room(c, c.chosen[place], lane)
        rises, falls = matrix[count, 0, n + place] > 0.0, matrix[count, 1, n + place] < 0.0
        if (rises and may_fall) or (falls and may_rise):
            remove_box(batch.data, lane, Test.FRITZ_JOHN)
