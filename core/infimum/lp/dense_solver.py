"""A dense LP solver: Lemke's dual method, with bound flipping and Harris's ratio test.

It works in floating point and proves nothing. Every row has two finite ends, so any vertex can be
made dual feasible: after a new row or a new cost, it goes on from where it stood.
"""

from enum import IntEnum

from numpy import uint64

from infimum.interval.lanes import WIDTH, load, store
from infimum.interval.rounding import INF
from infimum.lp.program import COST, PIVOT, PRIMAL, SIDE, Program
from infimum.runtime.compilation import compiled, inlined
from infimum.runtime.system import is_overdue

FEASIBLE_WITHIN = 1e-9
_DUAL_TOLERANCE = 1e-11
_LEAST_PIVOT = 1e-9


class Ending(IntEnum):
    OPTIMAL = 0
    INFEASIBLE = 1
    GAVE_UP = 2


@compiled
def begin_program(p: Program, columns: int) -> None:
    """Once `ends` holds the columns' bounds. The first vertex is at their lower ends."""
    p.sizes.columns = p.sizes.rows = columns
    for j in range(columns):
        p.starts[j], p.entry_columns[j], p.entries[j] = j, j, 1.0
        p.active[j], p.is_active[j] = j, True
        p.by_column[PRIMAL, j], p.by_column[SIDE, j], p.by_column[COST, j] = p.ends[j, 0], 1.0, 0.0
        p.edges[j, : columns + WIDTH] = 0.0
        p.edges[j, j] = 1.0
    p.starts[columns] = columns
    p.starts[columns + 1] = columns


@inlined
def has_room(p: Program, entries: int) -> bool:
    return p.sizes.rows + 2 < len(p.starts) and p.starts[p.sizes.rows] + entries <= len(p.entries)


@inlined
def add_entry(p: Program, column: int, entry: float) -> None:
    """To the row that `end_row` will add."""
    place = p.starts[p.sizes.rows + 1]
    p.entry_columns[place], p.entries[place] = column, entry
    p.starts[p.sizes.rows + 1] = place + 1


@inlined
def activity(p: Program, row: int) -> float:
    # Unsigned indices spare Numba's test for negative ones, in the hottest loop.
    total, primal = 0.0, p.by_column[PRIMAL]
    for place in range(uint64(p.starts[uint64(row)]), uint64(p.starts[uint64(row + 1)])):
        total += p.entries[place] * primal[uint64(p.entry_columns[place])]
    return total


@compiled
def reach(p: Program, row: int) -> tuple[float, float, float]:
    """The least and the most that the columns' bounds allow a row, and its largest entry."""
    least = most = largest = 0.0
    for place in range(p.starts[row], p.starts[row + 1]):
        entry, column = p.entries[place], p.entry_columns[place]
        at_lower, at_upper = entry * p.ends[column, 0], entry * p.ends[column, 1]
        least, most = least + min(at_lower, at_upper), most + max(at_lower, at_upper)
        largest = max(largest, abs(entry))
    return least, most, largest


@compiled
def end_row(p: Program, lower: float, upper: float, only_if_violated: bool) -> float:
    """Adds the row, unless it cannot bind. Returns the factor that it was scaled by, or else 0."""
    row = p.sizes.rows
    least, most, largest = reach(p, row)
    margin = FEASIBLE_WITHIN * largest
    is_wanted = (
        largest > 1e-300
        and most - least < INF
        and (least + margin < lower or upper < most - margin)
    )
    if is_wanted and only_if_violated:
        is_wanted = not lower - 10.0 * margin <= activity(p, row) <= upper + 10.0 * margin
    if not is_wanted:
        p.starts[row + 1] = p.starts[row]
        return 0.0
    scale = 1.0 / largest
    for place in range(p.starts[row], p.starts[row + 1]):
        p.entries[place] *= scale
    p.ends[row, 0] = max(lower * scale, min(least, upper) * scale - 1.0)
    p.ends[row, 1] = min(upper * scale, max(most, lower) * scale + 1.0)
    p.is_active[row], p.sizes.rows = False, row + 1
    p.starts[row + 2] = p.starts[row + 1]
    return scale


@compiled
def _move(p: Program, edge: int, distance: float) -> None:
    for j in range(p.sizes.columns):
        p.by_column[PRIMAL, j] += distance * p.edges[j, edge]


@inlined
def _flip(p: Program, edge: int) -> None:
    row, side = p.active[edge], p.by_column[SIDE, edge]
    _move(p, edge, side * (p.ends[row, 1] - p.ends[row, 0]))
    p.by_column[SIDE, edge] = -side


@inlined
def _add_multiple(p: Program, factor: float, j: int) -> None:
    for k in range(0, p.sizes.columns, WIDTH):
        store(
            p.by_column, (PIVOT, k), load(p.by_column, (PIVOT, k)) + factor * load(p.edges, (j, k))
        )


