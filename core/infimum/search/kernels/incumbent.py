"""The best point so far. It changes only on an interval evaluation at a feasible point."""

from typing import Any

from infimum.compilation import compiled, inlined
from infimum.interval.arithmetic import Span, midpoint
from infimum.interval.codes import CONTINUOUS
from infimum.interval.lanes import Floats, Pack, floor, maximum, minimum
from infimum.interval.rounding import INF, LARGEST
from infimum.search.kernels.state import (
    BEST,
    INNER_LOWER,
    INNER_UPPER,
    INTEGER,
    KIND,
    SLACK,
    UNDECIDED,
    Searcher,
)
from infimum.search.kernels.system import (
    atomic_minimum,
    atomic_read,
    from_ordered_bits,
    now,
    ordered_bits,
)

# The search aims a little inside the tolerance, so that rounding cannot leave the gap just open.
_AIM = 0.99


@inlined
def feasible_around(domain: Floats, variable: int, x: Pack) -> Span:
    """An interval that holds `x` and also a point within the variable's bounds as written.

    It is just `x`, except within a rounding error of a bound that binary64 cannot hold.
    """
    return Span(
        minimum(x, domain[variable, INNER_UPPER]), maximum(x, domain[variable, INNER_LOWER])
    )


@inlined
def centre_of(domain: Floats, variable: int, side: Span) -> Span:
    """The middle; a whole number beside it; or for a slack, the value nearest to none."""
    middle, kind = midpoint(side), domain[variable, KIND]
    if kind:
        middle = floor(middle) if kind == INTEGER else minimum(maximum(side.lo, 0.0), side.hi)
    return feasible_around(domain, variable, middle)


@inlined
def effort_of(tally: Any, variables: int) -> int:
    return tally.function_evaluations + variables * tally.gradient_evaluations


@compiled
def follow_incumbent(s: Searcher) -> None:
    """Takes up any thread's improvement."""
    tally, rules = s.tally, s.rules
    best = from_ordered_bits(atomic_read(s.board, BEST))
    if best < tally.known_best:
        relative = rules.rel_tolerance / (1.0 + rules.rel_tolerance)
        slack = _AIM * max(rules.abs_tolerance, relative * abs(best))
        tally.known_best, tally.known_since = best, tally.nodes
        tally.settled_above = min(max(best - slack, -LARGEST), tally.settled_above)
        tally.ceiling = tally.settled_above if rules.value_only else best


@inlined
def _is_feasible_centre(s: Searcher, centres: Floats, lane: int) -> bool:
    for variable in range(len(centres)):
        if s.domain[variable, KIND] == SLACK and centres[variable, 0, lane] != 0.0:
            return False  # whether to use an equality's tolerance is decided elsewhere
    return s.batch.data[UNDECIDED, lane] == 0.0


@compiled
def offer(s: Searcher, points: Floats, count: int) -> int:
    """After `forward` on `points`: adopts the best if it is better. Returns its lane, or -1.

    Under constraints, the points must be the batch's centres.
    """
    lane, value = -1, INF
    for candidate in range(count):
        upper = s.at_points.values[s.tape.output, 1, candidate]
        is_better = upper < value and s.at_points.regularity[candidate] <= CONTINUOUS
        if is_better and (not s.rules.constrained or _is_feasible_centre(s, points, candidate)):
            lane, value = candidate, upper
    if value < s.tally.known_best:
        adopt(s, points, lane, value)
    return lane


@compiled
def adopt(s: Searcher, points: Floats, lane: int, value: float) -> None:
    for variable in range(len(points)):
        s.best_point[variable] = points[variable, 0, lane]
    nodes, effort = 0, 0
    for thread in range(len(s.tallies)):
        nodes += s.tallies[thread].nodes
        effort += effort_of(s.tallies[thread], len(points))
    s.tally.best, s.tally.best_clock = value, now()
    s.tally.best_nodes, s.tally.best_effort = nodes, effort
    atomic_minimum(s.board, BEST, ordered_bits(value))
    follow_incumbent(s)
