"""Where to split a box whose constraints are undecided."""

import math

from infimum.interval.arithmetic import absolute, read
from infimum.interval.lanes import WIDTH, Floats, any_lane, load, maximum, spread, store, where
from infimum.interval.regularity import CONTINUOUS
from infimum.interval.rounding import INF
from infimum.operators.table import Op
from infimum.runtime.compilation import compiled, inlined
from infimum.search.branching.direction import splittable_width
from infimum.search.nodes.constrained_state import (
    CANDIDATE,
    ERROR,
    PRICE,
    SCALE,
    SCORE,
    Constrained,
    Scores,
)
from infimum.search.nodes.state import (
    AS_IS,
    DIRECTION,
    GAP_LOWER,
    GAP_UPPER,
    INTEGER,
    KIND,
    UNDECIDED,
    Batch,
)

_FRACTIONAL = 1e-6
_UNPRICED_SHARE = 0.1
# Sides narrower than this share of their size are left to rules that need no relaxation.
_HAIRLINE = 1e-11


@compiled
def add_smears(batch: Batch, spare: Floats, c: Constrained, row: int, count: int) -> None:
    """Adds to `spare` each variable's share of the row's variation (Trombettoni and others)."""
    for lane in range(0, count, WIDTH):
        total = spread(0.0)
        for i in range(len(batch.domain)):
            width = splittable_width(batch.domain, i, read(batch.boxes, i, lane))
            smear = maximum(absolute(read(c.jacobian[row], i, lane)).hi * width, 0.0)
            store(spare, (i, 1, lane), smear)
            total = total + smear
        for i in range(len(batch.domain)):
            share = where(total > 0.0, load(spare, (i, 1, lane)) / total, 0.0)
            store(spare, (i, 0, lane), load(spare, (i, 0, lane)) + share)


@compiled
def plan_by_smears(batch: Batch, spare: Floats, c: Constrained, count: int) -> None:
    """Where a smear is infinite, its share is NaN, and the choice is left to `plan_splits`."""
    for lane in range(0, count, WIDTH):
        best, choice = spread(0.0), spread(AS_IS)
        usable = (load(c.on_boxes.regularity, lane) <= CONTINUOUS) & (
            load(batch.data, (UNDECIDED, lane)) > 0.0
        )
        for i in range(len(batch.domain)):
            share = load(spare, (i, 0, lane))
            usable = usable & (share == share)
            best, choice = where(share > best, share, best), where(share > best, float(i), choice)
        if any_lane(usable):
            store(batch.data, (DIRECTION, lane), where(usable, choice, AS_IS))


@inlined
def _extent(c: Constrained, column: int) -> float:
    ranges, slot = c.relaxation.ranges, c.relaxation.column_slots[column]
    return min(ranges[slot, 1] - ranges[slot, 0], 1e100)


@compiled
def _blame_operand(c: Constrained, slot: int, score: float) -> None:
    r, total = c.relaxation, 0.0
    for place in range(r.form_starts[slot], r.form_starts[slot + 1]):
        total += abs(r.form_entries[place]) * _extent(c, r.form_columns[place])
    if total > 0.0:
        for place in range(r.form_starts[slot], r.form_starts[slot + 1]):
            column = r.form_columns[place]
            r.by_column[SCORE, column] += score * (
                abs(r.form_entries[place]) * _extent(c, column) / total
            )


@compiled
def score_variables(c: Constrained, variables: int) -> Scores:
    """Each operation passes to its operands its error at the relaxed point, times its price."""
    r, columns = c.relaxation, len(c.relaxation.column_slots)
    by_column, priced, unpriced = r.by_column, 1e-300, 1e-300
    for column in range(variables, columns):
        if (
            by_column[ERROR, column] <= 1e-9 * by_column[SCALE, column]
            or not by_column[SCALE, column]
        ):
            by_column[ERROR, column] = 0.0
        else:
            priced += by_column[ERROR, column] * by_column[PRICE, column]
            unpriced += min(by_column[ERROR, column] / by_column[SCALE, column], 1.0)
    by_column[SCORE, :] = 0.0
    for column in range(columns - 1, variables - 1, -1):
        error, inherited, own = by_column[ERROR, column], by_column[SCORE, column], 0.0
        if error:
            own = error * by_column[PRICE, column] / priced
            own += _UNPRICED_SHARE * min(error / by_column[SCALE, column], 1.0) / unpriced
        if own + inherited > 0.0:
            # Halving either factor halves a product's error, but not its width.
            step = c.tape.code[r.column_slots[column]]
            share = _left_share_of_width(c, step.op, step.left, step.right)
            _blame_operand(c, step.left, own + inherited * share)
            _blame_operand(c, step.right, own + inherited * (1.0 - share))
    return Scores(by_column[SCORE])


@compiled
def _left_share_of_width(c: Constrained, op: int, left: int, right: int) -> float:
    ranges = c.relaxation.ranges
    if min(left, right) < c.tape.first_variable:
        return 1.0 if left >= c.tape.first_variable else 0.0
    by_left, by_right = ranges[left, 1] - ranges[left, 0], ranges[right, 1] - ranges[right, 0]
    if op == Op.MUL or op == Op.DIV:
        by_left *= max(-ranges[right, 0], ranges[right, 1])
        by_right *= max(-ranges[left, 0], ranges[left, 1])
    return by_left / (by_left + by_right) if 0.0 < by_left + by_right < INF else 0.5


@compiled
def plan_by_scores(batch: Batch, c: Constrained, scores: Scores, lane: int) -> None:
    """An integer variable that the relaxation leaves fractional goes first."""
    data, boxes, choice, best = batch.data, batch.boxes, -1, 0.0
    for i in range(len(batch.domain)):
        lo, hi, x = boxes[i, 0, lane], boxes[i, 1, lane], c.points[CANDIDATE, i]
        if not hi - lo > _HAIRLINE * max(min(abs(lo), abs(hi)), 1.0):
            continue
        score = scores.by_column[i]
        if batch.domain[i, KIND] == INTEGER and lo < x < hi:
            fraction = abs(x - math.floor(x + 0.5)) if abs(x) < 1e15 else 0.0
            score += 1e3 * (0.1 + score) * (0.5 + fraction) * (fraction > _FRACTIONAL)
        if score > best:
            choice, best = i, score
    if choice < 0:
        return
    lo, hi, x = boxes[choice, 0, lane], boxes[choice, 1, lane], c.points[CANDIDATE, choice]
    data[DIRECTION, lane] = choice
    if hi - lo < 1e4 * max(min(abs(lo), abs(hi)), 1.0):
        x = min(max(x, lo + 0.2 * (hi - lo)), hi - 0.2 * (hi - lo))
        data[GAP_LOWER, lane] = data[GAP_UPPER, lane] = 0.7 * x + 0.15 * (lo + hi)
