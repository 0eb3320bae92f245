"""The best point so far. It changes only on an interval evaluation at a feasible point."""

from typing import Any

from infimum.interval.arithmetic import Span, midpoint
from infimum.interval.lanes import Floats, Pack, floor, maximum, minimum
from infimum.interval.regularity import CONTINUOUS
from infimum.interval.rounding import INF, LARGEST
from infimum.runtime.compilation import compiled, inlined, kernel
from infimum.runtime.reference import by_reference
from infimum.runtime.system import (
    atomic_minimum,
    atomic_read,
    from_ordered_bits,
    now,
    ordered_bits,
)
from infimum.search.bounding.gap import allowed_gaps, fixed_gap
from infimum.search.nodes.state import (
    BEST,
    INNER_LOWER,
    INNER_UPPER,
    INTEGER,
    KIND,
    PROVED,
    SETTLED_ABOVE,
    SLACK,
    UNDECIDED,
    UNDECIDED_POINT,
    Searcher,
)

# The search aims a little inside the tolerance, so that rounding cannot leave the gap just open.
AIM = 0.99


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


@inlined
def _settled_above(best: float, gap: float) -> float:
    return max(best - AIM * gap, -LARGEST)


@compiled
def follow_incumbent(s: Searcher) -> None:
    """Takes up any thread's improvement."""
    tally = s.tally
    best = from_ordered_bits(atomic_read(s.shared_state, BEST))
    settled_above = from_ordered_bits(atomic_read(s.shared_state, SETTLED_ABOVE))
    if best < tally.known_best:
        tally.known_best, tally.known_since = best, tally.nodes
        settled_above = min(settled_above, _settled_above(best, fixed_gap(s, best)))
    tally.settled_above = min(settled_above, tally.settled_above)
    tally.cutoff = min(tally.settled_above if s.rules.value_only else best, tally.cutoff)


@compiled
def measure_gap(s: Searcher) -> None:
    """Widens the allowed gap to what this thread's best point allows, if that is new."""
    if s.tally.is_unmeasured:
        gap, s.tally.gap_at_precision = allowed_gaps(s, s.best_point, s.tally.best)
        _allow_gap(s, gap)


@inlined
def _allow_gap(s: Searcher, gap: float) -> None:
    s.tally.is_unmeasured = False
    atomic_minimum(s.shared_state, SETTLED_ABOVE, ordered_bits(_settled_above(s.tally.best, gap)))
    follow_incumbent(s)


@inlined
def value_to_beat(s: Searcher) -> float:
    return min(s.tally.known_best, s.tally.proposed[PROVED])


@inlined
def has_proposed(s: Searcher) -> bool:
    return s.tally.has_proposed[PROVED] != 0 or s.tally.has_proposed[UNDECIDED_POINT] != 0


@compiled
def propose(s: Searcher, kind: int, points: Floats, lane: int, value: float) -> None:
    """Nothing is pruned by it until Python has verified it."""
    if s.tally.nodes >= s.tally.proposal_due[kind] and value < s.tally.proposed[kind]:
        s.tally.proposed[kind], s.tally.has_proposed[kind] = value, True
        for variable in range(len(points)):
            s.proposals[kind, variable] = points[variable, 0, lane]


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
    if value < value_to_beat(s):
        adopt(s, points, lane, value)
    return lane


@compiled
def adopt(s: Searcher, points: Floats, lane: int, value: float) -> None:
    """A point that is proved feasible in the model being searched."""
    for variable in range(len(points)):
        s.best_point[variable] = points[variable, 0, lane]
    if s.rules.proposes:
        propose(s, PROVED, points, lane, value)
    else:
        _announce(s, value)


@compiled
def _announce(s: Searcher, value: float) -> None:
    nodes, effort = 0, 0
    for thread in range(len(s.tallies)):
        nodes += s.tallies[thread].nodes
        effort += effort_of(s.tallies[thread], len(s.domain))
    s.tally.best, s.tally.best_clock = value, now()
    s.tally.best_nodes, s.tally.best_effort = nodes, effort
    s.tally.is_unmeasured = s.rules.scales_gap
    atomic_minimum(s.shared_state, BEST, ordered_bits(value))
    follow_incumbent(s)


@kernel
def adopt_verified(searcher: Searcher, point: Floats, value: float, handicap: float) -> float:
    """Raises `value` by that share of its allowed gap. Returns it if it is the best, else inf."""
    s = by_reference(searcher)
    follow_incumbent(s)
    gap, gap_at_precision = allowed_gaps(s, point, value)
    if handicap:  # a near solution's value is itself only as good as rounding errors let it be
        value, gap = value + handicap * gap_at_precision, gap_at_precision
    if not value < s.tally.known_best:
        return INF
    for variable in range(len(point)):
        s.best_point[variable] = point[variable]
    _announce(s, value)
    s.tally.gap_at_precision = gap_at_precision
    _allow_gap(s, gap)
    return value
