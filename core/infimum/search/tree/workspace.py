"""Allocates the memory that the search kernels work in."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import WIDTH, Floats, aligned_zeros
from infimum.interval.regularity import PARTIAL
from infimum.interval.rounding import LARGEST
from infimum.model.model import Model, bounds_table
from infimum.presolve.growth import confined_by_cost
from infimum.runtime.address_space import reserve_reusing
from infimum.search.contractors.table import Test
from infimum.search.covers.merging import Stock
from infimum.search.heuristics.descent import VECTOR_ROWS
from infimum.search.node_queue.heap import PLACES, ROOT_KEY
from infimum.search.nodes import state
from infimum.search.nodes.gate import within
from infimum.search.nodes.state import (
    Algebra,
    Batch,
    BoxList,
    Buffer,
    Descent,
    IncumbentState,
    Team,
)
from infimum.search.tree.constrained_workspace import ConstrainedLayout
from infimum.search.tree.searcher import Searcher
from infimum.search.work_sharing.rebalancing import KEY_COLUMNS
from infimum.search.work_sharing.team import SIGNAL_ENTRIES
from infimum.tape.layout import LOCAL_ROWS, Tape, make_hessian_work, make_registers

# A pack of Hessians must take well under a second, or limits and cancel would be late.
MOST_VARIABLES_FOR_HESSIANS = 128
_MOST_HESSIAN_STEPS = 2_000_000
_MOST_VARIABLES_FOR_QUASI_NEWTON = 300
_MOST_IN_BUFFER, _BUFFER_BYTES = 1024, 2**20
_BYTES_TO_KEEP = 2**20  # of a list that has gone, for the next
_INFINITE_AT_FIRST = (
    "best",
    "known_best",
    "cutoff",
    "settled_above",
    "floor",
    "purge_cutoff",
    "proposed",
)


def affords_hessians(tape: Tape) -> bool:
    variables = tape.first_operation - tape.first_variable
    steps = variables * len(tape.code)
    return variables <= MOST_VARIABLES_FOR_HESSIANS and steps <= _MOST_HESSIAN_STEPS


def lanes_for(tape: Tape) -> int:
    """As many as keep the tape's values in the cache."""
    return 64 if len(tape.code) <= 1_000 else 32 if len(tape.code) <= 4_000 else WIDTH


