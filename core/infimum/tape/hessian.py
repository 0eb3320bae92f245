"""Interval Hessians, a column at a time, by forward-over-reverse differentiation."""

import numpy as np
from numpy.typing import NDArray

from infimum.interval.arithmetic import Span, exactly, meet, mul, neg, read, write
from infimum.operators.dispatch import is_binary, is_curved, second_partials
from infimum.operators.table import Op
from infimum.runtime.compilation import compiled, inlined
from infimum.tape.gradient import accumulate, own_partials
from infimum.tape.layout import LOCAL_ROWS, Differentiated, Hessian, HessianWork, Registers, Tape

# A slot's local rows: its two first derivatives, then its three second ones times its adjoint.
_FIRST, _SECOND = 0, 2
# Marks: the slot's tangent, or the tangent of its adjoint, is not known to be 0.
_HAS_TANGENT, _HAS_ADJOINT = 1, 2


@compiled
def hessian(differentiated: Differentiated, work: HessianWork, lane: int) -> Hessian:
    """On the pack of boxes that starts at `lane`."""
    tape, registers, _ = differentiated.evaluated
    _linearise(tape, registers, work, lane)
    n = tape.first_operation - tape.first_variable
    marks = registers.marks
    for j in range(n):
        _push_tangents(tape, marks, work, j)
        _pull_adjoint_tangents(tape, marks, work)
        for i in range(n):
            slot = tape.first_variable + i
            entry = read(work.tangent_adjoints, slot, 0)
            if not marks[slot] & _HAS_ADJOINT:
                entry = exactly(0.0)
            if i < j:
                entry = meet(entry, read(work.hessian, j * n + i, 0))
                write(work.hessian, j * n + i, 0, entry)
            write(work.hessian, i * n + j, 0, entry)
    return Hessian(work.hessian)


@inlined
def _linearise(tape: Tape, registers: Registers, work: HessianWork, lane: int) -> None:
    values = registers.values
    for slot in range(tape.first_operation, tape.output + 1):
        step = tape.code[slot]
        op, exponent = int(step.op), step.exponent
        if op == Op.ADD or op == Op.SUB:
            continue
        a, b = read(values, step.left, lane), read(values, step.right, lane)
        value, first = read(values, slot, lane), own_partials(tape, registers, slot, lane)
        for side in range(2):
            write(work.local, LOCAL_ROWS * slot + _FIRST + side, 0, first[side])
        if is_curved(op):
            second = second_partials(op, a, b, value, first[0], exponent)
            for sides in range(3 if is_binary(op) else 1):
                weighted = mul(read(registers.adjoints, slot, lane), second[sides])
                write(work.local, LOCAL_ROWS * slot + _SECOND + sides, 0, weighted)


@inlined
def _through(work: HessianWork, op: int, slot: int, side: int, x: Span) -> Span:
    """`x` times the slot's derivative by one of its operands."""
    if op == Op.ADD or op == Op.SUB:
        return neg(x) if op == Op.SUB and side else x
    return mul(read(work.local, LOCAL_ROWS * slot + _FIRST + side, 0), x)


@inlined
def _push_tangents(tape: Tape, marks: NDArray[np.uint8], work: HessianWork, variable: int) -> None:
    marks[:] = 0
    marks[tape.first_variable + variable] = _HAS_TANGENT
    write(work.tangents, tape.first_variable + variable, 0, exactly(1.0))
    for slot in range(tape.first_operation, tape.output + 1):
        step = tape.code[slot]
        operands = (step.left, step.right)
        for side in range(2):
            if marks[operands[side]]:
                tangent = read(work.tangents, operands[side], 0)
                term = _through(work, step.op, slot, side, tangent)
                accumulate(work.tangents, slot, 0, term, marks[slot] != 0)
                marks[slot] = _HAS_TANGENT


@inlined
def _pull_adjoint_tangents(tape: Tape, marks: NDArray[np.uint8], work: HessianWork) -> None:
    sums = work.tangent_adjoints
    for slot in range(tape.output, tape.first_operation - 1, -1):
        if not marks[slot]:
            continue
        step = tape.code[slot]
        op, operands = int(step.op), (step.left, step.right)
        for side in range(2):
            target = operands[side]
            if target < tape.first_variable:
                continue
            if marks[slot] & _HAS_ADJOINT:
                term = _through(work, op, slot, side, read(sums, slot, 0))
                accumulate(sums, target, 0, term, marks[target] & _HAS_ADJOINT != 0)
                marks[target] |= _HAS_ADJOINT
            if not is_curved(op):
                continue
            for other in range(2):
                if marks[operands[other]] & _HAS_TANGENT and (op != Op.MUL or other != side):
                    curvature = read(work.local, LOCAL_ROWS * slot + _SECOND + side + other, 0)
                    term = mul(curvature, read(work.tangents, operands[other], 0))
                    accumulate(sums, target, 0, term, marks[target] & _HAS_ADJOINT != 0)
                    marks[target] |= _HAS_ADJOINT
