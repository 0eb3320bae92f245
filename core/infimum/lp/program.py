"""The memory of a linear program, as the dense solver works on it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import WIDTH, Floats, aligned_zeros

Integers = NDArray[np.int64]

# Rows of `Program.by_column`. SIDE is 1 if the k-th active row is at its lower end, and else -1.
PRIMAL, COST, PIVOT, SIDE = range(4)
PROGRAM_ROWS = 4

PROGRAM_SIZES = np.dtype(
    [(name, np.int64) for name in ("columns", "rows", "ray_row", "ray_side", "solves", "pivots")]
)


class Program(NamedTuple):
    """A linear program. Its first rows are the columns' own bounds, and every end is finite."""

    sizes: Any  # a PROGRAM_SIZES record
    starts: Integers  # of each row's entries
    entry_columns: Integers
    entries: Floats
    ends: Floats  # by row
    is_active: NDArray[np.bool_]  # by row
    active: Integers  # as many rows as there are columns, which fix the vertex
    edges: Floats  # the inverse of their matrix, and below that the reduced costs
    by_column: Floats
    violated: Integers
    eligible: Integers


def make_program(columns: int, rows: int, entries: int) -> Program:
    """With room for so many rows and entries beside the columns' bounds."""
    rows, entries, padded = rows + columns + 3, entries + columns, (columns // WIDTH + 2) * WIDTH
    return Program(
        np.zeros(1, PROGRAM_SIZES)[0],
        np.zeros(rows, np.int64),
        np.zeros(entries, np.int64),
        np.zeros(entries),
        np.zeros((rows, 2)),
        np.zeros(rows, bool),
        np.zeros(columns, np.int64),
        aligned_zeros(columns + 1, padded),
        aligned_zeros(PROGRAM_ROWS, padded),
        np.zeros(rows, np.int64),
        np.zeros(columns + 1, np.int64),
    )
