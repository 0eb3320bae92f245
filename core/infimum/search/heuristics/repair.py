"""Moves a point inside the constraints, by Newton steps of least length (Robinson).

Each step is a linear program, which copes with bounds, degenerate vertices and redundant rows.
"""

from enum import IntEnum
from typing import Any

from infimum.interval.lanes import Floats
from infimum.interval.rounding import INF
from infimum.lp.dense_solver import (
    Ending,
    add_entry,
    apply_cost,
    begin_program,
    end_row,
    reach,
    solve_program,
)
from infimum.lp.program import COST, PRIMAL
from infimum.runtime.compilation import compiled, inlined
from infimum.search.contractors.feasibility import is_equality
from infimum.search.nodes.constrained_state import (
    INNER_LEAST,
    INNER_MOST,
    MOVED,
    TARGET_LOWER,
    UNITS,
    Constrained,
)
from infimum.search.nodes.state import INNER_LOWER, INNER_UPPER, INTEGER, KIND

_LONGEST_REPAIR = 1e6  # times the least that any one row needs
_NEAR = 1e-7  # a step, in UNITS


class Margins(IntEnum):
    """Which inequalities a step aims to leave some room in. Not all have any to give."""

    ALL = 0
    BROKEN = 1
    NONE = 2


@inlined
def _slope(c: Constrained, row: int, i: int) -> float:
    slope = 0.5 * c.jacobian[row, i, 0, 0] + 0.5 * c.jacobian[row, i, 1, 0]
    return slope if abs(slope) < INF else 0.0


@inlined
def _may_move(domain: Floats, i: int, loosely: bool) -> bool:
    kind = domain[i, KIND]
    return (
        domain[i, INNER_LOWER] < domain[i, INNER_UPPER]
        and kind != INTEGER
        and (loosely or not kind)
    )


@compiled
def _needs(
    domain: Floats, c: Constrained, row: int, loosely: bool
) -> tuple[float, float, float, float]:
    """The range that the row's change must fall in, its rounding noise, and its largest slope."""
    lo, hi = c.aside.values[c.outputs[row], 0, 0], c.aside.values[c.outputs[row], 1, 0]
    noise, steepness = hi - lo, 0.0
    for i in range(len(domain)):
        if _may_move(domain, i, loosely):
            noise += 2e-16 * abs(_slope(c, row, i) * c.points[MOVED, i])
            steepness = max(steepness, abs(_slope(c, row, i)) * c.points[UNITS, i])
    least, most = c.limits[row, INNER_LEAST] - lo, c.limits[row, INNER_MOST] - hi
    if is_equality(c.limits, row) and not (loosely and most - least > 100.0 * noise):
        least = most = c.limits[row, TARGET_LOWER] - (0.5 * lo + 0.5 * hi)
    return least, most, noise, steepness


@compiled
def distance(domain: Floats, c: Constrained, loosely: bool, margin: float) -> tuple[float, bool]:
    """The longest step that a row needs, in UNITS, and whether the point is ready to verify."""
    longest, is_ready = 0.0, True
    for row in range(1, len(c.outputs)):
        least, most, noise, steepness = _needs(domain, c, row, loosely)
        need = max(least, -most)
        is_ready &= need <= (30.0 * noise if least == most and is_equality(c.limits, row) else 0.0)
        need += margin * noise * (least < most)
        if need > 0.0 and steepness > 0.0:
            longest = max(longest, need / steepness)
    return longest, is_ready


@compiled
def is_nearly_inside(domain: Floats, c: Constrained) -> bool:
    """Whether only rounding, or the last steps toward a singular point, may keep MOVED outside."""
    for row in range(1, len(c.outputs)):
        if len(c.jacobian):
            least, most, noise, steepness = _needs(domain, c, row, False)
            is_near = max(least, -most) <= 100.0 * noise + _NEAR * steepness
        else:
            lo, hi = c.aside.values[c.outputs[row], 0, 0], c.aside.values[c.outputs[row], 1, 0]
            need = max(c.limits[row, INNER_LEAST] - hi, lo - c.limits[row, INNER_MOST])
            is_near = need <= 100.0 * (hi - lo) + _NEAR * (1.0 + abs(lo))
        if not is_near:
            return False
    return True


@compiled
def _add_row(
    domain: Floats,
    c: Constrained,
    row: int,
    length: float,
    loosely: bool,
    margin: float,
    margins: int,
) -> None:
    p = c.step_program
    least, most, noise, _ = _needs(domain, c, row, loosely)
    for i in range(len(domain)):
        entry = _slope(c, row, i) * c.points[UNITS, i] * length
        if entry and _may_move(domain, i, loosely):
            add_entry(p, 2 * i, entry)
            add_entry(p, 2 * i + 1, -entry)
    if margins == Margins.ALL or (margins == Margins.BROKEN and not least <= 0.0 <= most):
        lowest, highest, _ = reach(p, p.sizes.rows)
        room = min(margin * noise, 0.25 * (most - least))
        least, most = least + room * (least + room < highest), most - room * (most - room > lowest)
    end_row(p, least, most, False)


@compiled
def step_inside(
    domain: Floats, tally: Any, c: Constrained, length: float, loosely: bool, margin: float
) -> bool:
    """With the values and Jacobian at MOVED in lane 0. Returns whether a step was found."""
    p, n = c.step_program, len(domain)
    steepness = 1e-300
    for i in range(n):
        unit, x = c.points[UNITS, i] * length, c.points[MOVED, i]
        p.ends[2 * i : 2 * i + 2, :] = 0.0
        if _may_move(domain, i, loosely):
            p.ends[2 * i, 1] = min((domain[i, INNER_UPPER] - x) / unit, _LONGEST_REPAIR)
            p.ends[2 * i + 1, 1] = min((x - domain[i, INNER_LOWER]) / unit, _LONGEST_REPAIR)
            steepness = max(steepness, abs(_slope(c, 0, i)) * c.points[UNITS, i])
    for margins in range(Margins.NONE.value + 1):
        begin_program(p, 2 * n)
        for row in range(1, len(c.outputs)):
            _add_row(domain, c, row, length, loosely, margin, margins)
        for i in range(n):
            tilt = (
                0.8
                * _slope(c, 0, i)
                * c.points[UNITS, i]
                / steepness
                * _may_move(domain, i, loosely)
            )
            p.by_column[COST, 2 * i], p.by_column[COST, 2 * i + 1] = 1.0 + tilt, 1.0 - tilt
        apply_cost(p)
        if solve_program(p, tally.deadline) == Ending.OPTIMAL:
            _take_step(domain, c, length)
            return True
        if length > 1e-6:
            break  # this far out, margins are not the obstacle
    return False


@inlined
def _take_step(domain: Floats, c: Constrained, length: float) -> None:
    primal = c.step_program.by_column[PRIMAL]
    for i in range(len(domain)):
        step = (primal[2 * i] - primal[2 * i + 1]) * c.points[UNITS, i] * length
        if 0.0 < abs(step) < INF:
            x = c.points[MOVED, i]
            bound = domain[i, INNER_UPPER if step > 0.0 else INNER_LOWER]
            c.points[MOVED, i] = bound if abs(step) >= (1.0 - 1e-8) * abs(bound - x) else x + step
