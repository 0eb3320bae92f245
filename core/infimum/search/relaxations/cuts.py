"""Linear inequalities that hold on a box: McCormick's for products, Taylor forms for the rest.

Slopes are rounded anyhow. What makes a cut true is its constant, which is an interval evaluation.
"""

import math

import numpy as np

from infimum.interval.arithmetic import (
    Span,
    add,
    between,
    exactly,
    meet,
    midpoint,
    mul,
    neg,
    square,
    sub,
)
from infimum.interval.lanes import Pack, first_lane, load, maximum, minimum, store, where
from infimum.interval.regularity import CONTINUOUS, KINKED
from infimum.interval.rounding import INF
from infimum.lp.dense_solver import add_entry, end_row, has_room
from infimum.lp.program import PRIMAL
from infimum.operators.dispatch import (
    apply_by_call,
    curvature_at_kinks,
    first_partials,
    is_binary,
    is_curved,
    pole_is_at_an_end,
    second_partials,
    side_with_tangent_planes,
)
from infimum.operators.table import Op
from infimum.runtime.compilation import compiled, inlined, widened
from infimum.search.nodes.constrained_state import (
    CURVATURE_LOWER,
    CURVATURE_UPPER,
    CUT_LEAST,
    CUT_MOST,
    CUT_SCALE,
    ERROR,
    ORIGIN,
    SCALE,
    Constrained,
)

# Rows of `Relaxation.lines`, with a lane for each point.
_POINT, _SLOPE_UNDER, _UNDER, _SLOPE_OVER, _OVER, _VALUE_LOWER, _VALUE_UPPER = range(7)
LINE_ROWS = 7
_TANGENTS_AT = (0.1, 0.5, 0.9)

Slots = tuple[int, int, int]
Weights = tuple[float, float, float]


@compiled
def add_cut(
    c: Constrained, slots: Slots, weights: Weights, least: float, most: float, lazily: bool
) -> bool:
    """`least <= weights . slots <= most`. If `lazily`, only where the program's point breaks it."""
    r, p, length = c.relaxation, c.program, 0
    for slot in slots:
        length += r.form_starts[slot + 1] - r.form_starts[slot]
    is_finite = abs(weights[0]) + abs(weights[1]) + abs(weights[2]) < INF
    if not (is_finite and least < INF and most > -INF and has_room(p, length)):
        return False
    row, offset = p.sizes.rows, 0.0
    for term in range(3):
        slot, weight = slots[term], weights[term]
        r.cut_slots[row, term], r.cuts[row, term] = slot, weight
        if weight:
            offset += weight * r.form_offsets[slot]
            for place in range(r.form_starts[slot], r.form_starts[slot + 1]):
                column, entry = r.form_columns[place], weight * r.form_entries[place]
                offset += entry * r.by_column[ORIGIN, column]
                if r.by_column[SCALE, column]:
                    add_entry(p, column, entry * r.by_column[SCALE, column])
    r.cuts[row, CUT_LEAST], r.cuts[row, CUT_MOST] = least, most
    r.cuts[row, CUT_SCALE] = end_row(p, least - offset, most - offset, lazily)
    return p.sizes.rows > row


@inlined
def range_of(c: Constrained, slot: int) -> Span:
    return between(c.relaxation.ranges[slot, 0], c.relaxation.ranges[slot, 1])


@compiled
def form_value(c: Constrained, slot: int) -> float:
    """At the program's point."""
    r = c.relaxation
    value = r.form_offsets[slot]
    for place in range(r.form_starts[slot], r.form_starts[slot + 1]):
        column = r.form_columns[place]
        moved = r.by_column[SCALE, column] * c.program.by_column[PRIMAL, column]
        value += r.form_entries[place] * (r.by_column[ORIGIN, column] + moved)
    return value


@inlined
def relaxed_value(c: Constrained, slot: int) -> float:
    ranges = c.relaxation.ranges
    return min(max(form_value(c, slot), ranges[slot, 0]), ranges[slot, 1])


