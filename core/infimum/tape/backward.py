"""Contraction: the backward sweep of HC4-revise (Benhamou, Goualard, Granvilliers and Puget)."""

from infimum.interval.arithmetic import Span, between, is_empty, meet, read, write
from infimum.interval.lanes import WIDTH, any_lane, load, store, where
from infimum.interval.regularity import PARTIAL, UNDEFINED
from infimum.interval.reverse import narrow_factor
from infimum.interval.rounding import INF
from infimum.operators.dispatch import narrow, restricts_its_operand
from infimum.operators.table import Op
from infimum.runtime.compilation import compiled, inlined
from infimum.tape.layout import Contracted, Evaluated, Registers, Tape


@inlined
def tighten(registers: Registers, slot: int, lane: int, limit: Span) -> None:
    """Narrows a slot, and marks it if that changed anything."""
    old = read(registers.values, slot, lane)
    new = meet(old, limit)
    if any_lane((new.lo > old.lo) | (new.hi < old.hi)):
        write(registers.values, slot, lane, new)
        registers.marks[slot] = 1
        grade = where(is_empty(new), UNDEFINED, load(registers.regularity, lane))
        store(registers.regularity, lane, grade)


@inlined
def contract(evaluated: Evaluated, cutoff: float) -> Contracted:
    """Narrows the slots around the points with a value <= `cutoff`."""
    tape, registers, count = evaluated
    partial = begin_contraction(registers, count)
    if tape.output >= tape.first_variable:
        for lane in range(0, count, WIDTH):
            tighten(registers, tape.output, lane, between(-INF, cutoff))
    sweep_back(tape, registers, count, tape.output, partial)
    return Contracted(registers)


@inlined
def begin_contraction(registers: Registers, count: int) -> bool:
    """Returns whether the formula may be undefined somewhere in a box."""
    registers.marks[:] = 0
    partial = False
    for lane in range(0, count, WIDTH):
        partial |= any_lane(load(registers.regularity, lane) == PARTIAL)
    return partial


@compiled
def sweep_back(tape: Tape, registers: Registers, count: int, last: int, partial: bool) -> None:
    """Passes on what `tighten` has done to the slots up to `last`."""
    values, narrowed = registers.values, registers.marks
    lanes = range(0, count, WIDTH)
    for slot in range(last, tape.first_operation - 1, -1):
        step = tape.code[slot]
        op, left, right = int(step.op), int(step.left), int(step.right)
        if not (narrowed[slot] or (partial and restricts_its_operand(op))):
            continue
        for lane in lanes:
            a, b = read(values, left, lane), read(values, right, lane)
            if op == Op.MUL and left < tape.first_variable:
                b = narrow_factor(b, a, read(values, slot, lane))
            else:
                a, b = narrow(op, read(values, slot, lane), a, b, step.exponent)
            # Constants are loaded once for all batches, so they must stay as they are.
            if left >= tape.first_variable:
                tighten(registers, left, lane, a)
            if right >= tape.first_variable:
                tighten(registers, right, lane, b)
