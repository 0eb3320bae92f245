"""The memory of a search, as the kernels see it. `tree.workspace` allocates it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import Floats
from infimum.runtime.reference import referenced
from infimum.search.contractors.table import TEST_SLOTS
from infimum.tape.layout import Registers, Tape

# Columns of the domain, which has a row for each variable. See `model.Bounds`.
OUTER_LOWER, INNER_LOWER, INNER_UPPER, OUTER_UPPER, START, FIXED, KIND = range(7)
INTEGER, SLACK = 1, 2  # a KIND; 0 is continuous

# The first rows of `Batch.data`. A stored box keeps the later ones, as its rules need.
ORIGIN = 0  # the lane in which the box began this round
VERDICT = 1  # the Test that removed it, or 0
UPPER = 2  # of the cost on the box
KEPT = 3  # the share of its volume that this round's tests have left
STAGE = 4  # OPEN, SETTLED or FINISHED
SPLIT_SUPPORT = 5  # a lower bound of the cost on the plane of its first split
CENTRE_LOWER, CENTRE_UPPER = 6, 7  # the cost at its centre
REGULARITY = 8  # on the box that its gradient encloses
UNDECIDED = 9  # how many constraints may be active or broken in it
GAP_LOWER, GAP_UPPER = 10, 11  # no minimizer lies between these along DIRECTION; else NaN
DIRECTION = 12  # the coordinate to split, or AS_IS
LOWER = 13  # of the cost on the box
SCALAR_ROWS = 14
AS_IS = -1.0


@referenced
class Batch(NamedTuple):
    """The boxes being worked on, a lane each. The other arrays are views of the rows of `data`."""

    data: Floats
    boxes: Floats
    gradients: Floats
    centres: Floats
    supports: Floats  # lower bounds of the cost on each coordinate's two faces; may have no rows
    natural_pays: Floats  # AMIGO's flag for each coordinate; may have no rows
    domain: Floats  # no part of `data`


class BoxList(NamedTuple):
    """Stored boxes, in a heap by key. Finished boxes stay in it, under the largest key."""

    records: Floats  # rows `first_row` onward of a batch, for each slot
    bounds: Floats  # LOWER for each slot, or inf if it is free
    keys: NDArray[np.int64]
    slots: NDArray[np.int32]  # the heap's from the front; from the back, those that were freed
    sizes: NDArray[np.int64]
    first_row: int


# Entries of `BoxList.sizes`. The first three count the boxes at each stage.
OPEN = 0  # may still hold the gap open
SETTLED = 1  # close enough in value, but too wide
FINISHED = 2
COUNT, USED, FREE, LONGEST, SERIAL, PURGED_AT = range(3, 9)
SHARED_BY, LOCK = 16, 32  # each far enough from the rest to have a cache line to itself
SIZE_ENTRIES = 48

# Entries of the state that all threads share.
BEST = 0  # the incumbent, as `ordered_bits`
PAUSE = 1  # set to end the slice early
OTHER_TAKERS = 2  # threads that take boxes in this slice, less one
IDLE = 3  # threads that wait for boxes
HUNGRY = 4  # those of them that would empty the buffer
IN_BUFFER = 5  # boxes
SETTLED_ABOVE = 6  # the least that any thread has worked out, as `ordered_bits`
BUFFER_LOCK = 16
SHARED_STATE_ENTRIES = 32

# Kinds of proposal: a point that is proved feasible in a rewritten model, and one that may be.
PROVED, UNDECIDED_POINT = range(2)

TALLY = np.dtype(
    [
        ("nodes", np.int64),
        ("function_evaluations", np.int64),
        ("gradient_evaluations", np.int64),
        ("hessian_evaluations", np.int64),
        ("boxes_made", np.int64),
        ("removed", np.int64, (TEST_SLOTS,)),
        # This thread's own best point, and all threads' work when it was found.
        ("best", np.float64),
        ("best_clock", np.float64),
        ("best_nodes", np.int64),
        ("best_effort", np.int64),
        # The incumbent as this thread last saw it, and its own nodes when that changed.
        ("known_best", np.float64),
        ("known_since", np.int64),
        ("cutoff", np.float64),  # no point above this is of interest
        ("settled_above", np.float64),  # a lower bound from here up closes the gap
        ("floor", np.float64),  # the least bound of a box that rounding keeps from improving
        ("purge_cutoff", np.float64),
        ("is_unmeasured", np.int64),  # the gap that its own best point allows is not known yet
        ("gap_at_precision", np.float64),  # what that allows once no box can be split any more
        # By kind of proposal: the value of the last, and in nodes the wait after a useless one.
        ("proposed", np.float64, (2,)),
        ("has_proposed", np.int64, (2,)),
        ("proposal_due", np.int64, (2,)),
        ("proposal_pause", np.int64, (2,)),
        ("deadline", np.float64),
        ("rounds", np.int64),
        ("slots_held", np.int64),
        ("batch_size", np.int64),
        ("is_mid_round", np.int64),  # while the constraints are applied
        ("descends_first", np.int64),  # Python has left a point in `Descent.vectors`
        ("newton_due", np.int64),
        ("newton_pause", np.int64),
        ("descent_due", np.int64),
        ("dive_due", np.int64),
        ("padding", np.int64, (16,)),  # keeps threads off one another's cache lines
    ]
)


@referenced
class IncumbentState(NamedTuple):
    """A thread's view of the best point, and its memory for trying others."""

    rules: Any
    tally: Any
    tallies: NDArray[np.void]
    shared_state: NDArray[np.int64]
    point: Floats  # its own best
    proposals: Floats  # a point for each kind
    domain: Floats
    tape: Tape
    at_trials: Registers
    trials: Floats  # a pack of boxes


@referenced
class Algebra(NamedTuple):
    """Working memory for linear algebra on one pack. Matrices are stored by rows."""

    matrix: Floats
    inverse: Floats  # of numbers, not intervals
    product: Floats
    residuals: Floats
    offsets: Floats  # the box less its centre
    free: Floats  # by coordinate: 1 where a minimizer must be stationary, else 0


class Taylor(NamedTuple):
    """The terms of a second-order form."""

    slopes: Floats  # the gradients at the batch's centres
    hessian: Floats  # on one pack of its boxes


@referenced
class Descent(NamedTuple):
    """Working memory for the local search."""

    vectors: Floats
    inverse_hessian: Floats  # has no rows if the model is too large for one
    gradients: Floats


class Team(NamedTuple):
    """Where threads divide the tests among them. Otherwise it has no batches."""

    batches: Floats  # each helper's `Batch.data`
    signals: NDArray[np.int64]


class Buffer(NamedTuple):
    """Boxes on their way from one thread's list to another's."""

    records: Floats
    bounds: Floats
    keys: NDArray[np.int64]
