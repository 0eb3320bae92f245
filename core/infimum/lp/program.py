"""The memory of a linear program, as the dual simplex method works on it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import Floats

Integers = NDArray[np.int64]

# Rows of `Program.by_column`. SIDE is 1 if the k-th active row is at its lower end, and else -1.
PRIMAL, COST, PIVOT, SIDE = range(4)
PROGRAM_ROWS = 4

PROGRAM_SIZES = np.dtype([(name, np.int64) for name in ("columns", "rows", "ray_row", "ray_side")])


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
