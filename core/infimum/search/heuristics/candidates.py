"""Upper bounds under constraints. A point counts only once it is proved feasible.

Where the equalities have a tolerance, an exact solution is preferred, so that the enclosure holds
the exact problem's optimum too. A point that uses it is taken only if the gap could not close
without. A point that intervals can neither prove nor refute is proposed to the verifier.
"""

import math
from typing import Any

from infimum.interval.arithmetic import read, write
from infimum.interval.lanes import WIDTH, Floats, load, spread, store, where
from infimum.interval.regularity import CONTINUOUS
from infimum.interval.rounding import INF, LARGEST
from infimum.runtime.compilation import compiled, inlined
from infimum.runtime.system import is_overdue
from infimum.search.bounding.incumbent import (
    adopt,
    centre_of,
    feasible_around,
    measure_gap,
    propose,
    value_to_beat,
)
from infimum.search.contractors.elimination import differentiate_row
from infimum.search.contractors.feasibility import holds, is_equality
from infimum.search.heuristics.existence import enclose_solution
from infimum.search.heuristics.repair import distance, is_nearly_inside, step_inside
from infimum.search.nodes.constrained_state import (
    CANDIDATE,
    INNER_LEAST,
    INNER_MOST,
    MOVED,
    UNITS,
    Constrained,
)
from infimum.search.nodes.state import (
    INNER_LOWER,
    INNER_UPPER,
    INTEGER,
    KIND,
    PROVED,
    SLACK,
    UNDECIDED_POINT,
    Batch,
    IncumbentState,
)
from infimum.tape.forward import forward
from infimum.tape.layout import Evaluated

_MOST_NEWTON_STEPS = 14
_FIRST_MARGIN, _LAST_MARGIN = 4.0, 1e7  # times a row's rounding noise
_WORTH_PROPOSING = 0.05  # a gain, as a share of the allowed gap


@inlined
def _loose_threshold(tally: Any) -> float:
    best = tally.known_best
    return best if best == INF else 0.5 * best + 0.5 * tally.settled_above


@compiled
def _adopt_lane(
    incumbent: IncumbentState, c: Constrained, point_lane: int, value_lane: int, is_loose: bool
) -> bool:
    value = c.aside.values[c.tape.output, 1, value_lane]
    if not value < (
        _loose_threshold(incumbent.tally) if is_loose else INF
    ) or value >= value_to_beat(incumbent):
        return False
    for slot in range(len(c.relaxation.at_best)):
        c.relaxation.at_best[slot] = c.aside.values[slot, 0, point_lane]
    adopt(incumbent, c.trials, point_lane, value)
    return True


@compiled
def try_centres(batch: Batch, incumbent: IncumbentState, c: Constrained, count: int) -> None:
    for lane in range(0, count, WIDTH):
        for i in range(len(batch.domain)):
            write(c.trials, i, lane, centre_of(batch.domain, i, read(batch.boxes, i, lane)))
    forward(c.tape, c.aside, c.trials, count)
    incumbent.tally.function_evaluations += count
    for lane in range(0, count, WIDTH):
        feasible = load(c.aside.regularity, lane) <= CONTINUOUS
        for row in range(1, len(c.outputs)):
            feasible = feasible & holds(c.limits, row, read(c.aside.values, c.outputs[row], lane))
        store(c.aside.regularity, lane, where(feasible, spread(0.0), INF))
    for lane in range(count):
        if c.aside.regularity[lane] == 0.0:
            _adopt_lane(incumbent, c, lane, lane, c.schedule.has_tolerance)


@compiled
def _evaluate(domain: Floats, tally: Any, c: Constrained) -> tuple[bool, Evaluated]:
    """At MOVED, in every lane of a pack. Also says whether the model is defined there."""
    for i in range(len(domain)):
        write(c.trials, i, 0, feasible_around(domain, i, spread(c.points[MOVED, i])))
    at_point = forward(c.tape, c.aside, c.trials, 1)
    tally.function_evaluations += 1
    return c.aside.regularity[0] <= CONTINUOUS, at_point


@inlined
def _row_holds(c: Constrained, row: int) -> bool:
    lo, hi = c.aside.values[c.outputs[row], 0, 1], c.aside.values[c.outputs[row], 1, 1]
    return c.limits[row, INNER_LEAST] <= lo and hi <= c.limits[row, INNER_MOST]


