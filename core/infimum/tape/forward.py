"""The natural interval extension."""

from infimum.interval.arithmetic import (
    Span,
    add,
    is_scale,
    mul,
    neg,
    read,
    scale,
    square,
    sub,
    write,
)
from infimum.interval.lanes import WIDTH, Floats, Pack, load, maximum, spread, store
from infimum.interval.regularity import SMOOTH
from infimum.operators.dispatch import apply
from infimum.operators.table import Op
from infimum.operators.trigonometric import sincos
from infimum.runtime.compilation import compiled, inlined
from infimum.tape.layout import Evaluated, Registers, Tape


@inlined
def forward(tape: Tape, registers: Registers, boxes: Floats, count: int) -> Evaluated:
    """Encloses every slot on the first `count` boxes, and grades the formula's regularity."""
    _sweep_forward(tape, registers, boxes, count)
    return Evaluated(tape, registers, count)


@inlined
def value_of(evaluated: Evaluated, lane: int) -> Span:
    return read(evaluated.registers.values, evaluated.tape.output, lane)


@inlined
def regularity_of(evaluated: Evaluated, lane: int) -> Pack:
    return load(evaluated.registers.regularity, lane)


@compiled
def _sweep_forward(tape: Tape, registers: Registers, boxes: Floats, count: int) -> None:
    values, regularity = registers.values, registers.regularity
    lanes = range(0, count, WIDTH)
    for lane in lanes:
        store(regularity, lane, spread(SMOOTH))
        for variable in range(len(boxes)):
            write(values, tape.first_variable + variable, lane, read(boxes, variable, lane))

    for slot in range(tape.first_operation, len(tape.code)):
        step = tape.code[slot]
        op, left, right = int(step.op), int(step.left), int(step.right)
        # The commonest operations have loops of their own, with no dispatch inside.
        if op == Op.ADD:
            for lane in lanes:
                write(values, slot, lane, add(read(values, left, lane), read(values, right, lane)))
        elif op == Op.MUL and left < tape.first_variable and is_scale(values, left):
            for lane in lanes:
                write(values, slot, lane, scale(values, left, read(values, right, lane)))
        elif op == Op.MUL:
            for lane in lanes:
                write(values, slot, lane, mul(read(values, left, lane), read(values, right, lane)))
        elif op == Op.SUB:
            for lane in lanes:
                write(values, slot, lane, sub(read(values, left, lane), read(values, right, lane)))
        elif op == Op.SQUARE:
            for lane in lanes:
                write(values, slot, lane, square(read(values, left, lane)))
        elif op == Op.SIN or op == Op.COS:
            for lane in lanes:
                sine, cosine = sincos(read(values, left, lane))
                write(values, slot, lane, sine if op == Op.SIN else cosine)
                write(registers.companions, slot, lane, cosine if op == Op.SIN else neg(sine))
        else:
            for lane in lanes:
                a, b = read(values, left, lane), read(values, right, lane)
                value, grade = apply(op, a, b, step.exponent)
                write(values, slot, lane, value)
                store(regularity, lane, maximum(grade, load(regularity, lane)))