@compiled
def _relax_product(c: Constrained, a: int, b: int, product: int, is_quotient: bool) -> None:
    """For `a * b = product`. The operation's own slot goes last: `a` if it is a quotient."""
    ranges = c.relaxation.ranges
    for corner in range(4):
        at_a, at_b = ranges[a, corner & 1], ranges[b, corner >> 1]
        constant = neg(mul(exactly(at_a), exactly(at_b)))
        is_floor = corner == 0 or corner == 3
        least, most = (
            (first_lane(constant.lo), INF) if is_floor else (-INF, first_lane(constant.hi))
        )
        if is_quotient:
            add_cut(c, (product, b, a), (1.0, -at_a, -at_b), least, most, False)
        else:
            add_cut(c, (a, b, product), (-at_b, -at_a, 1.0), least, most, False)


@compiled
def _relax_by_plane(c: Constrained, slot: int, op: int, left: int, right: int) -> None:
    """The mean value form, for the other operations on two variables."""
    if op == Op.MIN or op == Op.MAX:
        least, most = (0.0, INF) if op == Op.MAX else (-INF, 0.0)
        add_cut(c, (left, right, slot), (-1.0, 0.0, 1.0), least, most, False)
        add_cut(c, (left, right, slot), (0.0, -1.0, 1.0), least, most, False)
    a, b = range_of(c, left), range_of(c, right)
    value, grade = apply_by_call(op, a, b, 0)
    if first_lane(grade) <= KINKED:
        by_a, by_b = first_partials(op, a, b, value, 0)
        at_a, at_b = exactly(midpoint(a)), exactly(midpoint(b))
        rest = add(apply_by_call(op, at_a, at_b, 0)[0], tilted(a, at_a, by_a, midpoint(by_a)))
        rest = add(rest, tilted(b, at_b, by_b, midpoint(by_b)))
        weights = -first_lane(midpoint(by_a)), -first_lane(midpoint(by_b)), 1.0
        add_cut(c, (left, right, slot), weights, first_lane(rest.lo), first_lane(rest.hi), False)
    if side_with_tangent_planes(op) >= 0:
        _add_tangent_plane(c, slot, first_lane(midpoint(a)), first_lane(midpoint(b)), False)


@compiled
def _add_tangent_plane(c: Constrained, slot: int, x: float, y: float, lazily: bool) -> bool:
    """Of an operation that is convex or concave in both its operands together."""
    step, at_a, at_b = c.tape.code[slot], exactly(x), exactly(y)
    op, left, right = int(step.op), widened(step.left), widened(step.right)
    value, grade = apply_by_call(op, at_a, at_b, 0)
    by_a, by_b = first_partials(op, at_a, at_b, value, 0)
    rest = add(value, tilted(range_of(c, left), at_a, by_a, midpoint(by_a)))
    rest = add(rest, tilted(range_of(c, right), at_b, by_b, midpoint(by_b)))
    weights = -first_lane(midpoint(by_a)), -first_lane(midpoint(by_b)), 1.0
    is_concave = side_with_tangent_planes(op) == 1
    least, most = (-INF, first_lane(rest.hi)) if is_concave else (first_lane(rest.lo), INF)
    return first_lane(grade) <= KINKED and add_cut(
        c, (left, right, slot), weights, least, most, lazily
    )


@compiled
def tilted(x: Span, point: Span, derivative: Span, slope: Pack) -> Span:
    """Encloses `derivative * (x - point) - slope * x`."""
    return sub(mul(sub(derivative, exactly(slope)), sub(x, point)), mul(exactly(slope), point))


@inlined
def _argument(c: Constrained, slot: int) -> int:
    """The operand that varies, of an operation that has one such."""
    step = c.tape.code[slot]
    return np.int64(step.left if step.left >= c.tape.first_variable else step.right).item()


@compiled
def _jet(c: Constrained, slot: int, x: Span, order: int) -> tuple[Span, Span, Pack]:
    """The value, the first or the second derivative, and the regularity."""
    step = c.tape.code[slot]
    op, on_left = int(step.op), step.left >= c.tape.first_variable
    a, b = (x, range_of(c, step.right)) if on_left else (range_of(c, step.left), x)
    value, grade = apply_by_call(op, a, b, int(step.exponent))
    by_a, by_b = first_partials(op, a, b, value, int(step.exponent))
    if order == 1:
        return value, by_a if on_left else by_b, grade
    if not is_curved(op):
        return value, curvature_at_kinks(op), grade
    twice_a, _, twice_b = second_partials(op, a, b, value, by_a, int(step.exponent))
    return value, twice_a if on_left else twice_b, grade


