"""The little that kernels need to know of a formulation, apart from its arrays."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int32]


class ColumnKind(IntEnum):
    CONTINUOUS = 0
    INTEGER = 1
    IMPLIED_INTEGER = 2  # whole wherever the integer variables are
    CONSTANT = 3