@compiled
def _verify(domain: Floats, c: Constrained, at_point: Evaluated, loosely: bool) -> bool:
    """Whether lane 1 holds a feasible point, with its values on the tape."""
    equalities_hold = True
    for row in range(1, len(c.outputs)):
        equalities_hold &= not is_equality(c.limits, row) or _row_holds(c, row)
    solves = c.schedule.has_equalities and len(c.jacobian) > 0
    if solves and not (equalities_hold and (loosely or not c.schedule.has_tolerance)):
        count = enclose_solution(domain, c, at_point)
        equalities_hold = count >= 0
        for place in range(count):
            equalities_hold &= c.pivots[place] >= 0 or _row_holds(c, c.chosen[place])
    for row in range(1, len(c.outputs)):
        if not is_equality(c.limits, row) and not _row_holds(c, row):
            return False
    return equalities_hold


@compiled
def _start_from_candidate(domain: Floats, c: Constrained, loosely: bool) -> None:
    for i in range(len(domain)):
        x, kind = c.points[CANDIDATE, i], domain[i, KIND]
        lower = max(domain[i, INNER_LOWER], -LARGEST)
        upper = min(domain[i, INNER_UPPER], LARGEST)
        if x != x or (kind == SLACK and not loosely):
            x = 0.0
        elif kind == INTEGER and abs(x) < 1e18:
            x = float(math.floor(x + 0.5))
        c.points[MOVED, i] = x = min(max(x, lower), upper)
        c.points[UNITS, i] = max(min(upper - lower, 1.0 + abs(x)), 1e-100)


@compiled
def _move_inside(incumbent: IncumbentState, c: Constrained, loosely: bool) -> tuple[bool, bool]:
    """Returns whether it gave a new best point, and whether it came close to being feasible."""
    _start_from_candidate(incumbent.domain, c, loosely)
    margin, last, first = _FIRST_MARGIN, INF, INF
    for steps in range(_MOST_NEWTON_STEPS):
        is_defined, at_point = _evaluate(incumbent.domain, incumbent.tally, c)
        if not is_defined or is_overdue(incumbent.tally.deadline):
            return False, False
        length, is_ready = 0.0, True
        if len(c.jacobian):
            for row in range(len(c.outputs)):
                differentiate_row(c, at_point, row)
            incumbent.tally.gradient_evaluations += 1
            length, is_ready = distance(incumbent.domain, c, loosely, margin)
        if is_ready:
            if c.aside.values[c.tape.output, 0, 0] >= value_to_beat(incumbent):
                return False, True
            if _verify(incumbent.domain, c, at_point, loosely):
                return _adopt_lane(incumbent, c, 0, 1, loosely), True
            margin *= 30.0
            if not len(c.jacobian) or margin > _LAST_MARGIN:
                return False, True
            continue
        first = length if steps == 0 else first
        is_stuck = steps >= 3 and length > 0.7 * last and length > 1e-9
        if (
            is_stuck
            or not 0.0 < length < INF
            or not step_inside(incumbent.domain, incumbent.tally, c, length, loosely, margin)
        ):
            return False, min(first, length) < 1e-4
        last = length
    return False, True


@inlined
def _propose_if_near(incumbent: IncumbentState, c: Constrained) -> None:
    """With the point that `_move_inside` ended at still on the tape."""
    value, best = c.aside.values[c.tape.output, 0, 0], value_to_beat(incumbent)
    gain = _WORTH_PROPOSING * (incumbent.tally.known_best - incumbent.tally.settled_above)
    if value < (best - gain if gain < INF else best) and is_nearly_inside(incumbent.domain, c):
        propose(incumbent, UNDECIDED_POINT, c.trials, 0, value)


@compiled
def try_candidate(incumbent: IncumbentState, c: Constrained) -> bool:
    """Returns whether CANDIDATE led to a new best point."""
    improved, came_close = _move_inside(incumbent, c, False)
    measure_gap(incumbent)
    if came_close and not improved:
        _propose_if_near(incumbent, c)
    if came_close and c.schedule.has_tolerance and not incumbent.tally.has_proposed[PROVED]:
        _start_from_candidate(incumbent.domain, c, True)
        if _evaluate(incumbent.domain, incumbent.tally, c)[0] and c.aside.values[
            c.tape.output, 0, 0
        ] < _loose_threshold(incumbent.tally):
            improved |= _move_inside(incumbent, c, True)[0]
    return improved
