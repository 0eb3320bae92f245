"""A tape's value and gradient in plain floating point, as vector code, for comparison.

It uses the lower ends of the same registers, and the same polynomials without their error bounds.
"""

import math

import numba

from infimum.interval.lanes import (
    WIDTH,
    Floats,
    Pack,
    floor,
    fma,
    load,
    nearest_integer,
    root,
    spread,
    store,
    where,
)
from infimum.interval.series import _COS, _EXP, _SIN, _horner, _power_of_two
from infimum.operators.table import Op
from infimum.runtime.compilation import inlined
from infimum.tape.layout import Registers, Tape


@inlined
def _exp(x: Pack) -> Pack:
    k = nearest_integer(x * (1 / math.log(2)))
    r = fma(-k, math.log(2), x)
    return (1.0 + fma(r * r, _horner(_EXP, r), r)) * _power_of_two(k)


@inlined
def _sincos(x: Pack) -> tuple[Pack, Pack]:
    k = nearest_integer(x * (2 / math.pi))
    r = fma(-k, math.pi / 2, x)
    sine, cosine = fma(r * r * r, _horner(_SIN, r * r), r), fma(r * r, _horner(_COS, r * r), 1.0)
    half = floor(0.5 * k)
    is_odd, sign = half < 0.5 * k, where(floor(0.5 * half) < 0.5 * half, -1.0, 1.0)
    return sign * where(is_odd, cosine, sine), sign * where(is_odd, -sine, cosine)


@inlined
def _with_slope(op: int, a: Pack, exponent: int) -> tuple[Pack, Pack]:
    if op == Op.SIN or op == Op.COS:
        sine, cosine = _sincos(a)
        return (sine, cosine) if op == Op.SIN else (cosine, -sine)
    if op == Op.EXP:
        value = _exp(a)
        return value, value
    if op == Op.SQRT:
        return root(a), 0.5 / root(a)
    if op == Op.ABS:
        return abs(a), where(a < 0.0, -1.0, 1.0)
    if op == Op.NEG:
        return -a, spread(-1.0)
    lowered = a
    for _ in range(exponent - 2):
        lowered = lowered * a
    return lowered * a, float(exponent) * lowered


@inlined
def _forward(tape: Tape, values: Floats, slopes: Floats, count: int) -> None:
    for slot in range(tape.first_operation, len(tape.code)):
        step = tape.code[slot]
        op, left, right = int(step.op), int(step.left), int(step.right)
        for lane in range(0, count, WIDTH):
            a, b = load(values, (left, 0, lane)), load(values, (right, 0, lane))
            if op == Op.ADD:
                value = a + b
            elif op == Op.SUB:
                value = a - b
            elif op == Op.MUL:
                value = a * b
            elif op == Op.SQUARE:
                value = a * a
            elif op == Op.DIV:
                value = a / b
            else:
                value, slope = _with_slope(op, a, step.exponent)
                store(slopes, (slot, 0, lane), slope)
            store(values, (slot, 0, lane), value)


@inlined
def _backward(tape: Tape, registers: Registers, count: int) -> None:
    values, adjoints, reached = registers.values, registers.adjoints, registers.marks
    reached[:] = 0
    for lane in range(0, count, WIDTH):
        store(adjoints, (tape.output, 0, lane), spread(1.0))
    for slot in range(tape.output, tape.first_operation - 1, -1):
        step = tape.code[slot]
        op = int(step.op)
        for target, other, is_right in (
            (step.left, step.right, False),
            (step.right, step.left, True),
        ):
            if target < tape.first_variable:
                continue
            for lane in range(0, count, WIDTH):
                term = load(adjoints, (slot, 0, lane))
                if op == Op.ADD or op == Op.SUB:
                    term = -term if is_right and op == Op.SUB else term
                elif op == Op.MUL:
                    term = term * load(values, (other, 0, lane))
                elif op == Op.SQUARE:
                    term = (term + term) * load(values, (target, 0, lane))
                elif op == Op.DIV:
                    term = term / load(values, (step.right, 0, lane))
                    term = -term * load(values, (slot, 0, lane)) if is_right else term
                else:
                    term = term * load(registers.companions, (slot, 0, lane))
                if reached[target]:
                    term = term + load(adjoints, (target, 0, lane))
                store(adjoints, (target, 0, lane), term)
            reached[target] = 1


@numba.njit(error_model="numpy", _nrt=False)
def run_plainly(
    tape: Tape, registers: Registers, points: Floats, out: Floats, repeats: int
) -> None:
    count = points.shape[2]
    for _ in range(repeats):
        for variable in range(len(points)):
            for lane in range(0, count, WIDTH):
                point = load(points, (variable, 0, lane))
                store(registers.values, (tape.first_variable + variable, 0, lane), point)
        _forward(tape, registers.values, registers.companions, count)
        _backward(tape, registers, count)
        for variable in range(len(points)):
            for lane in range(0, count, WIDTH):
                slope = load(registers.adjoints, (tape.first_variable + variable, 0, lane))
                store(out, (variable, 0, lane), slope)
