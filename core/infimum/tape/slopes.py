"""Interval slopes (Krawczyk and Neumaier), accumulated in reverse mode.

A slope vector S satisfies f(x) - f(c) in S (x - c) for one centre c only. It is often half as wide
as the gradient, but says nothing about monotonicity.
"""

from infimum.interval.arithmetic import (
    Span,
    add,
    choose,
    div,
    exactly,
    hull,
    meet,
    mul,
    neg,
    read,
    sub,
    write,
)
from infimum.interval.lanes import WIDTH, Floats, Pack
from infimum.interval.rounding import INF
from infimum.operators.dispatch import apply_by_call, curvature_of, is_binary
from infimum.operators.entry import Curvature
from infimum.operators.table import Op
from infimum.runtime.compilation import compiled, inlined
from infimum.tape.gradient import accumulate, own_partials
from infimum.tape.layout import Evaluated


@compiled
def _secant(op: int, end: Pack, centre: Span, at_centre: Span, exponent: int) -> Span:
    x = exactly(end)
    return div(sub(apply_by_call(op, x, x, exponent)[0], at_centre), sub(x, centre))


@inlined
def _curves_one_way(op: int, exponent: int) -> bool:
    curvature = curvature_of(op, exponent)
    return not is_binary(op) and (curvature == Curvature.CONVEX or curvature == Curvature.CONCAVE)


@compiled
def slopes(on_box: Evaluated, at_centres: Evaluated, result: Floats) -> None:
    """Each centre is a point of its box."""
    tape, on_boxes, count = on_box
    values, centres, adjoints = on_boxes.values, at_centres.registers.values, on_boxes.adjoints
    for lane in range(0, count, WIDTH):
        for slot in range(len(tape.code)):
            write(adjoints, slot, lane, exactly(1.0 if slot == tape.output else 0.0))
        for slot in range(tape.output, tape.first_operation - 1, -1):
            step = tape.code[slot]
            op, left, right, exponent = int(step.op), step.left, step.right, step.exponent
            a = read(values, left, lane)
            centre, at_centre = read(centres, left, lane), read(centres, slot, lane)
            by_left, by_right = own_partials(tape, on_boxes, slot, lane)
            if op == Op.MUL:
                by_right = centre
            elif op == Op.DIV:
                by_right = neg(mul(at_centre, by_left))
            elif op == Op.SQUARE:
                by_left = add(a, centre)
            elif _curves_one_way(op, exponent):
                # The secant's slope is monotone in its far end, so the two ends bound it.
                ends = hull(
                    _secant(op, a.lo, centre, at_centre, exponent),
                    _secant(op, a.hi, centre, at_centre, exponent),
                )
                apart = (a.lo > -INF) & (a.lo < centre.lo) & (centre.hi < a.hi) & (a.hi < INF)
                by_left = choose(apart, meet(by_left, ends), by_left)
            adjoint = read(adjoints, slot, lane)
            accumulate(adjoints, left, lane, mul(adjoint, by_left), True)
            accumulate(adjoints, right, lane, mul(adjoint, by_right), True)
        for variable in range(len(result)):
            write(result, variable, lane, read(adjoints, tape.first_variable + variable, lane))