@compiled
def apply_cost(p: Program) -> None:
    """Makes the row COST the objective."""
    n = p.sizes.columns
    p.by_column[PIVOT, : n + WIDTH] = 0.0
    for j in range(n):
        if p.by_column[COST, j]:
            _add_multiple(p, p.by_column[COST, j], j)
    for k in range(n + WIDTH):
        p.edges[n, k] = p.by_column[PIVOT, k]
    for k in range(n):
        if p.edges[n, k] * p.by_column[SIDE, k] < -_DUAL_TOLERANCE:
            _flip(p, k)


@inlined
def _violation(p: Program, row: int) -> float:
    """Positive if the row's value must rise, negative if it must fall."""
    value = activity(p, row)
    return min(max(value, p.ends[uint64(row), 0]), p.ends[uint64(row), 1]) - value


@compiled
def _most_violated(p: Program, count: int) -> tuple[int, float, int]:
    """Among the first `count` of `violated`, which is reduced to those that still are."""
    worst, size, kept = -1, FEASIBLE_WITHIN, 0
    for place in range(count):
        row = p.violated[place]
        violation = _violation(p, row)
        p.violated[uint64(kept)] = row
        kept += abs(violation) > FEASIBLE_WITHIN
        if abs(violation) > size:
            worst, size = row, abs(violation)
    return worst, _violation(p, worst) if worst >= 0 else 0.0, kept


@compiled
def _choose_edge(p: Program, violation: float) -> tuple[int, float]:
    """The active row to let go of, or -1, and the violation that is left after flips."""
    n, by_column, count = p.sizes.columns, p.by_column, 0
    sign = 1.0 if violation > 0.0 else -1.0
    for k in range(n):
        p.eligible[count] = k
        count += sign * by_column[PIVOT, k] * by_column[SIDE, k] > _LEAST_PIVOT
    while count:
        longest = INF
        for k in p.eligible[:count]:
            slack = max(p.edges[n, k] * by_column[SIDE, k], 0.0) + _DUAL_TOLERANCE
            longest = min(longest, slack / abs(by_column[PIVOT, k]))
        choice, size = 0, 0.0
        for place in range(count):
            k = p.eligible[place]
            entry = abs(by_column[PIVOT, k])
            if entry > size and p.edges[n, k] * by_column[SIDE, k] <= longest * entry:
                choice, size = place, entry
        edge = p.eligible[choice]
        gain = size * (p.ends[p.active[edge], 1] - p.ends[p.active[edge], 0])
        if not gain < abs(violation) - FEASIBLE_WITHIN:
            return edge, violation
        _flip(p, edge)
        violation, count = violation - sign * gain, count - 1
        p.eligible[choice] = p.eligible[count]
    return -1, violation


@compiled
def _exchange(p: Program, row: int, edge: int, violation: float) -> None:
    n, edges, by_column = p.sizes.columns, p.edges, p.by_column
    inverse = 1.0 / by_column[PIVOT, edge]
    if edges[n, edge] * by_column[SIDE, edge] < 0.0:
        edges[n, edge] = 0.0
    for j in range(n + 1):
        factor = edges[j, edge] * inverse
        if abs(factor) > 1e-15:
            by_column[PRIMAL, j] += violation * factor
            for k in range(0, n, WIDTH):
                store(edges, (j, k), load(edges, (j, k)) - factor * load(by_column, (PIVOT, k)))
            edges[j, edge] = factor
        else:
            edges[j, edge] = 0.0
    p.is_active[p.active[edge]], p.is_active[row] = False, True
    p.active[edge], by_column[SIDE, edge] = row, 1.0 if violation > 0.0 else -1.0


@compiled
def solve_program(p: Program, deadline: float) -> Ending:
    """If INFEASIBLE, `ray_row`, `ray_side` and the row PIVOT hold the reason."""
    n, waiting = p.sizes.columns, 0
    p.sizes.solves += 1
    for pivots in range(50 + 10 * n):
        row, violation, waiting = _most_violated(p, waiting)
        if row < 0:
            for each in range(p.sizes.rows):
                p.violated[waiting] = each
                waiting += not p.is_active[each]
            row, violation, waiting = _most_violated(p, waiting)
            if row < 0:
                return Ending.OPTIMAL
        for place in range(waiting):
            if p.violated[place] == row:  # it becomes active
                waiting -= 1
                p.violated[place] = p.violated[waiting]
                break
        p.by_column[PIVOT, : n + WIDTH] = 0.0
        for place in range(p.starts[row], p.starts[row + 1]):
            _add_multiple(p, p.entries[place], p.entry_columns[place])
        edge, violation = _choose_edge(p, violation)
        if edge < 0:
            p.sizes.ray_row, p.sizes.ray_side = row, 1 if violation > 0.0 else -1
            return Ending.INFEASIBLE
        _exchange(p, row, edge, violation)
        p.sizes.pivots += 1
        if pivots & 63 == 63 and is_overdue(deadline):
            break
    return Ending.GAVE_UP
