"""The dual simplex method (Lemke 1954), with the steepest edge of Forrest and Goldfarb (1992), and
a ratio test that flips bounds (Koberstein 2005)."""

from infimum.interval.rounding import INF
from infimum.lp.sparse.linear_algebra import (
    exchange,
    find_changes,
    find_pivot_row,
    index_columns,
    solve_forward,
    value_at,
)
from infimum.lp.sparse.solution import (
    advance,
    is_out_of_time,
    move_by,
    refresh,
    release_at,
    tolerance_of,
    violation_of,
)
from infimum.lp.sparse.state import (
    CANDIDATES,
    CHANGED,
    IN_PIVOT_ROW,
    PIVOT_ROW,
    SPARE,
    STEP_VECTOR,
    VIOLATED,
    Simplex,
    Verdict,
)
from infimum.runtime.compilation import compiled, inlined, widened

LEAST_PIVOT = 1e-9
_WRONG_SIGN = 1e-10  # that a multiplier may take, for the sake of a larger pivot


@compiled
def most_violated(s: Simplex) -> int:
    """For the length of its edge. It is -1 if the point is feasible."""
    listed, weights, best, merit, kept = s.lists[VIOLATED], s.basis.weights, -1, 0.0, 0
    for place in range(s.status.violated):
        constraint = widened(listed[place])
        violation = violation_of(s, constraint)
        if violation <= tolerance_of(s, constraint):
            s.is_listed[constraint] = False
            continue
        listed[kept], kept = constraint, kept + 1
        if violation * violation > merit * weights[constraint]:
            best, merit = constraint, violation * violation / weights[constraint]
    s.status.operations += 6 * s.status.violated
    s.status.violated = kept
    return best


@compiled
def _ratio_test(s: Simplex, count: int, way: float, violation: float) -> tuple[int, int]:
    """The slot to give up, or -1, and how many of the candidates flip to their other ends."""
    row, slots, candidates = s.vectors[PIVOT_ROW], s.lists[IN_PIVOT_ROW], s.lists[CANDIDATES]
    held, ways, duals, found = s.basis.held, s.basis.ways, s.duals, 0
    for k in range(count):
        constraint, weight = held[slots[k]], way * row[slots[k]]
        weight = weight * ways[constraint] if ways[constraint] else abs(weight)
        candidates[found] = slots[k]
        found += (weight > LEAST_PIVOT) & (s.lower[constraint] < s.upper[constraint])
    passed, best, flips, pivot = 0, -1, 0, 0.0
    while passed < found:
        reach = INF
        for k in range(passed, found):
            constraint, weight = held[candidates[k]], abs(row[candidates[k]])
            room = max(duals[constraint] * ways[constraint], 0.0) + _WRONG_SIGN
            if room < reach * weight:
                reach = room / weight
        first, chosen, largest = passed, -1, 0.0
        for k in range(first, found):
            slot = widened(candidates[k])
            constraint, weight = held[slot], abs(row[slot])
            if duals[constraint] * ways[constraint] <= reach * weight:
                candidates[k], candidates[passed], passed = candidates[passed], slot, passed + 1
                violation -= weight * (s.upper[constraint] - s.lower[constraint])
                chosen, largest = (slot, weight) if weight > largest else (chosen, largest)
        s.status.operations += 6 * (found - first)
        if largest >= min(0.01 * pivot, 0.1) and chosen >= 0:
            best, flips, pivot = chosen, first, max(pivot, largest)
        if not violation > 1e-7 or chosen < 0:
            return best, flips
    return -1, 0


@inlined
def _flip(s: Simplex, count: int) -> None:
    step, ways = s.vectors[STEP_VECTOR], s.basis.ways
    step[:] = 0.0
    for k in range(count):
        slot = s.lists[CANDIDATES, k]
        constraint = s.basis.held[slot]
        step[slot] = ways[constraint] * (s.upper[constraint] - s.lower[constraint])
        s.values[constraint] = s.upper[constraint] if ways[constraint] > 0 else s.lower[constraint]
        ways[constraint] = -ways[constraint]
    move_by(s, step)


