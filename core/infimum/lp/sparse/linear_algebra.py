"""Solves and products with a basis, and its updates in product form (Dantzig 1954)."""

from infimum.interval.lanes import Floats
from infimum.lp.sparse.state import (
    CHANGED,
    IN_PIVOT_ROW,
    MOST_UPDATES,
    NEGLIGIBLE,
    PIVOT_ROW,
    Simplex,
    Sweep,
)
from infimum.runtime.compilation import compiled, inlined, widened


@compiled
def _apply(sweep: Sweep, v: Floats) -> int:
    """Returns its work."""
    slots, scales, starts = sweep.slots, sweep.scales, sweep.starts
    targets, multiples, work = sweep.targets, sweep.multiples, widened(sweep.length[0])
    for step in range(sweep.length[0]):
        x = v[slots[step]]
        if abs(x) > NEGLIGIBLE:
            x = v[slots[step]] = x * scales[step]
            for entry in range(starts[step], starts[step + 1]):
                v[targets[entry]] -= multiples[entry] * x
            work += 8 + widened(starts[step + 1]) - widened(starts[step])
    return work


@compiled
def solve_forward(s: Simplex, v: Floats) -> None:
    """From the held constraints' values, by slot, to the columns' values."""
    f = s.factors
    starts, places, entries = f.update_starts, f.update_places, f.update_entries
    for update in range(s.status.updates - 1, -1, -1):
        even, odd, first, last = 0.0, 0.0, widened(starts[update]), widened(starts[update + 1])
        for pair in range((last - first) >> 1):  # two sums, so that neither waits for the other
            entry = first + 2 * pair
            even += entries[entry] * v[places[entry]]
            odd += entries[entry + 1] * v[places[entry + 1]]
        if (last - first) & 1:
            even += entries[last - 1] * v[places[last - 1]]
        slot = f.update_slots[update]
        v[slot] = (v[slot] - even - odd) * f.update_pivots[update]
    work = widened(starts[s.status.updates]) + 8 * s.status.updates
    s.status.update_work += work
    s.status.operations += work + _apply(f.forward, v)


@compiled
def solve_transposed(s: Simplex, v: Floats) -> None:
    """From weights of the columns to the same sum in the held constraints, by slot."""
    f, work = s.factors, 0
    starts, places, entries = f.update_starts, f.update_places, f.update_entries
    s.status.operations += _apply(f.transposed, v)
    for update in range(s.status.updates):
        x = v[f.update_slots[update]]
        if abs(x) > NEGLIGIBLE:
            x = v[f.update_slots[update]] = x * f.update_pivots[update]
            for entry in range(starts[update], starts[update + 1]):
                v[places[entry]] -= entries[entry] * x
            work += 8 + widened(starts[update + 1]) - widened(starts[update])
    s.status.update_work += work
    s.status.operations += work


@inlined
def value_at(s: Simplex, constraint: int, x: Floats) -> float:
    row, total = constraint - len(x), 0.0
    if row < 0:
        return x[constraint]
    for entry in range(s.starts[row], s.starts[row + 1]):
        total += s.entries[entry] * x[s.columns[entry]]
    return total


@inlined
def add_constraint(s: Simplex, constraint: int, multiple: float, v: Floats) -> None:
    row = constraint - len(v)
    if row < 0:
        v[constraint] += multiple
    else:
        for entry in range(s.starts[row], s.starts[row + 1]):
            v[s.columns[entry]] += multiple * s.entries[entry]


@compiled
def find_pivot_row(s: Simplex, constraint: int) -> int:
    """The constraint as a sum of the held ones. Returns how many have a part in it."""
    row, slots, count = s.vectors[PIVOT_ROW], s.lists[IN_PIVOT_ROW], 0
    row[:] = 0.0
    add_constraint(s, constraint, 1.0, row)
    solve_transposed(s, row)
    for slot in range(len(row)):
        slots[count] = slot
        count += abs(row[slot]) > NEGLIGIBLE
    s.status.operations += 3 * len(row) + 12 * count
    return count


@compiled
def find_changes(s: Simplex, step: Floats) -> int:
    """Of each constraint, for a step of the columns. Returns how many are listed as changed."""
    changes, changed, n, count, status = s.changes, s.lists[CHANGED], len(step), 0, s.status
    starts, rows, entries, work = s.column_starts, s.column_rows, s.column_entries, 0
    for column in range(n):
        changed[count] = column
        count += abs(step[column]) > NEGLIGIBLE
    for place in range(count):
        column = widened(changed[place])
        x = changes[column] = step[column]
        for entry in range(starts[column], starts[column + 1]):
            old = changes[rows[entry]]
            new = old + entries[entry] * x
            changed[count], changes[rows[entry]] = rows[entry], new if new != 0.0 else 1e-300
            count += old == 0.0
        work += 8 + 2 * (widened(starts[column + 1]) - widened(starts[column]))
    for constraint in range(n + status.indexed_rows, n + status.rows):
        changed[count], changes[constraint] = constraint, value_at(s, constraint, step)
        count += changes[constraint] != 0.0
    unindexed = widened(s.starts[status.rows]) - widened(s.starts[status.indexed_rows])
    unindexed += 4 * (status.rows - status.indexed_rows)
    status.unindexed_work += unindexed
    status.operations += work + unindexed + n + 15 * count
    return count


@compiled
def index_columns(s: Simplex) -> None:
    """Renews the copy by columns, once the rows that it lacks have cost as much as that does."""
    status, starts, n = s.status, s.column_starts, len(s.costs)
    count = widened(s.starts[status.rows])
    if status.unindexed_work < 4 * count:
        return
    starts[:] = 0
    for entry in range(count):
        starts[widened(s.columns[entry]) + 2] += 1
    for column in range(n):
        starts[column + 2] += starts[column + 1]
    for row in range(status.rows):
        for entry in range(s.starts[row], s.starts[row + 1]):
            column = widened(s.columns[entry])
            place = s.twins[entry] = starts[column + 1]
            s.column_rows[place], s.column_entries[place] = n + row, s.entries[entry]
            starts[column + 1] += 1
    status.indexed_rows, status.unindexed_work = status.rows, 0
    status.operations += 4 * count


@compiled
def exchange(s: Simplex, slot: int, constraint: int, way: float, count: int) -> None:
    """The constraint, whose pivot row has been found, takes the slot."""
    f, status, row, slots = s.factors, s.status, s.vectors[PIVOT_ROW], s.lists[IN_PIVOT_ROW]
    place = widened(f.update_starts[status.updates])
    for k in range(count):
        f.update_places[place], f.update_entries[place] = slots[k], row[slots[k]]
        place += slots[k] != slot
    f.update_slots[status.updates], f.update_pivots[status.updates] = slot, 1.0 / row[slot]
    status.updates, status.iterations = status.updates + 1, status.iterations + 1
    f.update_starts[status.updates] = place
    leaving, s.basis.held[slot] = s.basis.held[slot], constraint
    s.slot_of[leaving], s.slot_of[constraint], s.basis.ways[constraint] = -1, slot, way
    s.duals[leaving] = 0.0
    s.values[constraint] = s.lower[constraint] if way > 0.0 else s.upper[constraint]
    is_full = status.updates == MOST_UPDATES or place + len(row) >= len(f.update_places)
    if is_full or status.update_work > 1.5 * status.factor_work:
        status.is_factored = False
