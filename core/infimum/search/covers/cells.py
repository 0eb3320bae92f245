"""Copying boxes out of a list, either as they are or merged into coarser cells.

Here a set of boxes is indexed `[box, variable, end]`.
"""

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import Floats
from infimum.interval.rounding import INF, LARGEST
from infimum.runtime.compilation import compiled, inlined, kernel

Integers = NDArray[np.int64]


@inlined
def middle_of(boxes: Floats, box: int, variable: int) -> float:
    return 0.5 * max(boxes[box, variable, 0], -LARGEST) + 0.5 * min(
        boxes[box, variable, 1], LARGEST
    )


@compiled
def _widest_spread(boxes: Floats, members: Integers, scales: Floats) -> tuple[int, float]:
    """The coordinate along which the members' middles lie furthest apart, and its midrange."""
    widest, axis, split = -1.0, 0, INF
    for variable in range(boxes.shape[1]):
        least, most = INF, -INF
        for box in members:
            middle = middle_of(boxes, box, variable)
            least, most = min(least, middle), max(most, middle)
        spread = (0.5 * most - 0.5 * least) / scales[variable]
        if spread > widest:
            widest, axis, split = spread, variable, 0.5 * least + 0.5 * most
    return axis, split


@compiled
def _partition(boxes: Floats, members: Integers, axis: int, split: float) -> int:
    """Moves the members whose middles are at most `split` to the front, and counts them."""
    front = 0
    for place in range(len(members)):
        box = members[place]
        if middle_of(boxes, box, axis) <= split:
            members[place], members[front] = members[front], box
            front += 1
    return front


@kernel
def plan_cells(
    sample: Floats, order: Integers, scales: Floats, spans: Integers, axes: Integers, splits: Floats
) -> None:
    """A complete k-d tree over a sample. Node `k >= 1` has the children `2k` and `2k + 1`."""
    spans[1, 0], spans[1, 1] = 0, len(order)
    for node in range(1, len(axes)):
        start, end = spans[node, 0], spans[node, 1]
        axes[node], splits[node] = _widest_spread(sample, order[start:end], scales)
        middle = start + _partition(sample, order[start:end], axes[node], splits[node])
        spans[2 * node, 0], spans[2 * node, 1] = start, middle
        spans[2 * node + 1, 0], spans[2 * node + 1, 1] = middle, end


@kernel
def fill_cells(
    records: Floats,
    offset: int,
    wanted: NDArray[np.bool_],
    bounds: Floats,
    axes: Integers,
    splits: Floats,
    cells: Floats,
    cell_bounds: Floats,
) -> None:
    """Widens a leaf's hull by each wanted box. A box starts at column `offset` of its record."""
    for box in range(len(wanted)):
        if wanted[box]:
            node = 1
            while node < len(axes):
                column = offset + 2 * axes[node]
                middle = 0.5 * records[box, column] + 0.5 * records[box, column + 1]
                node = 2 * node + (middle > splits[node])
            cell = node - len(axes)
            cell_bounds[cell] = min(cell_bounds[cell], bounds[box])
            for variable in range(cells.shape[1]):
                column = offset + 2 * variable
                cells[cell, variable, 0] = min(cells[cell, variable, 0], records[box, column])
                cells[cell, variable, 1] = max(cells[cell, variable, 1], records[box, column + 1])


@kernel
def copy_boxes(records: Floats, offset: int, wanted: NDArray[np.bool_], boxes: Floats) -> None:
    """The wanted boxes, until `boxes` is full."""
    count = 0
    for box in range(len(wanted)):
        if wanted[box] and count < len(boxes):
            for variable in range(boxes.shape[1]):
                for end in range(2):
                    boxes[count, variable, end] = records[box, offset + 2 * variable + end]
            count += 1
