"""A last check of a point that was put together from the verified points of separate parts."""

import numpy as np

from infimum.interval.regularity import UNDEFINED
from infimum.model.model import Model, record_tape
from infimum.search.heuristics.existence import WIDEST_PROOF
from infimum.search.verification.incumbent import Incumbent
from infimum.tape.evaluation import enclose_slots


def audit(model: Model, found: Incumbent, lower: float, equality_tolerance: float) -> None:
    """Raises RuntimeError if the formulas as written contradict it, or the bound below it."""
    if model.constraints:
        terms = [model.cost, *(each.body for each in model.constraints)]
        tape, constants, slots = record_tape(model.graph, terms)
    else:
        (tape, constants), slots = model.program, [model.program[0].output]
    point = np.array(found.point)
    # The point stands for an exact one, which may lie just beside it.
    with np.errstate(over="ignore"):
        radii = 2 * WIDEST_PROOF * (1 + abs(point)) if model.constraints else abs(np.spacing(point))
        box = np.array([[point - radii, point + radii]]).transpose(0, 2, 1)
    (values,), (regularity,) = enclose_slots(tape, constants, box, slots)
    (least, most), *bodies = values.tolist()
    is_sound = regularity != UNDEFINED and least <= found.value
    is_sound &= lower <= most or found.violation is not None
    room = equality_tolerance + (found.violation or 0.0)
    for constraint, (least, most) in zip(model.constraints, bodies, strict=True):
        start, end = constraint.nearest_range()
        is_sound &= start - room <= most and least <= np.nextafter(end + room, np.inf)
    if not is_sound:
        raise RuntimeError("the parts' results contradict the whole problem; this is a bug")