@compiled
def _note_curvature(c: Constrained, column: int) -> bool:
    """Returns whether the function is in one piece on its argument's range, as the cuts assume."""
    r, slot = c.relaxation, c.relaxation.column_slots[column]
    step, argument = c.tape.code[slot], _argument(c, slot)
    op, lo, hi = step.op, r.ranges[argument, 0], r.ranges[argument, 1]
    is_power = op == Op.POWER or op == Op.SIGNED_POWER
    if not lo < hi or (is_power and argument != step.left and r.ranges[step.left, 0] <= 0.0):
        return False
    _, curvature, grade = _jet(c, slot, between(lo, hi), 2)
    if first_lane(grade) > CONTINUOUS and not pole_is_at_an_end(op, lo, hi):
        return False
    r.by_column[CURVATURE_LOWER, column] = first_lane(curvature.lo)
    r.by_column[CURVATURE_UPPER, column] = first_lane(curvature.hi)
    return True


@compiled
def _draw_tangents(c: Constrained, column: int) -> None:
    """At the points in `lines`. Curvature of the wrong sign shifts a line by Taylor's bound."""
    r, slot = c.relaxation, c.relaxation.column_slots[column]
    x, point = range_of(c, _argument(c, slot)), exactly(load(r.lines, (_POINT, 0)))
    value, slope, grade = _jet(c, slot, point, 1)
    curvature = between(
        min(r.by_column[CURVATURE_LOWER, column], 0.0),
        max(r.by_column[CURVATURE_UPPER, column], 0.0),
    )
    level = add(value, mul(mul(exactly(0.5), curvature), square(sub(x, point))))
    # Toward an infinite end, only an extreme slope keeps the error finite.
    under, over = where(x.hi == INF, slope.lo, slope.hi), where(x.hi == INF, slope.hi, slope.lo)
    is_usable = (grade <= KINKED) & (slope.hi - slope.lo < INF)
    store(r.lines, (_SLOPE_UNDER, 0), where(is_usable, under, math.nan))
    store(r.lines, (_SLOPE_OVER, 0), where(is_usable, over, math.nan))
    store(r.lines, (_UNDER, 0), add(level, tilted(x, point, slope, under)).lo)
    store(r.lines, (_OVER, 0), add(level, tilted(x, point, slope, over)).hi)
    # At 0, x log x is undefined, and its enclosure is of the limit.
    has_value = grade <= (INF if c.tape.code[slot].op == Op.XLOGX else CONTINUOUS)
    store(r.lines, (_VALUE_LOWER, 0), where(has_value, value.lo, -INF))
    store(r.lines, (_VALUE_UPPER, 0), where(has_value, value.hi, INF))


@compiled
def _add_tangent(c: Constrained, column: int, point: int, lazily: bool) -> bool:
    r, slot, added = c.relaxation, c.relaxation.column_slots[column], False
    slots, lines = (_argument(c, slot), 0, slot), r.lines
    if r.by_column[CURVATURE_UPPER, column] > 0.0:
        added |= add_cut(
            c, slots, (-lines[_SLOPE_UNDER, point], 0.0, 1.0), lines[_UNDER, point], INF, lazily
        )
    if r.by_column[CURVATURE_LOWER, column] < 0.0:
        added |= add_cut(
            c, slots, (-lines[_SLOPE_OVER, point], 0.0, 1.0), -INF, lines[_OVER, point], lazily
        )
    return added


