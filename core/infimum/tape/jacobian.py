"""A sparse interval Jacobian: each row is swept in reverse over its own slots alone."""

import numpy as np
from numpy.typing import NDArray

from infimum.interval.arithmetic import exactly, mul, read, write
from infimum.interval.lanes import WIDTH, Floats, first_lane
from infimum.runtime.compilation import kernel
from infimum.tape.forward import forward
from infimum.tape.gradient import accumulate, own_partials
from infimum.tape.layout import Registers, Tape


@kernel
def enclose_with_jacobian(
    tape: Tape,
    registers: Registers,
    box: Floats,
    row_starts: NDArray[np.int64],
    row_slots: NDArray[np.int64],
    entries: Floats,
) -> None:
    """On the box in lane 0. Each row's slots come last first, and each of its variables has an
    entry, indexed `[entry, end]`."""
    forward(tape, registers, box, WIDTH)
    adjoints, entry = registers.adjoints, 0
    for row in range(len(row_starts) - 1):
        slots = row_slots[row_starts[row] : row_starts[row + 1]]
        for slot in slots:
            write(adjoints, slot, 0, exactly(1.0 if slot == slots[0] else 0.0))
        for slot in slots:
            adjoint, step = read(adjoints, slot, 0), tape.code[slot]
            if slot < tape.first_operation:
                entries[entry, 0], entries[entry, 1] = (
                    first_lane(adjoint.lo),
                    first_lane(adjoint.hi),
                )
                entry += 1
                continue
            by_left, by_right = own_partials(tape, registers, slot, 0)
            if step.left >= tape.first_variable:
                accumulate(adjoints, step.left, 0, mul(adjoint, by_left), True)
            if step.right >= tape.first_variable:
                accumulate(adjoints, step.right, 0, mul(adjoint, by_right), True)
