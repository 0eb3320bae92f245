"""Safe bounds from a linear program's multipliers (Neumaier and Shcherbina).

Any multipliers give a true bound, so nothing here trusts the program: the cuts are added up on the
tape's own slots, in interval arithmetic.
"""

from typing import Any, NamedTuple

from infimum.interval.arithmetic import (
    Span,
    absolute,
    add,
    between,
    div,
    exactly,
    mul,
    neg,
    read,
    write,
)
from infimum.interval.lanes import Floats, any_lane, first_lane, spread
from infimum.interval.reverse import narrow_factor
from infimum.interval.rounding import INF, add_down, add_up
from infimum.lp.multipliers import multiplier_of
from infimum.operators.table import Op
from infimum.runtime.compilation import compiled, inlined
from infimum.search.bounding.cost import without_term
from infimum.search.contractors.table import Test
from infimum.search.nodes.constrained_state import (
    CUT_LEAST,
    CUT_MOST,
    CUT_SCALE,
    LEAKS,
    Constrained,
)
from infimum.search.nodes.gate import shrink_box
from infimum.search.nodes.state import Batch
from infimum.search.relaxations.cuts import range_of


class SafeBound(NamedTuple):
    bound: float
    leak: float
    weights: Floats  # by slot: the reduced costs, until the next bound is worked out


@inlined
def _add_to(c: Constrained, slot: int, term: Span) -> None:
    write(c.relaxation.sums, slot, 0, add(read(c.relaxation.sums, slot, 0), term))


@inlined
def _is_zero(c: Constrained, slot: int) -> bool:
    return c.relaxation.sums[slot, 0, 0] == 0.0 and c.relaxation.sums[slot, 1, 0] == 0.0


@compiled
def _subtract_cut(c: Constrained, row: int, multiplier: float) -> float:
    """Returns a lower bound on what was subtracted."""
    r = c.relaxation
    if row < c.program.sizes.columns:
        return 0.0
    multiplier *= r.cuts[row, CUT_SCALE]
    end = r.cuts[row, CUT_LEAST if multiplier > 0.0 else CUT_MOST]
    if not (0.0 < abs(multiplier) < INF and abs(end) < INF):
        return 0.0
    for term in range(3):
        if r.cuts[row, term]:
            _add_to(
                c, r.cut_slots[row, term], mul(exactly(-multiplier), exactly(r.cuts[row, term]))
            )
    return first_lane(mul(exactly(multiplier), exactly(end)).lo)


@compiled
def _push_to_columns(c: Constrained) -> None:
    """Rewrites the weighted sum of slots as one of columns and constants."""
    tape, sums = c.tape, c.relaxation.sums
    for slot in range(len(tape.code) - 1, tape.first_operation - 1, -1):
        if not c.relaxation.is_linear[slot] or _is_zero(c, slot):
            continue
        step, weight = tape.code[slot], read(sums, slot, 0)
        left, right = int(step.left), int(step.right)
        if step.op == Op.MUL:
            constant, other = (left, right) if left < tape.first_variable else (right, left)
            _add_to(c, other, mul(weight, range_of(c, constant)))
        elif step.op == Op.DIV:
            _add_to(c, left, div(weight, range_of(c, right)))
        else:
            _add_to(c, left, neg(weight) if step.op == Op.NEG else weight)
            if step.op != Op.NEG:
                _add_to(c, right, neg(weight) if step.op == Op.SUB else weight)


@compiled
def safe_bound(c: Constrained, slot: int, sign: float, unit: float) -> SafeBound:
    """`sign` times the slot is at least `bound - leak * M` at every point of interest.

    M is the size of the largest unbounded variable, among those that this marks in LEAKS.
    `unit` is the slot's value for a cost of 1 in the program. With a sign of 0 the program's ray is
    used, and a positive bound with no leak proves that there is no such point.
    """
    r, p, n = c.relaxation, c.program, c.program.sizes.columns
    for each in range(len(r.sums)):
        write(r.sums, each, 0, exactly(sign if each == slot else 0.0))
    bound = spread(0.0)
    for k in range(0 if sign else -1, n):
        row, multiplier = multiplier_of(p, k, unit, not sign)
        bound = add_down(bound, _subtract_cut(c, row, multiplier))
    _push_to_columns(c)

    leak, variables = spread(0.0), c.tape.first_operation - c.tape.first_variable
    for constant in range(c.tape.first_variable):
        if not _is_zero(c, constant):
            bound = add_down(bound, mul(read(r.sums, constant, 0), range_of(c, constant)).lo)
    for column in range(n):
        weight = read(r.sums, r.column_slots[column], 0)
        values = range_of(c, r.column_slots[column])
        term = mul(weight, values).lo
        if column < variables and any_lane((term == -INF) & (values.hi - values.lo == INF)):
            leak, r.by_column[LEAKS, column] = add_up(leak, absolute(weight).hi), 1.0
        else:
            bound = add_down(bound, term)
    return SafeBound(
        first_lane(bound) if any_lane(abs(bound) < INF) else -INF, first_lane(leak), r.sums
    )


@compiled
def tighten_by_reduced_costs(
    batch: Batch, rules: Any, c: Constrained, lane: int, safe: SafeBound, most: float
) -> None:
    """For a bound with no leak, on a quantity that is at most `most`."""
    for i in range(len(batch.domain)):
        slot = c.tape.first_variable + i
        if not _is_zero(c, slot):
            weight, side = read(safe.weights, slot, 0), range_of(c, slot)
            room = add_up(most, -without_term(spread(safe.bound), mul(weight, side).lo))
            limit = narrow_factor(side, weight, between(-INF, room))
            shrink_box(batch, rules, i, lane, limit, Test.RELAXATION)