@inlined
def _add_secant(c: Constrained, column: int) -> None:
    """Through the first two points. A function is within curvature * width**2 / 8 of its chord."""
    r, slot = c.relaxation, c.relaxation.column_slots[column]
    lines = r.lines
    lo, hi = exactly(lines[_POINT, 0]), exactly(lines[_POINT, 1])
    at_lo = between(lines[_VALUE_LOWER, 0], lines[_VALUE_UPPER, 0])
    at_hi = between(lines[_VALUE_LOWER, 1], lines[_VALUE_UPPER, 1])
    slope = (lines[_VALUE_LOWER, 1] - lines[_VALUE_LOWER, 0]) / (
        lines[_POINT, 1] - lines[_POINT, 0]
    )
    first, second = sub(at_lo, mul(exactly(slope), lo)), sub(at_hi, mul(exactly(slope), hi))
    curvature = between(
        min(r.by_column[CURVATURE_LOWER, column], 0.0),
        max(r.by_column[CURVATURE_UPPER, column], 0.0),
    )
    sag = mul(mul(exactly(0.125), curvature), square(sub(hi, lo)))
    level = sub(Span(minimum(first.lo, second.lo), maximum(first.hi, second.hi)), sag)
    weights = -slope, 0.0, 1.0
    add_cut(
        c, (_argument(c, slot), 0, slot), weights, first_lane(level.lo), first_lane(level.hi), False
    )


@compiled
def relax_operation(c: Constrained, column: int) -> None:
    r, slot = c.relaxation, c.relaxation.column_slots[column]
    step = c.tape.code[slot]
    op, left, right = int(step.op), int(step.left), int(step.right)
    r.by_column[CURVATURE_LOWER, column] = r.by_column[CURVATURE_UPPER, column] = 0.0
    if is_binary(op) and min(left, right) >= c.tape.first_variable:
        if op == Op.MUL:
            _relax_product(c, left, right, slot, False)
        elif op == Op.DIV:
            _relax_product(c, slot, right, left, True)
        else:
            _relax_by_plane(c, slot, op, left, right)
    elif _note_curvature(c, column):
        argument = _argument(c, slot)
        lo, hi, best = r.ranges[argument, 0], r.ranges[argument, 1], r.at_best[argument]
        is_bounded = hi - lo < INF
        near = min(max(0.0, lo), hi)
        first = lo if is_bounded else max(lo, near - 10.0 * (1.0 + abs(near)))
        last = hi if is_bounded else min(hi, near + 10.0 * (1.0 + abs(near)))
        r.lines[_POINT, :], r.lines[_POINT, 0], r.lines[_POINT, 1] = first, first, last
        for point in range(3):
            r.lines[_POINT, 2 + point] = min(first + _TANGENTS_AT[point] * (last - first), last)
        has_best = lo <= best <= hi
        r.lines[_POINT, 5] = best if has_best else first
        _draw_tangents(c, column)
        for point in range(2, 5 + has_best):
            _add_tangent(c, column, point, False)
        if is_bounded:
            _add_secant(c, column)


@compiled
def separate(c: Constrained, column: int) -> bool:
    """Notes how far the program's point is from an operation's graph, and tries to cut it off."""
    r, slot = c.relaxation, c.relaxation.column_slots[column]
    step, relaxed = c.tape.code[slot], relaxed_value(c, slot)
    a, b = relaxed_value(c, int(step.left)), relaxed_value(c, int(step.right))
    has_tangents = r.by_column[CURVATURE_LOWER, column] or r.by_column[CURVATURE_UPPER, column]
    if has_tangents:
        argument = _argument(c, slot)
        lo, hi = r.ranges[argument, 0], r.ranges[argument, 1]
        inside = 1e-7 * min(hi - lo, 1.0)  # the slope at an end may be infinite
        r.lines[_POINT, :] = min(max(a if argument == step.left else b, lo + inside), hi - inside)
        _draw_tangents(c, column)
        true = r.lines[_VALUE_LOWER, 0]
    elif step.op == Op.MUL:
        true = a * b
    else:
        value = apply_by_call(int(step.op), exactly(a), exactly(b), int(step.exponent))[0]
        true = first_lane(meet(range_of(c, slot), value).lo)
    error = abs(true - relaxed)
    r.by_column[ERROR, column] = error if error < INF else 1e3 * (1.0 + abs(relaxed))
    if (
        side_with_tangent_planes(step.op) >= 0
        and min(step.left, step.right) >= c.tape.first_variable
    ):
        inside = 1e-7 * (abs(a) + abs(b))
        return _add_tangent_plane(c, slot, max(a, inside), max(b, inside), True)
    return bool(has_tangents) and _add_tangent(c, column, 0, True)
