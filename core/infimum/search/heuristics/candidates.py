"""Upper bounds under constraints. A point counts only once it is proved feasible.

Where the equalities have a tolerance, an exact solution is preferred, so that the enclosure holds
the exact problem's optimum too. A point that uses it is taken only if the gap could not close
without. A point that intervals can neither prove nor refute is proposed to the verifier.
"""

import math

from infimum.interval.arithmetic import read, write
from infimum.interval.lanes import WIDTH, load, spread, store, where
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
    Searcher,
)
from infimum.tape.forward import forward

_MOST_NEWTON_STEPS = 14
_FIRST_MARGIN, _LAST_MARGIN = 4.0, 1e7  # times a row's rounding noise
_WORTH_PROPOSING = 0.05  # a gain, as a share of the allowed gap


@inlined
def _loose_threshold(s: Searcher) -> float:
    best = s.tally.known_best
    return best if best == INF else 0.5 * best + 0.5 * s.tally.settled_above


@compiled
def _adopt_lane(
    s: Searcher, c: Constrained, point_lane: int, value_lane: int, is_loose: bool
) -> bool:
    value = c.aside.values[c.tape.output, 1, value_lane]
    if not value < (_loose_threshold(s) if is_loose else INF) or value >= value_to_beat(s):
        return False
    for slot in range(len(c.relaxation.at_best)):
        c.relaxation.at_best[slot] = c.aside.values[slot, 0, point_lane]
    adopt(s, c.trials, point_lane, value)
    return True


@compiled
def try_centres(s: Searcher, c: Constrained, count: int) -> None:
    for lane in range(0, count, WIDTH):
        for i in range(len(s.domain)):
            write(c.trials, i, lane, centre_of(s.domain, i, read(s.batch.boxes, i, lane)))
    forward(c.tape, c.aside, c.trials, count)
    s.tally.function_evaluations += count
    for lane in range(0, count, WIDTH):
        feasible = load(c.aside.regularity, lane) <= CONTINUOUS
        for row in range(1, len(c.outputs)):
            feasible = feasible & holds(c.limits, row, read(c.aside.values, c.outputs[row], lane))
        store(c.aside.regularity, lane, where(feasible, spread(0.0), INF))
    for lane in range(count):
        if c.aside.regularity[lane] == 0.0:
            _adopt_lane(s, c, lane, lane, c.schedule.has_tolerance)


@compiled
def _evaluate(s: Searcher, c: Constrained) -> bool:
    """At MOVED, in every lane of a pack. Returns whether the model is defined there."""
    for i in range(len(s.domain)):
        write(c.trials, i, 0, feasible_around(s.domain, i, spread(c.points[MOVED, i])))
    forward(c.tape, c.aside, c.trials, 1)
    s.tally.function_evaluations += 1
    return c.aside.regularity[0] <= CONTINUOUS


@inlined
def _row_holds(c: Constrained, row: int) -> bool:
    lo, hi = c.aside.values[c.outputs[row], 0, 1], c.aside.values[c.outputs[row], 1, 1]
    return c.limits[row, INNER_LEAST] <= lo and hi <= c.limits[row, INNER_MOST]


@compiled
def _verify(s: Searcher, c: Constrained, loosely: bool) -> bool:
    """After `_evaluate`. Whether lane 1 holds a feasible point, with its values on the tape."""
    equalities_hold = True
    for row in range(1, len(c.outputs)):
        equalities_hold &= not is_equality(c.limits, row) or _row_holds(c, row)
    solves = c.schedule.has_equalities and len(c.jacobian) > 0
    if solves and not (equalities_hold and (loosely or not c.schedule.has_tolerance)):
        count = enclose_solution(s, c)
        equalities_hold = count >= 0
        for place in range(count):
            equalities_hold &= c.pivots[place] >= 0 or _row_holds(c, c.chosen[place])
    for row in range(1, len(c.outputs)):
        if not is_equality(c.limits, row) and not _row_holds(c, row):
            return False
    return equalities_hold


@compiled
def _start_from_candidate(s: Searcher, c: Constrained, loosely: bool) -> None:
    for i in range(len(s.domain)):
        x, kind = c.points[CANDIDATE, i], s.domain[i, KIND]
        lower = max(s.domain[i, INNER_LOWER], -LARGEST)
        upper = min(s.domain[i, INNER_UPPER], LARGEST)
        if x != x or (kind == SLACK and not loosely):
            x = 0.0
        elif kind == INTEGER and abs(x) < 1e18:
            x = float(math.floor(x + 0.5))
        c.points[MOVED, i] = x = min(max(x, lower), upper)
        c.points[UNITS, i] = max(min(upper - lower, 1.0 + abs(x)), 1e-100)


@compiled
def _move_inside(s: Searcher, c: Constrained, loosely: bool) -> tuple[bool, bool]:
    """Returns whether it gave a new best point, and whether it came close to being feasible."""
    _start_from_candidate(s, c, loosely)
    margin, last, first = _FIRST_MARGIN, INF, INF
    for steps in range(_MOST_NEWTON_STEPS):
        if not _evaluate(s, c) or is_overdue(s.tally.deadline):
            return False, False
        length, is_ready = 0.0, True
        if len(c.jacobian):
            for row in range(len(c.outputs)):
                differentiate_row(c, c.aside, row, 1)
            s.tally.gradient_evaluations += 1
            length, is_ready = distance(s, c, loosely, margin)
        if is_ready:
            if c.aside.values[c.tape.output, 0, 0] >= value_to_beat(s):
                return False, True
            if _verify(s, c, loosely):
                return _adopt_lane(s, c, 0, 1, loosely), True
            margin *= 30.0
            if not len(c.jacobian) or margin > _LAST_MARGIN:
                return False, True
            continue
        first = length if steps == 0 else first
        is_stuck = steps >= 3 and length > 0.7 * last and length > 1e-9
        if is_stuck or not 0.0 < length < INF or not step_inside(s, c, length, loosely, margin):
            return False, min(first, length) < 1e-4
        last = length
    return False, True


@inlined
def _propose_if_near(s: Searcher, c: Constrained) -> None:
    """With the point that `_move_inside` ended at still on the tape."""
    value, best = c.aside.values[c.tape.output, 0, 0], value_to_beat(s)
    gain = _WORTH_PROPOSING * (s.tally.known_best - s.tally.settled_above)
    if value < (best - gain if gain < INF else best) and is_nearly_inside(s, c):
        propose(s, UNDECIDED_POINT, c.trials, 0, value)


@compiled
def try_candidate(s: Searcher, c: Constrained) -> bool:
    """Returns whether CANDIDATE led to a new best point."""
    improved, came_close = _move_inside(s, c, False)
    measure_gap(s)
    if came_close and not improved:
        _propose_if_near(s, c)
    if came_close and c.schedule.has_tolerance and not s.tally.has_proposed[PROVED]:
        _start_from_candidate(s, c, True)
        if _evaluate(s, c) and c.aside.values[c.tape.output, 0, 0] < _loose_threshold(s):
            improved |= _move_inside(s, c, True)[0]
    return improved