class Layout:
    """The sizes of everything, for one model under one set of rules."""

    def __init__(
        self, model: Model, rules: np.void, equality_tolerance: float, for_points: bool = False
    ) -> None:
        """`for_points` leaves out what only boxes need."""
        self.model = model
        self.tape, self.constants = model.program
        self.domain = bounds_table(model.bounds)
        self.variables = n = len(self.domain)
        self.root = self.domain[None, :, state.OUTER_LOWER : state.START : state.OUTER_UPPER].copy()
        if not (model.constraints or for_points or model.is_bounded):
            self.root[0] = within(self.root[0], confined_by_cost(model, self.root[0]), Test.GROWTH)
        slots = len(self.tape.code)
        self.lanes = WIDTH if for_points else lanes_for(self.tape)
        self.constrained = None
        if rules["constrained"]:
            self.constrained = ConstrainedLayout(model, equality_tolerance, rules["relaxation"])
            self.lanes = min(self.lanes, self.constrained.lanes)
        # There must be room for a box's parts.
        self.lanes = max(self.lanes, -(-int(rules["parts"]) // WIDTH) * WIDTH)
        self.has_hessians = affords_hessians(self.tape) and not for_points
        self.has_supports = bool(rules["gradient"])
        self.rows = state.SCALAR_ROWS + (9 if self.has_supports else 6) * n
        if self.has_supports:
            self.stored = range(state.CENTRE_LOWER, self.rows)
        else:
            first = state.GAP_LOWER if rules["newton"] else state.DIRECTION
            first = state.UNDECIDED if self.constrained else first
            self.stored = range(first, state.SCALAR_ROWS + 2 * n)
        self.box_column = state.SCALAR_ROWS - self.stored.start
        self.bytes_per_box = 8 * len(self.stored) + 8 + 8 + 4  # record, bound, key and slot
        per_pack = (LOCAL_ROWS + 2) * slots + 4 * n * n if self.has_hessians else 0
        self.bytes_per_thread = 16 * (self.lanes * (6 * slots + 6 * n) + WIDTH * per_pack)
        if self.constrained:
            self.bytes_per_thread += self.constrained.bytes_per_thread(self.lanes)

    @functools.cached_property
    def scales(self) -> Floats:
        spans = (
            0.0 if each.fixed else each.outer_upper / 2 - each.outer_lower / 2
            for each in self.model.bounds
        )
        return np.array([span if 0 < span < math.inf else 1.0 for span in spans])

    def make_searcher(
        self,
        rules: np.void,
        tallies: NDArray[np.void],
        thread: int,
        shared_state: NDArray[np.int64],
        team: Team,
        buffer: Buffer,
    ) -> Searcher:
        n = self.variables
        dense = n if self.has_hessians else 0
        secant = n if n <= _MOST_VARIABLES_FOR_QUASI_NEWTON else 0
        spans = aligned_zeros(2 * dense * dense + 3 * dense + n, 2, WIDTH)
        matrix, product, residuals, offsets, trials = _carve(
            spans, dense * dense, dense * (dense + 1), dense, dense, n
        )
        inverse, free = _carve(aligned_zeros(dense * dense + n, WIDTH), dense * dense, n)
        helper = int(rules["helper"])
        data = team.batches[helper - 1] if helper else aligned_zeros(self.rows, self.lanes)
        tally, spare = tallies[thread], aligned_zeros(n, 2, self.lanes)
        at_points = make_registers(self.tape, self.constants, self.lanes)
        points = np.zeros(n), np.zeros((2, n))
        return Searcher(
            self.tape,
            rules,
            tally,
            shared_state,
            IncumbentState(
                rules,
                tally,
                tallies,
                shared_state,
                *points,
                self.domain,
                self.tape,
                at_points,
                trials,
            ),
            self._make_batch(data),
            np.zeros(self.lanes, np.int64),
            np.zeros(self.lanes, np.int64),
            spare,
            make_registers(self.tape, self.constants, self.lanes),
            at_points,
            make_hessian_work(len(self.tape.code) if dense else 0, dense),
            Algebra(matrix, inverse, product, residuals, offsets, free),
            Descent(np.zeros((VECTOR_ROWS, max(n, WIDTH))), np.zeros((secant, secant)), spare),
            team,
            buffer,
        )

    def make_team(self, helpers: int) -> Team:
        return Team(
            aligned_zeros(helpers, self.rows, self.lanes), np.zeros(SIGNAL_ENTRIES, np.int64)
        )

    def make_buffer(self, list_bytes: int) -> Buffer:
        """It is small beside a list, so that an idle thread will have room for its boxes."""
        rows = min(list_bytes // 16, _BUFFER_BYTES) // self.bytes_per_box
        rows = min(max(rows, 1), _MOST_IN_BUFFER)
        keys = np.empty((rows, KEY_COLUMNS), np.int64)
        return Buffer(np.empty((rows, len(self.stored))), np.empty(rows), keys)

    def _make_batch(self, data: Floats) -> Batch:
        n = self.variables
        pairs = data[state.SCALAR_ROWS :][: 2 * n * (3 + self.has_supports)]
        pairs = pairs.reshape(-1, 2, self.lanes)
        flags = data[state.SCALAR_ROWS + 2 * len(pairs) :]
        return Batch(
            data,
            pairs[:n],
            pairs[n : 2 * n],
            pairs[2 * n : 3 * n],
            pairs[3 * n :],
            flags,
            self.domain,
        )

    def make_list(self, budget: int, shared_by: int = 1) -> BoxList:
        """Reserves `budget` bytes of addresses. Memory is taken only as boxes are stored."""
        capacity = min(max(budget // self.bytes_per_box, 1), 2**31 - 1)
        sizes, columns = np.zeros(state.SIZE_ENTRIES, np.int64), len(self.stored)
        sizes[state.SHARED_BY], few = shared_by, _BYTES_TO_KEEP // self.bytes_per_box
        try:
            records, bounds, keys, slots = reserve_reusing(
                (8 * columns * capacity, 8 * capacity, 8 * capacity, 4 * capacity),
                lambda: max(sizes.item(state.USED), sizes.item(state.LONGEST)) < few,
            )
        except OSError:
            if capacity == 1:
                raise
            return self.make_list(budget // 2, shared_by)
        pool = BoxList(
            np.ndarray((capacity, columns), np.float64, records),
            np.ndarray(capacity, np.float64, bounds),
            np.ndarray(capacity, np.int64, keys),
            np.ndarray(capacity, np.int32, slots),
            sizes,
            self.stored.start,
        )
        pool.keys[0] = 0  # the loop reads this even if the list is empty
        return pool

    def _blank_record(self) -> list[float]:
        blank, n = [0.0] * (state.SCALAR_ROWS + 6 * self.variables), self.variables
        blank[state.CENTRE_LOWER] = blank[state.LOWER] = -math.inf
        blank[state.CENTRE_UPPER], blank[state.REGULARITY] = math.inf, PARTIAL
        blank[state.GAP_LOWER], blank[state.DIRECTION] = math.nan, state.AS_IS
        blank[state.UNDECIDED] = len(self.model.constraints)
        blank += [-math.inf] * (2 * n) + [1.0] * n  # the supports and their flags
        return blank[self.stored.start : self.stored.stop]

    def blank_records(self, boxes: Floats, bounds: Floats | float) -> Floats:
        """For boxes of which nothing is known yet but their bounds."""
        records = np.array([self._blank_record()], float).repeat(len(boxes), axis=0)
        sides = slice(self.box_column, self.box_column + 2 * self.variables)
        records[:, sides] = boxes.reshape(-1, 2 * self.variables)
        records[:, state.LOWER - self.stored.start] = bounds
        return records

    def put_root(self, pool: BoxList) -> None:
        """Into a new list."""
        record, sides = self._blank_record(), self.root.ravel().tolist()
        record[self.box_column : self.box_column + len(sides)] = sides
        pool.records[0], pool.bounds[0], pool.keys[0] = record, -math.inf, ROOT_KEY
        pool.slots[0] = 0
        pool.sizes[state.COUNT] = pool.sizes[state.USED] = pool.sizes[state.OPEN] = 1

    def fill_list(self, pool: BoxList, boxes: Floats, first_key: int) -> None:
        """Puts new boxes into an empty list, under rising keys."""
        count = len(boxes)
        pool.records[:count] = self.blank_records(boxes, -math.inf)
        pool.bounds[:count], pool.slots[:count] = -math.inf, np.arange(count)
        pool.keys[:count] = first_key + np.arange(count)
        stage = state.OPEN if first_key < PLACES else state.SETTLED
        pool.sizes[state.COUNT] = pool.sizes[state.USED] = pool.sizes[stage] = count

    def stock(self, pool: BoxList, cutoff: float) -> Stock:
        """The listed boxes whose bounds are at most `cutoff`."""
        wanted = pool.bounds[: pool.sizes[state.USED]] <= min(cutoff, LARGEST)
        return Stock(pool.records, self.box_column, self.variables, wanted, pool.bounds)


def make_tallies_and_shared_state(threads: int) -> tuple[NDArray[np.void], NDArray[np.int64]]:
    """Each thread's tally, and the shared state."""
    tally, shared_state = _first_tally_and_shared_state()
    return np.ndarray(threads, state.TALLY, bytearray(tally * threads)), shared_state.copy()


@functools.cache
def _first_tally_and_shared_state() -> tuple[bytes, NDArray[np.int64]]:
    tally, shared_state = np.zeros(1, state.TALLY), np.zeros(state.SHARED_STATE_ENTRIES, np.int64)
    clear_incumbent(tally, shared_state)
    return tally.tobytes(), shared_state


def clear_incumbent(tallies: NDArray[np.void], shared_state: NDArray[np.int64]) -> None:
    for name in _INFINITE_AT_FIRST:
        tallies[name] = math.inf
    words = shared_state.view(np.float64)  # a positive number is its own `ordered_bits`
    words[state.BEST] = words[state.SETTLED_ABOVE] = math.inf


def _carve(rows: Floats, *lengths: int) -> list[Floats]:
    pieces, start = [], 0
    for length in lengths:
        pieces.append(rows[start : start + length])
        start += length
    return pieces
