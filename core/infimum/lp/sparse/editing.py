"""Changes to an LP that keep its basis. They take true numbers, and scale them by powers of 2."""

import math
from typing import Any

from numpy.typing import NDArray

from infimum.interval.lanes import Floats
from infimum.lp.sparse.state import CHANGED, Basis, Simplex
from infimum.runtime.compilation import compiled, inlined, widened


@inlined
def _scale_for(largest: float) -> float:
    return math.ldexp(1.0, 1 - math.frexp(largest)[1]) if largest > 1e-100 else 1.0


@inlined
def set_range(s: Simplex, constraint: int, lower: float, upper: float) -> None:
    s.lower[constraint] = lower * s.scales[constraint]
    s.upper[constraint] = upper * s.scales[constraint]


@compiled
def set_costs(s: Simplex, costs: Floats) -> None:
    largest = 0.0
    for column in range(len(costs)):
        if s.lower[column] < s.upper[column]:
            largest = max(largest, abs(costs[column]) / s.scales[column])
    s.status.cost_scale, s.status.has_new_costs = _scale_for(largest), True
    for column in range(len(costs)):
        s.costs[column] = costs[column] * s.status.cost_scale / s.scales[column]


@compiled
def set_entries(s: Simplex, row: int, entries: Floats, start: int) -> None:
    """From the first field of `entries`, in the row's own order. Its range must then be set."""
    first, constraint, largest = widened(s.starts[row]), len(s.costs) + row, 0.0
    for entry in range(first, s.starts[row + 1]):
        s.entries[entry] = entries[start + entry - first, 0] / s.scales[s.columns[entry]]
        largest = max(largest, abs(s.entries[entry]))
    s.scales[constraint] = _scale_for(largest)
    for entry in range(first, s.starts[row + 1]):
        s.entries[entry] *= s.scales[constraint]
        if row < s.status.indexed_rows:
            s.column_entries[s.twins[entry]] = s.entries[entry]
    s.status.remembered_factorisation = -1
    if s.slot_of[constraint] >= 0:
        s.status.is_factored = False


@compiled
def add_row(s: Simplex, columns: NDArray[Any], entries: Floats, first: int, last: int) -> None:
    """Its range must then be set."""
    row, start = s.status.rows, widened(s.starts[s.status.rows])
    for k in range(last - first):
        s.columns[start + k] = columns[first + k]
    constraint, factorisation = len(s.costs) + row, s.status.remembered_factorisation
    s.starts[row + 1], s.status.rows = start + last - first, row + 1
    s.slot_of[constraint], s.basis.weights[constraint], s.duals[constraint] = -1, 1.0, 0.0
    set_entries(s, row, entries, first)
    s.status.remembered_factorisation = factorisation


@compiled
def delete_rows(s: Simplex, is_deleted: NDArray[Any]) -> None:
    """None of them may be held."""
    n, kept, place, basis, new = len(s.costs), 0, 0, s.basis, s.lists[CHANGED]
    for row in range(s.status.rows):
        first, last = s.starts[row], s.starts[row + 1]
        if is_deleted[row]:
            continue
        source, target, new[row], s.starts[kept] = n + row, n + kept, kept, place
        for entry in range(first, last):
            s.columns[place], s.entries[place] = s.columns[entry], s.entries[entry]
            place += 1
        for field in (s.scales, s.lower, s.upper, s.values, s.duals, basis.ways, basis.weights):
            field[target] = field[source]
        s.slot_of[target], kept = s.slot_of[source], kept + 1
        if s.slot_of[target] >= 0:
            basis.held[s.slot_of[target]] = target
    s.starts[kept], s.status.rows, s.status.remembered_rows = place, kept, 0
    s.column_starts[:], s.status.indexed_rows, s.status.unindexed_work = 0, 0, 4 * place


@inlined
def _copy_basis(source: Basis, target: Basis, constraints: int) -> None:
    for slot in range(len(source.held)):
        target.held[slot] = source.held[slot]
    for each in range(constraints):
        target.ways[each], target.weights[each] = source.ways[each], source.weights[each]


@compiled
def remember_basis(s: Simplex) -> None:
    """Until a row is deleted."""
    status = s.status
    _copy_basis(s.basis, s.remembered, len(s.costs) + status.rows)
    status.remembered_rows, status.remembered_updates = status.rows, status.updates
    status.remembered_factorisation = status.factorisations if status.is_factored else -1


@compiled
def recall_basis(s: Simplex) -> None:
    status, held = s.status, s.basis.held
    if not status.remembered_rows:
        return
    for slot in range(len(held)):
        s.slot_of[held[slot]] = -1
    _copy_basis(s.remembered, s.basis, len(held) + status.remembered_rows)
    for slot in range(len(held)):
        s.slot_of[held[slot]] = slot
    status.is_factored = status.remembered_factorisation == status.factorisations
    status.updates, status.update_work = status.remembered_updates, status.update_work // 2
    status.operations += 4 * len(held) + 2 * status.rows


@compiled
def release_all(s: Simplex) -> None:
    """Slots that then get no constraint are filled when the basis is factorised."""
    for slot in range(len(s.costs)):
        s.slot_of[s.basis.held[slot]], s.basis.held[slot] = -1, 0
    s.status.is_factored = s.status.has_new_costs = False


@inlined
def hold(s: Simplex, slot: int, constraint: int, way: float) -> None:
    if s.slot_of[constraint] < 0:
        s.basis.held[slot], s.slot_of[constraint], s.basis.ways[constraint] = constraint, slot, way
