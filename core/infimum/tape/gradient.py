"""Interval gradients by reverse-mode automatic differentiation."""

from infimum.interval.arithmetic import (
    Span,
    add,
    div,
    exactly,
    is_scale,
    mul,
    neg,
    read,
    scale,
    write,
)
from infimum.interval.lanes import WIDTH, Floats
from infimum.operators.dispatch import first_partials
from infimum.operators.table import Op
from infimum.runtime.compilation import compiled, inlined
from infimum.tape.layout import Differentiated, Evaluated, Registers, Tape


@inlined
def accumulate(rows: Floats, slot: int, lane: int, term: Span, started: bool) -> None:
    """Adds to a sum. Its first term overwrites the slot, which saves clearing it beforehand."""
    write(rows, slot, lane, add(read(rows, slot, lane), term) if started else term)


@inlined
def own_partials(tape: Tape, registers: Registers, slot: int, lane: int) -> tuple[Span, Span]:
    """Of a slot by its operands. A sine or cosine has left its own beside its value."""
    step, values = tape.code[slot], registers.values
    if step.op == Op.SIN or step.op == Op.COS:
        return read(registers.companions, slot, lane), exactly(0.0)
    a, b = read(values, step.left, lane), read(values, step.right, lane)
    return first_partials(step.op, a, b, read(values, slot, lane), step.exponent)


@inlined
def gradient(evaluated: Evaluated, result: Floats) -> Differentiated:
    """Of the tape's output, on each box."""
    gradient_of_slot(evaluated, evaluated.tape.output, result)
    return Differentiated(evaluated)


@compiled
def gradient_of_slot(evaluated: Evaluated, output: int, result: Floats) -> None:
    tape, registers, count = evaluated
    values, adjoints, reached = registers.values, registers.adjoints, registers.marks
    lanes = range(0, count, WIDTH)
    reached[:] = 0
    reached[output] = 1
    for lane in lanes:
        write(adjoints, output, lane, exactly(1.0))

    for slot in range(output, tape.first_operation - 1, -1):
        if not reached[slot]:
            continue
        step = tape.code[slot]
        op, left, right = int(step.op), int(step.left), int(step.right)
        left_varies, right_varies = left >= tape.first_variable, right >= tape.first_variable
        left_started = reached[left] != 0
        reached[left] = 1
        right_started = reached[right] != 0
        reached[right] = 1
        is_scaling = op == Op.MUL and not left_varies and is_scale(values, left)
        for lane in lanes:
            adjoint = read(adjoints, slot, lane)
            if op == Op.ADD:
                to_left, to_right = adjoint, adjoint
            elif op == Op.SUB:
                to_left, to_right = adjoint, neg(adjoint)
            elif is_scaling:
                to_left = to_right = scale(values, left, adjoint)
            elif op == Op.MUL:
                to_left = mul(adjoint, read(values, right, lane)) if left_varies else adjoint
                to_right = mul(adjoint, read(values, left, lane)) if right_varies else adjoint
            elif op == Op.SQUARE:
                to_left = to_right = mul(add(adjoint, adjoint), read(values, left, lane))
            elif op == Op.DIV:
                to_left = div(adjoint, read(values, right, lane))
                to_right = neg(mul(to_left, read(values, slot, lane))) if right_varies else adjoint
            elif op == Op.SIN or op == Op.COS:
                to_left = to_right = mul(adjoint, read(registers.companions, slot, lane))
            else:
                by_left, by_right = own_partials(tape, registers, slot, lane)
                to_left = mul(adjoint, by_left)
                to_right = mul(adjoint, by_right) if right_varies else adjoint
            if left_varies:
                accumulate(adjoints, left, lane, to_left, left_started)
            if right_varies:
                accumulate(adjoints, right, lane, to_right, right_started)

    for variable in range(len(result)):
        slot = tape.first_variable + variable
        for lane in lanes:
            derivative = read(adjoints, slot, lane) if reached[slot] else exactly(0.0)
            write(result, variable, lane, derivative)
