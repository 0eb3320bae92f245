"""The memory of the kernels for constraints. `tree.constrained_workspace` allocates it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import Floats
from infimum.lp.program import Integers, Program
from infimum.search.contractors.table import TEST_SLOTS
from infimum.tape.layout import Registers, Tape

# Columns of `Constrained.limits`. The outer pair holds a row's range, tolerance included, and the
# inner pair lies within it. The target encloses an equality's right side, and is NaN otherwise.
OUTER_LEAST, INNER_LEAST, INNER_MOST, OUTER_MOST, TARGET_LOWER, TARGET_UPPER = range(6)
IS_MOVABLE = 6  # 1 if the row holds a continuous variable that is not fixed

# Rows of `Relaxation.by_column`. A column's value is ORIGIN + SCALE times the program's.
(
    ORIGIN,
    SCALE,
    CURVATURE_LOWER,
    CURVATURE_UPPER,
    PRICE,
    ERROR,
    SCORE,
    REACHED_LOWER,
    REACHED_UPPER,
) = range(9)
FREE_LOWER, FREE_UPPER, LEAKS = range(9, 12)
RELAXATION_ROWS = 12

# Columns of `Relaxation.cuts`: three coefficients, the range of their sum, and the row's scale.
CUT_LEAST, CUT_MOST, CUT_SCALE = 3, 4, 5


class Relaxation(NamedTuple):
    """A column for each variable and each nonlinear operation; other slots are linear in those.

    A cut bounds a weighted sum of three slots, rigorously. The program has a rounded copy.
    """

    column_slots: Integers
    is_linear: NDArray[np.bool_]  # by slot
    form_starts: Integers  # by slot; only operands of columns, and outputs, have entries
    form_columns: Integers
    form_entries: Floats
    form_offsets: Floats  # by slot
    ranged_slots: Integers  # sums whose ranges are rows
    by_column: Floats
    ranges: Floats  # by slot, for the box at hand
    at_best: Floats  # by slot, at this thread's best point
    cut_slots: Integers  # by row of the program; the last is the operation that it relaxes
    cuts: Floats
    sums: Floats  # an interval for each slot, in every lane of a pack
    lines: Floats  # scratch, a pack wide


class Scores(NamedTuple):
    """How much each column is to blame for the relaxation's error."""

    by_column: Floats


# Rows of `Constrained.points`.
CANDIDATE, MOVED, LOCAL_START, WEIGHTS, UNITS = range(5)
POINT_ROWS = 5

REPAIRING = 0  # its entry in a schedule. The others are those of the tests that have a cost

SCHEDULE = np.dtype(
    [
        ("skips", np.int64, (TEST_SLOTS,)),  # chances to let pass before the next try
        ("debt", np.float64, (TEST_SLOTS,)),  # what recent tries have cost, less what they gained
        ("local_due", np.int64),  # in this thread's nodes
        ("wants_local", np.bool_),
        ("has_equalities", np.bool_),
        ("has_tolerance", np.bool_),  # whether some equality, or its slack, has any
    ],
    align=True,
)


class Constrained(NamedTuple):
    """What a thread needs for the constraints. Row 0 is the cost, and the others constraints."""

    tape: Tape
    outputs: Integers  # each row's slot
    limits: Floats
    schedule: Any  # a SCHEDULE record
    on_boxes: Registers
    aside: Registers  # for points and slices
    trials: Floats  # what `aside` is run on
    jacobian: Floats  # [row, variable, end, lane]; has no rows if the model is too large
    matrix: Floats  # [row, end, column]
    pivots: Integers  # the column of each row of the matrix
    chosen: Integers  # the model's row for each row of the matrix
    points: Floats
    relaxation: Relaxation  # has no columns if the model is too large
    program: Program
    step_program: Program  # for moving a point inside
