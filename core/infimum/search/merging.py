"""Merging boxes, indexed `[box, variable, end]`, into fewer. No point is ever lost."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import Floats
from infimum.search.kernels.grouping import LEAF_SIZE, fill_cells, find_groups, plan_cells

# A long list gets a shallow tree from a sample, so that merging it takes one quick pass.
_SAMPLE_NUMBERS = 1_000_000
_LONG_LIST_NUMBERS = 8_000_000
_STEPS_FOR_A_LONG_LIST = 64_000_000  # boxes times the depth of the tree

Labels = NDArray[np.int64]


class Stock(NamedTuple):
    """Boxes within the rows of a larger array."""

    records: Floats
    offset: int  # the column at which a box starts
    variables: int
    wanted: NDArray[np.bool_]

    @classmethod
    def of(cls, boxes: Floats) -> "Stock":
        count, variables, _ = boxes.shape
        return cls(boxes.reshape(count, 2 * variables), 0, variables, np.ones(count, bool))

    def size(self) -> int:
        return int(np.count_nonzero(self.wanted))

    def boxes(self, stride: int = 1) -> Floats:
        """With a stride, a sample that has at least one box, if any is wanted."""
        rows = np.flatnonzero(self.wanted[::stride]) * stride
        if not len(rows):
            rows = np.flatnonzero(self.wanted)[::stride]
        ends = self.records[rows, self.offset : self.offset + 2 * self.variables]
        return ends.reshape(-1, self.variables, 2)


def gather(stocks: Sequence[Stock], most: int | None, scales: Floats) -> tuple[Floats, bool]:
    """At most `most` boxes that cover the stocks, and whether any had to be merged for that."""
    count, variables = sum(stock.size() for stock in stocks), stocks[0].variables
    if most is None or count <= most:
        return np.concatenate([stock.boxes() for stock in stocks]), False

    sample_numbers = _SAMPLE_NUMBERS
    if count * variables > _LONG_LIST_NUMBERS:
        depth = min(max(_STEPS_FOR_A_LONG_LIST // count, 2), 8)
        most, sample_numbers = min(most, 2**depth), sample_numbers // 20
    stride = -(-count * variables // sample_numbers)
    sample = np.concatenate([stock.boxes(stride) for stock in stocks])
    leaves = 1 << (min(most, 16 * len(sample)).bit_length() - 1)
    axes, cuts = np.zeros(leaves, np.int64), np.zeros(leaves)
    plan_cells(
        sample, np.arange(len(sample)), scales, np.zeros((2 * leaves, 2), np.int64), axes, cuts
    )

    def fill(stock: Stock) -> Floats:
        cells = _empty_hulls(leaves, variables)
        fill_cells(stock.records, stock.offset, stock.wanted, axes, cuts, cells)
        return cells

    with ThreadPoolExecutor(len(stocks)) as threads:
        filled = np.array(list(threads.map(fill, stocks)))
    cells = np.stack([filled[..., 0].min(axis=0), filled[..., 1].max(axis=0)], axis=-1)
    return cells[cells[:, 0, 0] <= cells[:, 0, 1]], True


def label_groups(boxes: Floats, slack: float, scales: Floats, deadline: float) -> Labels | None:
    """Numbers the groups of boxes that lie within `slack` of one another from 0. None if late."""
    count, variables, _ = boxes.shape
    groups = np.arange(count)
    if count <= 1:
        return groups
    leaves = 1 << (max(2 * count // LEAF_SIZE, 1).bit_length() - 1)
    order, labels = np.arange(count), np.zeros(2 * leaves, np.int64)
    stack = np.zeros((3 * leaves.bit_length() + 1, 2), np.int64)
    hulls = _empty_hulls(2 * leaves, variables)
    if not find_groups(boxes, slack, scales, order, hulls, labels, stack, groups, deadline):
        return None
    return (np.cumsum(groups == np.arange(count)) - 1)[groups]


def hulls_of(boxes: Floats, labels: Labels) -> Floats:
    if len(boxes) <= 1:
        return boxes
    order = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(np.diff(labels[order], prepend=-1))
    lower = np.minimum.reduceat(boxes[order, :, 0], starts)
    return np.stack([lower, np.maximum.reduceat(boxes[order, :, 1], starts)], axis=-1)


def _empty_hulls(count: int, variables: int) -> Floats:
    hulls = np.empty((count, variables, 2))
    hulls[:] = np.inf, -np.inf
    return hulls
