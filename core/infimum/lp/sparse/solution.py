"""The point and the multipliers that a basis stands for."""

from infimum.interval.lanes import Floats
from infimum.interval.rounding import INF
from infimum.lp.sparse.factorisation import factorise
from infimum.lp.sparse.linear_algebra import (
    add_constraint,
    find_changes,
    solve_forward,
    solve_transposed,
    value_at,
)
from infimum.lp.sparse.state import CHANGED, SPARE, STEP_VECTOR, VIOLATED, Simplex
from infimum.runtime.compilation import compiled, inlined, widened
from infimum.runtime.system import is_overdue

_PRIMAL_TOLERANCE = 1e-8  # of a true value, and also of a scaled one


@inlined
def is_out_of_time(s: Simplex) -> bool:
    """The clock is read only now and then."""
    return bool(s.status.iterations % 32 == 31 and is_overdue(s.status.deadline))


@inlined
def tolerance_of(s: Simplex, constraint: int) -> float:
    return max(_PRIMAL_TOLERANCE * min(s.scales[constraint], 1.0), s.status.noise)


@inlined
def violation_of(s: Simplex, constraint: int) -> float:
    return max(
        s.lower[constraint] - s.values[constraint], s.values[constraint] - s.upper[constraint]
    )


@inlined
def list_if_violated(s: Simplex, constraint: int) -> None:
    if violation_of(s, constraint) > s.status.noise and not s.is_listed[constraint]:
        s.lists[VIOLATED, s.status.violated], s.is_listed[constraint] = constraint, True
        s.status.violated += 1


@inlined
def end_of(s: Simplex, constraint: int) -> float:
    """Where it is held. One that has lost that end goes to its other."""
    lower, upper, way = s.lower[constraint], s.upper[constraint], s.basis.ways[constraint]
    if upper < INF and (way < 0.0 or lower == -INF):
        s.basis.ways[constraint] = -1.0
        return upper
    s.basis.ways[constraint] = 1.0 if lower > -INF else 0.0
    return lower if lower > -INF else 0.0


@compiled
def find_point(s: Simplex) -> float:
    """Returns how far a held row is from its end, as a multiple of its tolerance."""
    status, held, values, x = s.status, s.basis.held, s.values, s.vectors[STEP_VECTOR]
    n, largest, cost, error = len(x), 0.0, 0.0, 0.0
    for slot in range(n):
        x[slot] = values[held[slot]] = end_of(s, widened(held[slot]))
    solve_forward(s, x)
    for column in range(n):
        largest, cost = max(largest, abs(x[column])), cost + s.costs[column] * x[column]
    status.noise, status.cost, status.violated = 1e-12 + 4e-15 * largest, cost, 0
    for constraint in range(n + status.rows):
        value, s.is_listed[constraint] = value_at(s, constraint, x), False
        if s.slot_of[constraint] < 0:
            values[constraint] = value
            list_if_violated(s, constraint)
        else:
            error = max(error, abs(value - values[constraint]) / tolerance_of(s, constraint))
    status.operations += 8 * (n + status.rows) + widened(s.starts[status.rows])
    return error if cost == cost else INF


@compiled
def find_duals(s: Simplex, refines: bool) -> None:
    """Refinement solves again for what the first solve has left of the costs."""
    held, duals, v, rest = s.basis.held, s.duals, s.vectors[STEP_VECTOR], s.vectors[SPARE]
    for constraint in range(len(v) + s.status.rows):
        duals[constraint] = 0.0
    for column in range(len(v)):
        v[column] = rest[column] = s.costs[column]
    solve_transposed(s, v)
    for slot in range(len(v)):
        duals[held[slot]] = v[slot]
        if refines and v[slot] != 0.0:
            add_constraint(s, widened(held[slot]), -v[slot], rest)
    if refines:
        for column in range(len(v)):
            rest[column] *= 1e6  # or it would pass for 0
        solve_transposed(s, rest)
        for slot in range(len(v)):
            duals[held[slot]] += 1e-6 * rest[slot]
    s.status.operations += (6 + 10 * refines) * len(v)


@compiled
def refresh(s: Simplex) -> bool:
    """New factors, and the point from them. Returns whether that has worked."""
    return factorise(s) and find_point(s) < INF


@compiled
def move_by(s: Simplex, step: Floats) -> None:
    """The held constraints' values move by `step`, which is by slot and is spent."""
    solve_forward(s, step)
    advance(s, find_changes(s, step), 1.0)


@compiled
def advance(s: Simplex, count: int, length: float) -> None:
    """Along the changes, which it clears."""
    changes, changed, values, n, cost = s.changes, s.lists[CHANGED], s.values, len(s.costs), 0.0
    for place in range(count):
        constraint = widened(changed[place])
        change, changes[constraint] = length * changes[constraint], 0.0
        if constraint < n:
            cost += s.costs[constraint] * change
        if s.slot_of[constraint] < 0:
            values[constraint] += change
            list_if_violated(s, constraint)
    s.status.cost += cost


@inlined
def release_at(s: Simplex, constraint: int, value: float) -> None:
    """For the one that has just left its slot."""
    s.values[constraint] = value
    list_if_violated(s, constraint)
