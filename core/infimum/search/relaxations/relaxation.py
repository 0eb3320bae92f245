"""The linear relaxation of one box: its bound, and the sides that it tightens."""

from typing import Any

from infimum.interval.arithmetic import between, exactly, mul, sub
from infimum.interval.lanes import first_lane
from infimum.interval.rounding import INF
from infimum.lp.dense_solver import Ending, apply_cost, begin_program, solve_program
from infimum.lp.program import COST, PRIMAL
from infimum.runtime.compilation import compiled, inlined
from infimum.runtime.system import is_overdue
from infimum.search.contractors.table import Test
from infimum.search.nodes.constrained_state import (
    CANDIDATE,
    CUT_SCALE,
    FREE_LOWER,
    LEAKS,
    ORIGIN,
    PRICE,
    REACHED_LOWER,
    SCALE,
    Constrained,
    Scores,
)
from infimum.search.nodes.gate import remove_box, shrink_box
from infimum.search.nodes.state import KIND, LOWER, SLACK, Batch
from infimum.search.relaxations.cuts import (
    add_cut,
    form_value,
    relax_operation,
    relaxed_value,
    separate,
)
from infimum.search.relaxations.safe_bounds import SafeBound, safe_bound, tighten_by_reduced_costs
from infimum.tape.layout import Contracted

# The program's columns end here, in their own units, even if the box goes on.
_FAR = 1e7
# A cost this small keeps the reduced cost of a column with one infinite end on the safe side of 0.
_LEAN = 1e-9
_MOST_ROUNDS = 12


@compiled
def _build(c: Constrained, revised: Contracted, lane: int) -> None:
    """The slots' ranges say all that the constraints and the cutoff do."""
    r, p, tape = c.relaxation, c.program, c.tape
    for slot in range(len(tape.code)):
        r.ranges[slot, 0] = revised.registers.values[slot, 0, lane]
        r.ranges[slot, 1] = revised.registers.values[slot, 1, lane]
    for column in range(len(r.column_slots)):
        lo, hi = r.ranges[r.column_slots[column], 0], r.ranges[r.column_slots[column], 1]
        origin = min(max(0.0, lo), hi)
        scale = min(hi - lo, 100.0 * (1.0 + abs(origin)))
        scale = scale if scale > 1e-13 * abs(origin) else 0.0
        r.by_column[ORIGIN, column], r.by_column[SCALE, column] = origin, scale
        p.ends[column, 0] = max((lo - origin) / scale, -_FAR) if scale else 0.0
        p.ends[column, 1] = min((hi - origin) / scale, _FAR) if scale else 0.0
    begin_program(p, len(r.column_slots))
    for slot in r.ranged_slots:
        add_cut(c, (slot, 0, 0), (1.0, 0.0, 0.0), r.ranges[slot, 0], r.ranges[slot, 1], False)
    add_cut(c, (tape.output, 0, 0), (1.0, 0.0, 0.0), -INF, r.ranges[tape.output, 1], False)
    for column in range(tape.first_operation - tape.first_variable, len(r.column_slots)):
        relax_operation(c, column)


@compiled
def _aim_at(c: Constrained, slot: int, sign: float) -> float:
    """Makes the program minimise `sign` times the slot. Returns what a cost of 1 stands for."""
    r, p, unit = c.relaxation, c.program, 0.0
    p.by_column[COST, : p.sizes.columns] = 0.0
    for place in range(r.form_starts[slot], r.form_starts[slot + 1]):
        column = r.form_columns[place]
        p.by_column[COST, column] = sign * r.form_entries[place] * r.by_column[SCALE, column]
        unit = max(unit, abs(p.by_column[COST, column]))
    unit = unit if 0.0 < unit < INF else 1.0
    for column in range(p.sizes.columns):
        lo, hi = r.ranges[r.column_slots[column], 0], r.ranges[r.column_slots[column], 1]
        p.by_column[COST, column] = p.by_column[COST, column] / unit + _LEAN * (
            int(lo == -INF) - int(hi == INF)
        )
    apply_cost(p)
    return unit


@compiled
def _solve(batch: Batch, tally: Any, c: Constrained, lane: int) -> bool:
    """Returns whether there is a solution. If there provably is none, the box is removed."""
    ending = solve_program(c.program, tally.deadline)
    if ending == Ending.INFEASIBLE:
        bound, leak, _ = safe_bound(c, 0, 0.0, 1.0)
        if bound > 0.0 and leak == 0.0:
            remove_box(batch.data, lane, Test.RELAXATION)
    return ending == Ending.OPTIMAL


@inlined
def _note_prices(c: Constrained, safe: SafeBound, unit: float) -> None:
    """How much the bound depends on each column being where it is."""
    r, p, n = c.relaxation, c.program, c.program.sizes.columns
    for column in range(n):
        r.by_column[PRICE, column] = abs(safe.weights[r.column_slots[column], 0, 0])
    for k in range(n):
        row = p.active[k]
        if row >= n and r.cut_slots[row, 2]:
            column = r.form_columns[r.form_starts[r.cut_slots[row, 2]]]
            r.by_column[PRICE, column] += abs(
                unit * p.edges[n, k] * r.cuts[row, CUT_SCALE] * r.cuts[row, 2]
            )


