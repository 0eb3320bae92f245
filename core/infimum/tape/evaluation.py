"""Running a tape from Python, outside a search."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from infimum.interval.lanes import WIDTH, Floats, aligned_zeros
from infimum.runtime.compilation import kernel
from infimum.tape.backward import contract
from infimum.tape.forward import forward
from infimum.tape.gradient import gradient
from infimum.tape.hessian import hessian
from infimum.tape.layout import (
    Evaluated,
    HessianWork,
    Registers,
    Tape,
    make_hessian_work,
    make_registers,
)


@kernel
def run_forward(tape: Tape, registers: Registers, boxes: Floats, count: int, repeats: int) -> None:
    """`repeats` lets a benchmark time the tape without Python's calls."""
    for _ in range(repeats):
        forward(tape, registers, boxes, count)


@kernel
def _run_derivatives(
    tape: Tape, registers: Registers, work: HessianWork, gradients: Floats, hessians: Floats
) -> None:
    count = gradients.shape[2]
    differentiated = gradient(Evaluated(tape, registers, count), gradients)
    for lane in range(0, count, WIDTH):
        found = hessian(differentiated, work, lane).entries
        for entry in range(len(hessians)):
            for end in range(2):
                for offset in range(WIDTH):
                    hessians[entry, end, lane + offset] = found[entry, end, offset]


@kernel
def _run_contraction(tape: Tape, registers: Registers, cutoff: float) -> None:
    contract(Evaluated(tape, registers, len(registers.regularity)), cutoff)


@dataclass
class Evaluation:
    """A tape's enclosures on some boxes. Arrays are indexed by box first and by end last."""

    tape: Tape
    constants: Floats
    boxes: ArrayLike

    def __post_init__(self) -> None:
        boxes = np.asarray(self.boxes, dtype=float)
        self._count, self._variables = boxes.shape[:2]
        lanes = -(-self._count // WIDTH) * WIDTH
        self._lanes = aligned_zeros(self._variables, 2, lanes)
        self._lanes[:, :, : self._count] = boxes.transpose(1, 2, 0)
        self._registers = self._run()
        self.values = self._registers.values[self.tape.output, :, : self._count].T
        self.regularity = self._registers.regularity[: self._count]

    def derivatives(self) -> tuple[Floats, Floats]:
        """The gradients and the Hessians."""
        n = self._variables
        gradients = np.zeros_like(self._lanes)
        hessians = np.zeros((n * n, *self._lanes.shape[1:]))
        work = make_hessian_work(len(self.tape.code), n)
        _run_derivatives(self.tape, self._registers, work, gradients, hessians)
        return self._by_box(gradients), self._by_box(hessians).reshape(-1, n, n, 2)

    def contracted(self, cutoff: float) -> tuple[Floats, Floats]:
        """The boxes shrunk around their points with values <= `cutoff`, and their regularity."""
        registers = self._run()
        _run_contraction(self.tape, registers, cutoff)
        boxes = registers.values[self.tape.first_variable : self.tape.first_operation]
        return self._by_box(boxes), registers.regularity[: self._count]

    def _run(self) -> Registers:
        lanes = self._lanes.shape[2]
        registers = make_registers(self.tape, self.constants, lanes)
        run_forward(self.tape, registers, self._lanes, lanes, 1)
        return registers

    def _by_box(self, rows: Floats) -> Floats:
        return rows[:, :, : self._count].transpose(2, 0, 1)


def enclose_slots(
    tape: Tape, constants: Floats, boxes: Floats, slots: list[int]
) -> tuple[Floats, Floats]:
    """Those slots on any number of boxes, indexed `[box, slot, end]`, and each box's regularity."""
    lanes = WIDTH * min(max(2**17 // len(tape.code) // WIDTH, 1), -(-len(boxes) // WIDTH))
    registers = make_registers(tape, constants, lanes)
    chunk = aligned_zeros(boxes.shape[1], 2, lanes)
    values, regularity = np.empty((len(boxes), len(slots), 2)), np.empty(len(boxes))
    for first in range(0, len(boxes), lanes):
        part = slice(first, first + lanes)
        count = len(boxes[part])
        chunk[:, :, :count] = boxes[part].transpose(1, 2, 0)
        run_forward(tape, registers, chunk, count, 1)
        values[part] = registers.values[slots, :, :count].transpose(2, 0, 1)
        regularity[part] = registers.regularity[:count]
    return values, regularity
