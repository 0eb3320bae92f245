"""An LP and its basis, as the sparse simplex method keeps them.

A constraint is a column's range, or after those a row's. A basis holds one constraint at an end in
each of as many slots as there are columns. So a row that is not held can come and go at no cost.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import Floats
from infimum.runtime.reference import referenced

Places = NDArray[np.uint32]  # unsigned, which spares each lookup a test for a negative index

MOST_UPDATES = 120
NEGLIGIBLE = 1e-14  # an entry of a scaled vector that is taken for 0

_SIMPLEX_COUNTS = (
    "rows",
    "indexed_rows",  # those that the copy by columns has
    "unindexed_work",  # since that copy was made
    "updates",  # of the factors
    "update_work",
    "factor_work",  # once the updates have cost somewhat more, the basis is factorised again
    "factorisations",
    "is_factored",
    "has_new_costs",
    "violated",
    "iterations",
    "operations",  # an estimate of the work
    "remembered_rows",
    "remembered_updates",
    "remembered_factorisation",
)
SIMPLEX_STATUS = np.dtype(
    [
        *((name, np.int64) for name in _SIMPLEX_COUNTS),
        *((name, np.float64) for name in ("cost_scale", "cost", "noise", "deadline")),
    ]
)


class Verdict(IntEnum):
    OPTIMAL = 0
    INFEASIBLE = 1
    UNBOUNDED = 2
    CUT_OFF = 3
    OUT_OF_ITERATIONS = 4
    OUT_OF_TIME = 5
    IN_TROUBLE = 6


@referenced
class Sweep(NamedTuple):
    """A solve with the factors. Each step scales one slot, and takes multiples of it off others."""

    length: Places  # of one entry
    slots: Places
    scales: Floats
    starts: Places
    targets: Places
    multiples: Floats


@referenced
class Factors(NamedTuple):
    forward: Sweep
    transposed: Sweep
    # Each update has put a new constraint in a slot. Its entries give that by the earlier ones.
    update_slots: Places
    update_pivots: Floats
    update_starts: Places
    update_places: Places
    update_entries: Floats
    # The memory of an elimination.
    lists: Places  # [field, column]
    places: Places  # [field, entry]
    entries: Floats  # [field, entry]


@referenced
class Basis(NamedTuple):
    held: Places  # by slot
    ways: Floats  # by constraint: 1 at its lower end, -1 at its upper, and 0 if it has neither
    weights: Floats  # by constraint: those of the dual steepest edge


@referenced
class Simplex(NamedTuple):
    """All numbers are scaled: a constraint's value is its true one times its scale."""

    status: Any
    starts: Places
    columns: Places
    entries: Floats
    column_starts: Places
    column_rows: Places  # as constraints
    column_entries: Floats
    twins: Places  # by entry: its place in the copy by columns
    costs: Floats
    # By constraint.
    scales: Floats
    lower: Floats
    upper: Floats
    values: Floats
    duals: Floats
    ray: Floats
    changes: Floats  # all 0 between steps
    slot_of: NDArray[np.int32]  # or -1
    is_listed: NDArray[np.bool_]
    lists: Places  # [VIOLATED and so on, place]
    vectors: Floats  # [PIVOT_ROW and so on, slot]
    basis: Basis
    remembered: Basis
    factors: Factors


VIOLATED, CHANGED, IN_PIVOT_ROW, CANDIDATES = range(4)
PIVOT_ROW, STEP_VECTOR, SPARE, EDGE_LENGTHS = range(4)
ELIMINATION_LISTS = 15


def make_simplex(column_scales: Floats, rows: int, entries: int) -> Simplex:
    """With no rows yet, and room for so many."""
    n = len(column_scales)
    count, room = n + rows, min(entries + 20 * n, 2_000 + 3 * n * n)

    def places(*shape: int) -> Places:
        return np.zeros(shape, np.uint32)

    def sweep() -> Sweep:
        steps = 3 * n + 2
        return Sweep(
            places(1), places(steps), np.zeros(steps), places(steps), places(room), np.zeros(room)
        )

    def basis() -> Basis:
        return Basis(np.arange(n, dtype=np.uint32), np.ones(count), np.ones(count))

    updates = min(MOST_UPDATES * n, 200_000 + n)
    factors = Factors(
        sweep(),
        sweep(),
        places(MOST_UPDATES),
        np.zeros(MOST_UPDATES),
        places(MOST_UPDATES + 1),
        places(updates),
        np.zeros(updates),
        places(ELIMINATION_LISTS, n + 1),
        places(4, room),
        np.zeros((2, room)),
    )
    scales, slot_of = np.ones(count), np.full(count, -1, np.int32)
    scales[:n], slot_of[:n] = column_scales, np.arange(n)
    status = np.zeros(1, SIMPLEX_STATUS)[0]
    status["cost_scale"] = 1
    return Simplex(
        status,
        places(rows + 1),
        places(entries),
        np.zeros(entries),
        places(n + 2),
        places(entries),
        np.zeros(entries),
        places(entries),
        np.zeros(n),
        scales,
        lower=np.zeros(count),
        upper=np.zeros(count),
        values=np.zeros(count),
        duals=np.zeros(count),
        ray=np.zeros(count),
        changes=np.zeros(count),
        slot_of=slot_of,
        is_listed=np.zeros(count, bool),
        lists=places(4, count + 1),
        vectors=np.zeros((4, n)),
        basis=basis(),
        remembered=basis(),
        factors=factors,
    )
