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
    Batch,
    IncumbentState,
)
from infimum.tape.layout import Evaluated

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
def follow_incumbent(incumbent: IncumbentState) -> None:
    """Takes up any thread's improvement."""
    tally = incumbent.tally
    best = from_ordered_bits(atomic_read(incumbent.shared_state, BEST))
    settled_above = from_ordered_bits(atomic_read(incumbent.shared_state, SETTLED_ABOVE))
    if best < tally.known_best:
        tally.known_best, tally.known_since = best, tally.nodes
        settled_above = min(settled_above, _settled_above(best, fixed_gap(incumbent, best)))
    tally.settled_above = min(settled_above, tally.settled_above)
    tally.cutoff = min(tally.settled_above if incumbent.rules.value_only else best, tally.cutoff)


@compiled
def measure_gap(incumbent: IncumbentState) -> None:
    """Widens the allowed gap to what this thread's best point allows, if that is new."""
    if incumbent.tally.is_unmeasured:
        gap, incumbent.tally.gap_at_precision = allowed_gaps(
            incumbent, incumbent.point, incumbent.tally.best
        )
        _allow_gap(incumbent, gap)


@inlined
def _allow_gap(incumbent: IncumbentState, gap: float) -> None:
    incumbent.tally.is_unmeasured = False
    atomic_minimum(
        incumbent.shared_state,
        SETTLED_ABOVE,
        ordered_bits(_settled_above(incumbent.tally.best, gap)),
    )
    follow_incumbent(incumbent)


@inlined
def value_to_beat(incumbent: IncumbentState) -> float:
    return min(incumbent.tally.known_best, incumbent.tally.proposed[PROVED])


@inlined
def has_proposed(incumbent: IncumbentState) -> bool:
    return (
        incumbent.tally.has_proposed[PROVED] != 0
        or incumbent.tally.has_proposed[UNDECIDED_POINT] != 0
    )


@compiled
def propose(incumbent: IncumbentState, kind: int, points: Floats, lane: int, value: float) -> None:
    """Nothing is pruned by it until Python has verified it."""
    if (
        incumbent.tally.nodes >= incumbent.tally.proposal_due[kind]
        and value < incumbent.tally.proposed[kind]
    ):
        incumbent.tally.proposed[kind], incumbent.tally.has_proposed[kind] = value, True
        for variable in range(len(points)):
            incumbent.proposals[kind, variable] = points[variable, 0, lane]


@inlined
def _is_feasible_centre(batch: Batch, lane: int) -> bool:
    for variable in range(len(batch.centres)):
        if batch.domain[variable, KIND] == SLACK and batch.centres[variable, 0, lane] != 0.0:
            return False  # whether to use an equality's tolerance is decided elsewhere
    return batch.data[UNDECIDED, lane] == 0.0


@inlined
def _upper_bound(at_points: Evaluated, lane: int) -> float:
    is_defined = at_points.registers.regularity[lane] <= CONTINUOUS
    return at_points.registers.values[at_points.tape.output, 1, lane] if is_defined else INF


@compiled
def offer(incumbent: IncumbentState, points: Floats, at_points: Evaluated) -> int:
    """With no constraints: adopts the best point if it is better. Returns its lane, or -1."""
    lane, value = -1, INF
    for candidate in range(at_points.boxes):
        if _upper_bound(at_points, candidate) < value:
            lane, value = candidate, _upper_bound(at_points, candidate)
    if value < value_to_beat(incumbent):
        adopt(incumbent, points, lane, value)
    return lane


@compiled
def offer_centres(incumbent: IncumbentState, batch: Batch, at_centres: Evaluated) -> int:
    """Likewise, for those of a batch's centres whose boxes are feasible throughout."""
    if not incumbent.rules.constrained:
        return offer(incumbent, batch.centres, at_centres)
    lane, value = -1, INF
    for candidate in range(at_centres.boxes):
        if _upper_bound(at_centres, candidate) < value and _is_feasible_centre(batch, candidate):
            lane, value = candidate, _upper_bound(at_centres, candidate)
    if value < value_to_beat(incumbent):
        adopt(incumbent, batch.centres, lane, value)
    return lane


@compiled
def adopt(incumbent: IncumbentState, points: Floats, lane: int, value: float) -> None:
    """A point that is proved feasible in the model being searched."""
    for variable in range(len(points)):
        incumbent.point[variable] = points[variable, 0, lane]
    if incumbent.rules.proposes:
        propose(incumbent, PROVED, points, lane, value)
    else:
        _announce(incumbent, value)


@compiled
def _announce(incumbent: IncumbentState, value: float) -> None:
    nodes, effort = 0, 0
    for thread in range(len(incumbent.tallies)):
        nodes += incumbent.tallies[thread].nodes
        effort += effort_of(incumbent.tallies[thread], len(incumbent.domain))
    incumbent.tally.best, incumbent.tally.best_clock = value, now()
    incumbent.tally.best_nodes, incumbent.tally.best_effort = nodes, effort
    incumbent.tally.is_unmeasured = incumbent.rules.scales_gap
    atomic_minimum(incumbent.shared_state, BEST, ordered_bits(value))
    follow_incumbent(incumbent)


@kernel
def adopt_verified(state: IncumbentState, point: Floats, value: float, handicap: float) -> float:
    """Raises `value` by that share of its allowed gap. Returns it if it is the best, else inf."""
    incumbent = by_reference(state)
    follow_incumbent(incumbent)
    gap, gap_at_precision = allowed_gaps(incumbent, point, value)
    if handicap:  # a near solution's value is itself only as good as rounding errors let it be
        value, gap = value + handicap * gap_at_precision, gap_at_precision
    if not value < incumbent.tally.known_best:
        return INF
    for variable in range(len(point)):
        incumbent.point[variable] = point[variable]
    _announce(incumbent, value)
    incumbent.tally.gap_at_precision = gap_at_precision
    _allow_gap(incumbent, gap)
    return value
