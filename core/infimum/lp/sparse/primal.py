"""The primal simplex method, with the Devex pricing and the ratio test of Harris (1973)."""

from infimum.interval.rounding import INF
from infimum.lp.sparse.dual import LEAST_PIVOT
from infimum.lp.sparse.linear_algebra import (
    exchange,
    find_changes,
    find_pivot_row,
    index_columns,
    solve_forward,
)
from infimum.lp.sparse.solution import (
    advance,
    find_duals,
    is_out_of_time,
    refresh,
    release_at,
    tolerance_of,
)
from infimum.lp.sparse.state import (
    CHANGED,
    EDGE_LENGTHS,
    IN_PIVOT_ROW,
    PIVOT_ROW,
    STEP_VECTOR,
    Simplex,
    Verdict,
)
from infimum.runtime.compilation import compiled, inlined, widened

# A wrong sign takes its size times the constraint's range from a safe bound, so a wide range allows
# only rounding errors.
_MOST_LOSS, _DUAL_NOISE = 1e-10, 1e-12


@inlined
def wrong_sign(s: Simplex, constraint: int) -> float:
    """By how much a held constraint's multiplier has it, or 0 if that does not matter."""
    way, dual = s.basis.ways[constraint], s.duals[constraint]
    excess = -way * dual if way else abs(dual)
    if excess > _DUAL_NOISE and excess * (s.upper[constraint] - s.lower[constraint]) > _MOST_LOSS:
        return excess
    return 0.0


@compiled
def most_promising(s: Simplex) -> int:
    """A slot, or -1."""
    best, merit, lengths = -1, 0.0, s.vectors[EDGE_LENGTHS]
    for slot in range(len(lengths)):
        excess = wrong_sign(s, widened(s.basis.held[slot]))
        if excess * excess > merit * lengths[slot]:
            best, merit = slot, excess * excess / lengths[slot]
    s.status.operations += 4 * len(lengths)
    return best


@inlined
def _room(s: Simplex, constraint: int) -> float:
    """Before it meets the end that it moves toward."""
    if s.changes[constraint] > 0.0:
        return s.upper[constraint] - s.values[constraint]
    return s.values[constraint] - s.lower[constraint]


@compiled
def _first_to_block(s: Simplex, count: int) -> tuple[int, float]:
    """A constraint or -1, and the step to it."""
    changed, reach, best, largest = s.lists[CHANGED], INF, -1, LEAST_PIVOT
    for place in range(count):
        constraint = widened(changed[place])
        speed = abs(s.changes[constraint])
        if speed > LEAST_PIVOT and s.slot_of[constraint] < 0:
            room = max(_room(s, constraint) + 0.5 * tolerance_of(s, constraint), 0.0)
            reach = min(reach, room / speed)
    for place in range(count if reach < INF else 0):
        constraint = widened(changed[place])
        speed = abs(s.changes[constraint])
        if speed > largest and s.slot_of[constraint] < 0 and _room(s, constraint) <= reach * speed:
            best, largest = constraint, speed
    return best, max(_room(s, best), 0.0) / largest if best >= 0 else INF


@compiled
def run_primal(s: Simplex, last_iteration: int) -> Verdict:
    """The point must be feasible, and the multipliers those of the true costs."""
    status, step, row = s.status, s.vectors[STEP_VECTOR], s.vectors[PIVOT_ROW]
    lengths = s.vectors[EDGE_LENGTHS]
    lengths[:] = 1.0
    while True:
        if not status.is_factored:
            if not refresh(s):
                return Verdict.IN_TROUBLE
            find_duals(s, True)
            lengths[:] = 1.0
        slot = most_promising(s)
        if slot < 0:
            return Verdict.OPTIMAL
        if status.iterations >= last_iteration:
            return Verdict.OUT_OF_ITERATIONS
        if is_out_of_time(s):
            return Verdict.OUT_OF_TIME
        leaving = widened(s.basis.held[slot])
        way = 1.0 if s.duals[leaving] < 0.0 else -1.0
        step[:] = 0.0
        step[slot] = way
        solve_forward(s, step)
        index_columns(s)
        changed = find_changes(s, step)
        constraint, length = _first_to_block(s, changed)
        width, speed = s.upper[leaving] - s.lower[leaving], s.changes[constraint]
        if min(width, length) == INF:
            advance(s, changed, 0.0)
            if abs(s.duals[leaving]) > 1e-9:
                return Verdict.UNBOUNDED
            s.duals[leaving] = 0.0
            continue
        advance(s, changed, min(width, length))
        if width <= length:
            s.values[leaving] = s.upper[leaving] if way > 0.0 else s.lower[leaving]
            s.basis.ways[leaving], status.iterations = -way, status.iterations + 1
            continue
        count = find_pivot_row(s, constraint)
        pivot = row[slot]
        if not abs(way * speed - pivot) <= 1e-5 * abs(pivot):
            status.is_factored = False
            return Verdict.IN_TROUBLE
        multiplier, own = s.duals[leaving] / pivot, lengths[slot] / (pivot * pivot)
        for k in range(count):
            other = s.lists[IN_PIVOT_ROW, k]
            s.duals[s.basis.held[other]] -= multiplier * row[other]
            lengths[other] = max(lengths[other], row[other] * row[other] * own)
        exchange(s, slot, constraint, -1.0 if speed > 0.0 else 1.0, count)
        s.duals[constraint], lengths[slot] = multiplier, max(own, 1.0)
        s.basis.weights[leaving] = 1.0
        release_at(s, leaving, s.values[leaving] + way * length)
