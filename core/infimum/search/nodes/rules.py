"""The rules of a search, as the kernels read them."""

from enum import IntEnum

import numpy as np

from infimum.search.contractors.table import SWITCHES


class Selection(IntEnum):
    BEST_FIRST = 0
    DEPTH_FIRST = 1
    BREADTH_FIRST = 2
    REJECTION_INDEX = 3
    HYBRID = 4


class Direction(IntEnum):
    A = 0
    B = 1
    C = 2
    D = 3
    E = 4
    MIAG = 5
    AMIGO = 6


class LocalSearch(IntEnum):
    NONE = 0
    STEEPEST_DESCENT = 1
    DFP = 2
    BFGS = 3


class Stop(IntEnum):
    GAP = 0
    WIDTH = 1
    RANGE = 2
    BOTH = 3


RULES = np.dtype(
    [
        *((name, np.int64) for name in ("selection", "direction", "parts", "local_search", "stop")),
        *((name, np.float64) for name in ("x_tolerance", "abs_tolerance", "rel_tolerance")),
        # A side this narrow, as a share of its own size, counts as within `x_tolerance`.
        ("x_floor", np.float64),
        # `abs_tolerance` is for a cost that varies by 1 or more, and shrinks with a smaller one.
        ("scales_gap", np.bool_),
        # The model has been rewritten, so a point is only proposed until Python has verified it.
        ("proposes", np.bool_),
        *((name, np.bool_) for name in SWITCHES),
        *((bound, np.bool_) for bound in ("natural", "centred", "slopes")),
        # Set where some rule above needs it.
        ("uses_gradients", np.bool_),
        ("uses_hessians", np.bool_),
        # Only the optimum's value is wanted, so a box goes once it cannot improve that by much.
        ("value_only", np.bool_),
        # IAG's order: a box's gradient and midpoint are evaluated once it is selected.
        ("probes_late", np.bool_),
        # `auto`: spends effort by its yield, and bounds a box that shrank again before a split.
        ("adaptive", np.bool_),
        # Each round is interrupted for `tree.constrained_rounds`, which may call on ALSPG.
        ("constrained", np.bool_),
        ("seeks_locally", np.bool_),
        # Where threads divide the tests: this one's number, or 0 for the leader, and its share.
        ("helper", np.int64),
        ("runs_bound", np.bool_),
        ("runs_probe", np.bool_),
    ],
    align=True,
)
