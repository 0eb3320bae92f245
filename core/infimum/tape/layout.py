"""A formula as a flat tape, and the memory in which a thread runs it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import WIDTH, Floats, aligned_zeros

INSTRUCTION = np.dtype(
    [("op", np.int32), ("left", np.int32), ("right", np.int32), ("exponent", np.int32)]
)


class Tape(NamedTuple):
    """Slots hold the constants, then the variables, then one operation each.

    Operands come before their uses. Slot 0 is a constant, and is the `right` of unary operations.
    """

    code: NDArray[np.void]  # an INSTRUCTION for each slot
    first_variable: int
    first_operation: int
    output: int


class Registers(NamedTuple):
    """One thread's working memory for a batch. Intervals are indexed `[slot, end, lane]`."""

    values: Floats
    companions: Floats  # the derivative of a sine or cosine, which comes free with its value
    adjoints: Floats
    regularity: Floats  # of the whole formula, by lane
    marks: NDArray[np.uint8]  # which slots a sweep has reached


class Evaluated(NamedTuple):
    """What `forward` returns: registers with every slot's enclosure on the first `boxes` boxes.

    It holds until they are swept again.
    """

    tape: Tape
    registers: Registers
    boxes: int


class Differentiated(NamedTuple):
    """What `gradient` returns: the registers also have every slot's adjoint."""

    evaluated: Evaluated


class Contracted(NamedTuple):
    """What a backward sweep returns: each slot holds its values at the points of interest only.

    A box with no such point has the regularity UNDEFINED.
    """

    registers: Registers


class Hessian(NamedTuple):
    """What `hessian` returns."""

    entries: Floats  # entry (i, j) is row i * n + j


class HessianWork(NamedTuple):
    """Working memory for the Hessians of one pack."""

    local: Floats  # LOCAL_ROWS rows for each slot
    tangents: Floats
    tangent_adjoints: Floats
    hessian: Floats


LOCAL_ROWS = 5


def make_registers(tape: Tape, constants: Floats, lanes: int) -> Registers:
    slots = len(tape.code)
    values, companions, adjoints = aligned_zeros(3, slots, 2, lanes)
    values[: len(constants)] = constants[:, :, None]
    return Registers(values, companions, adjoints, np.zeros(lanes), np.zeros(slots, np.uint8))


def make_hessian_work(slots: int, variables: int) -> HessianWork:
    rows = aligned_zeros((LOCAL_ROWS + 2) * slots + variables**2, 2, WIDTH)
    local, first, second = LOCAL_ROWS * slots, (LOCAL_ROWS + 1) * slots, (LOCAL_ROWS + 2) * slots
    return HessianWork(rows[:local], rows[local:first], rows[first:second], rows[second:])