@compiled
def bound_by_relaxation(
    batch: Batch, rules: Any, tally: Any, c: Constrained, revised: Contracted, lane: int
) -> bool:
    """Kelley's cutting planes, while they promise much. Returns whether CANDIDATE is its point."""
    data, r, output, n = batch.data, c.relaxation, c.tape.output, len(batch.domain)
    _build(c, revised, lane)
    unit, last = _aim_at(c, output, 1.0), -INF
    for rounds in range(_MOST_ROUNDS):
        if not _solve(batch, tally, c, lane):
            return False
        value, added = form_value(c, output), False
        for column in range(n, len(r.column_slots)):
            added |= separate(c, column)
        is_slow = value - last < 0.1 * min(tally.cutoff - value, 1.0 + abs(value))
        if not added or is_slow or rounds == _MOST_ROUNDS - 1:
            break
        last = value

    safe = safe_bound(c, output, 1.0, unit)
    _note_prices(c, safe, unit)
    for i in range(n):
        c.points[CANDIDATE, i] = relaxed_value(c, c.tape.first_variable + i)
    if safe.leak == 0.0 and safe.bound > -INF:
        data[LOWER, lane] = max(data[LOWER, lane], safe.bound)
        if safe.bound > tally.cutoff:
            remove_box(data, lane, Test.RELAXATION)
        tighten_by_reduced_costs(batch, rules, c, lane, safe, tally.cutoff)
    return True


@inlined
def _note_reached_ends(c: Constrained, variables: int) -> None:
    """An end that some solution touches cannot be tightened (Gleixner and others' filter)."""
    p = c.program
    for i in range(variables):
        for end in range(2):
            if abs(p.by_column[PRIMAL, i] - p.ends[i, end]) < 0.02 * (p.ends[i, 1] - p.ends[i, 0]):
                c.relaxation.by_column[REACHED_LOWER + end, i] = 1.0


@compiled
def tighten_by_relaxation(
    batch: Batch, rules: Any, tally: Any, c: Constrained, scores: Scores, lane: int
) -> None:
    """Minimises and maximises the variables that have a score, or an infinite end."""
    r, n = c.relaxation, len(batch.domain)
    r.by_column[REACHED_LOWER : REACHED_LOWER + 2, :n] = 0.0
    r.by_column[LEAKS, :n] = 0.0
    _note_reached_ends(c, n)
    largest_leak = 0.0
    for i in range(n):
        slot = c.tape.first_variable + i
        for end in range(2):
            sign, is_open = 1.0 - 2.0 * end, abs(r.ranges[slot, end]) == INF
            r.by_column[FREE_LOWER + end, i] = sign * r.ranges[slot, end]
            is_wanted = scores.by_column[i] > 0.0 and not r.by_column[REACHED_LOWER + end, i]
            if (
                batch.domain[i, KIND] == SLACK
                or not (is_wanted or is_open)
                or not r.by_column[SCALE, i]
            ):
                continue
            unit = _aim_at(c, slot, sign)
            if is_overdue(tally.deadline) or not _solve(batch, tally, c, lane):
                return
            _note_reached_ends(c, n)
            bound, leak, _ = safe_bound(c, slot, sign, unit)
            if leak == 0.0 and bound > -INF:
                _move_end(batch, rules, lane, i, end, bound)
            if is_open and leak < 1e-6:
                r.by_column[FREE_LOWER + end, i], largest_leak = bound, max(largest_leak, leak)
    if largest_leak:
        _close_free_sides(batch, rules, c, lane, largest_leak)


@compiled
def _move_end(batch: Batch, rules: Any, lane: int, variable: int, end: int, bound: float) -> None:
    limit = between(-INF, -bound) if end else between(bound, INF)
    shrink_box(batch, rules, variable, lane, limit, Test.TIGHTENING)


@inlined
def _close_free_sides(batch: Batch, rules: Any, c: Constrained, lane: int, leak: float) -> None:
    """Let M be the size of the largest variable that leaks, at some point of interest.

    If each of them is within B + leak * M, then M is at most 2 B, and that bounds what leaks.
    """
    by_column, size = c.relaxation.by_column, 0.0
    for i in range(len(batch.domain)):
        if by_column[LEAKS, i]:
            size = max(size, -by_column[FREE_LOWER, i], -by_column[FREE_LOWER + 1, i])
    if 2.0 * size < INF:
        doubt = mul(exactly(leak), exactly(2.0 * size))
        for i in range(len(batch.domain)):
            for end in range(2):
                if by_column[FREE_LOWER + end, i] > -INF:
                    bound = sub(exactly(by_column[FREE_LOWER + end, i]), doubt).lo
                    _move_end(batch, rules, lane, i, end, first_lane(bound))
