"""A proof that the equalities have an exact solution near a point, by interval Newton.

Some variables are held at the point. If the Newton image of a box in the others lies within that
box, then the box holds a solution (Hansen and Sengupta; Kearfott, for the choice of variables).

This is sound by Brouwer's theorem. Where the equalities are Lipschitz on the box, their change from
the point is some matrix within the enclosed Jacobian times the step. Elimination has shown every
such matrix to be regular, so the Newton map is defined, and it takes the box into itself. Its
fixed point is a solution (Neumaier 1990, chapter 5).
"""

from infimum.interval.arithmetic import Span, add, between, div, exactly, read, sub
from infimum.interval.lanes import Floats, any_lane, first_lane
from infimum.interval.regularity import KINKED
from infimum.runtime.compilation import compiled, inlined
from infimum.search.contractors.elimination import differentiate_row, eliminate_by, load_row
from infimum.search.contractors.feasibility import is_equality
from infimum.search.nodes.constrained_state import (
    MOVED,
    TARGET_LOWER,
    TARGET_UPPER,
    UNITS,
    WEIGHTS,
    Constrained,
)
from infimum.search.nodes.state import INNER_LOWER, INNER_UPPER, KIND
from infimum.tape.forward import forward
from infimum.tape.layout import Evaluated

# The solution must lie within this share of each variable's size, or the point would not show it.
WIDEST_PROOF = 1e-7


@inlined
def _entry(c: Constrained, row: int, column: int) -> Span:
    return between(c.matrix[row, 0, column], c.matrix[row, 1, column])


@compiled
def _solve_linearised(c: Constrained, evaluated: Evaluated, count: int) -> None:
    """On the Jacobian in lane 1, with the residuals in lane 0."""
    n = len(c.trials)
    for place in range(count):
        row = c.chosen[place]
        differentiate_row(c, evaluated, row)
        load_row(c, place, row, 1, n + 1)
        target = between(c.limits[row, TARGET_LOWER], c.limits[row, TARGET_UPPER])
        residual = sub(target, read(c.aside.values, c.outputs[row], 0))
        c.matrix[place, 0, n] = first_lane(residual.lo)
        c.matrix[place, 1, n] = first_lane(residual.hi)
    for place in range(count):
        eliminate_by(c, place, count, n + 1)


@compiled
def _newton_image(c: Constrained, place: int) -> Span:
    column = c.pivots[place]
    step = div(_entry(c, place, len(c.trials)), _entry(c, place, column))
    return add(exactly(c.points[MOVED, column]), step)


@compiled
def enclose_solution(domain: Floats, c: Constrained, at_point: Evaluated) -> int:
    """With MOVED in every lane of `trials`, widens it to a box in lane 1.

    Returns a number of rows, or -1. The box lies within the bounds, its values are on the tape, and
    some point of it solves those of the `chosen` rows that have a pivot. The rest are unchecked.
    """
    n, count, weights = len(domain), 0, c.points[WEIGHTS]
    for row in range(1, len(c.outputs)):
        if is_equality(c.limits, row):
            c.chosen[count], count = row, count + 1
    for i in range(n):
        x, unit = c.points[MOVED, i], c.points[UNITS, i]
        room = min(x - domain[i, INNER_LOWER], domain[i, INNER_UPPER] - x)
        weights[i] = min(room, unit) if room > 1e-12 * unit and not domain[i, KIND] else 0.0
    _solve_linearised(c, at_point, count)

    weights[:] = 0.0
    for place in range(count):
        i = c.pivots[place]
        if i >= 0:
            image, x = _newton_image(c, place), c.points[MOVED, i]
            radius = 3.0 * max(first_lane(image.hi) - x, x - first_lane(image.lo), 1e-150)
            if not (
                domain[i, INNER_LOWER] <= x - radius
                and x + radius <= domain[i, INNER_UPPER]
                and radius < WIDEST_PROOF * (c.points[UNITS, i] + abs(x))
            ):
                return -1
            c.trials[i, 0, 1], c.trials[i, 1, 1] = x - radius, x + radius
            weights[i] = c.points[UNITS, i]
    on_box = forward(c.tape, c.aside, c.trials, 2)
    if c.aside.regularity[1] > KINKED:
        return -1
    _solve_linearised(c, on_box, count)
    for place in range(count):
        i = c.pivots[place]
        if i >= 0:
            image = _newton_image(c, place)
            if not any_lane((image.lo >= c.trials[i, 0, 1]) & (image.hi <= c.trials[i, 1, 1])):
                return -1
    return count