@inlined
def _edge_weight(s: Simplex, constraint: int, count: int) -> float:
    """From its pivot row, of which `SPARE` keeps the part that is in rows."""
    part, row, n = s.vectors[SPARE], s.vectors[PIVOT_ROW], len(s.costs)
    weight = 1.0 if constraint >= n else 0.0
    part[:] = 0.0
    for k in range(count):
        slot = s.lists[IN_PIVOT_ROW, k]
        part[slot] = row[slot] if s.basis.held[slot] >= n else 0.0
        weight += part[slot] * part[slot]
    return max(weight, 1e-8)


@inlined
def _update_weights(s: Simplex, changed: int, pivot: float, weight: float) -> None:
    weights, part, n, inverse = s.basis.weights, s.vectors[SPARE], len(s.costs), 1.0 / pivot
    solve_forward(s, part)
    for place in range(changed):
        constraint = widened(s.lists[CHANGED, place])
        ratio = s.changes[constraint] * inverse
        is_wanted = s.slot_of[constraint] < 0 and abs(ratio) > 1e-9
        if is_wanted and (s.lower[constraint] > -INF or s.upper[constraint] < INF):
            new = weights[constraint] + ratio * (
                ratio * weight - 2.0 * value_at(s, constraint, part)
            )
            weights[constraint] = max(new, 1.0 if constraint >= n else 1e-4)


@inlined
def _write_ray(s: Simplex, constraint: int, way: float, count: int) -> None:
    for each in range(len(s.costs) + s.status.rows):
        s.ray[each] = 0.0
    s.ray[constraint] = way
    for k in range(count):
        slot = s.lists[IN_PIVOT_ROW, k]
        s.ray[s.basis.held[slot]] = -way * s.vectors[PIVOT_ROW, slot]


@compiled
def run_dual(s: Simplex, last_iteration: int, cutoff: float) -> Verdict:
    """The multipliers must have the right signs. They may be those of other costs than the true."""
    status, row, step, weights = (
        s.status,
        s.vectors[PIVOT_ROW],
        s.vectors[STEP_VECTOR],
        s.basis.weights,
    )
    while True:
        if not (status.is_factored or refresh(s)):
            return Verdict.IN_TROUBLE
        if status.cost > cutoff:
            return Verdict.CUT_OFF
        constraint = most_violated(s)
        if constraint < 0:
            return Verdict.OPTIMAL
        if status.iterations >= last_iteration:
            return Verdict.OUT_OF_ITERATIONS
        if is_out_of_time(s):
            return Verdict.OUT_OF_TIME
        count = find_pivot_row(s, constraint)
        weight, believed = _edge_weight(s, constraint, count), weights[constraint]
        weights[constraint] = weight
        if weight > 4.0 * believed and most_violated(s) != constraint:
            continue
        way = 1.0 if s.values[constraint] < s.lower[constraint] else -1.0
        slot, flips = _ratio_test(s, count, way, violation_of(s, constraint))
        if slot < 0:
            _write_ray(s, constraint, way, count)
            return Verdict.INFEASIBLE
        index_columns(s)
        if flips:
            _flip(s, flips)
        step[:] = 0.0
        step[slot] = 1.0
        solve_forward(s, step)
        pivot, leaving = row[slot], widened(s.basis.held[slot])
        if not abs(value_at(s, constraint, step) - pivot) <= 1e-5 * abs(pivot):
            status.is_factored = False
            return Verdict.IN_TROUBLE
        changed = find_changes(s, step)
        _update_weights(s, changed, pivot, weight)
        weights[leaving] = max(weight / (pivot * pivot), 1e-4)
        length = ((s.lower if way > 0.0 else s.upper)[constraint] - s.values[constraint]) / pivot
        advance(s, changed, length)
        multiplier = way * max(way * s.duals[leaving] / pivot, 0.0)
        for k in range(count):
            other = s.lists[IN_PIVOT_ROW, k]
            s.duals[s.basis.held[other]] -= multiplier * row[other]
        exchange(s, slot, constraint, way, count)
        s.duals[constraint] = multiplier
        release_at(s, leaving, s.values[leaving] + length)
