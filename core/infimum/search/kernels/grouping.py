"""Merging many boxes into few: into groups that touch, or into coarser cells.

Here a set of boxes is indexed `[box, variable, end]`.
"""

import numpy as np
from numpy.typing import NDArray

from infimum.compilation import compiled, inlined, kernel
from infimum.interval.lanes import Floats
from infimum.interval.rounding import INF, LARGEST
from infimum.search.kernels.system import now

Integers = NDArray[np.int64]

LEAF_SIZE = 4
# The label of a node whose boxes are not known to be in one group.
_MIXED = -1


@inlined
def _middle(boxes: Floats, box: int, variable: int) -> float:
    return 0.5 * max(boxes[box, variable, 0], -LARGEST) + 0.5 * min(
        boxes[box, variable, 1], LARGEST
    )


@inlined
def _widen(hulls: Floats, target: int, boxes: Floats, box: int) -> None:
    for variable in range(boxes.shape[1]):
        hulls[target, variable, 0] = min(hulls[target, variable, 0], boxes[box, variable, 0])
        hulls[target, variable, 1] = max(hulls[target, variable, 1], boxes[box, variable, 1])


@compiled
def _widest_spread(boxes: Floats, members: Integers, scales: Floats) -> tuple[int, float]:
    """The coordinate along which the members' middles lie furthest apart, and its midrange."""
    widest, axis, cut = -1.0, 0, INF
    for variable in range(boxes.shape[1]):
        least, most = INF, -INF
        for box in members:
            middle = _middle(boxes, box, variable)
            least, most = min(least, middle), max(most, middle)
        spread = (0.5 * most - 0.5 * least) / scales[variable]
        if spread > widest:
            widest, axis, cut = spread, variable, 0.5 * least + 0.5 * most
    return axis, cut


@compiled
def _partition(boxes: Floats, members: Integers, axis: int, cut: float) -> int:
    """Moves the members whose middles are at most `cut` to the front, and counts them."""
    front = 0
    for place in range(len(members)):
        box = members[place]
        if _middle(boxes, box, axis) <= cut:
            members[place], members[front] = members[front], box
            front += 1
    return front


@kernel
def plan_cells(
    sample: Floats, order: Integers, scales: Floats, spans: Integers, axes: Integers, cuts: Floats
) -> None:
    """A complete k-d tree over a sample. Node `k >= 1` has the children `2k` and `2k + 1`."""
    spans[1, 0], spans[1, 1] = 0, len(order)
    for node in range(1, len(axes)):
        start, end = spans[node, 0], spans[node, 1]
        axes[node], cuts[node] = _widest_spread(sample, order[start:end], scales)
        middle = start + _partition(sample, order[start:end], axes[node], cuts[node])
        spans[2 * node, 0], spans[2 * node, 1] = start, middle
        spans[2 * node + 1, 0], spans[2 * node + 1, 1] = middle, end


@kernel
def fill_cells(
    records: Floats,
    offset: int,
    wanted: NDArray[np.bool_],
    axes: Integers,
    cuts: Floats,
    cells: Floats,
) -> None:
    """Widens a leaf's hull by each wanted box. A box starts at column `offset` of its record."""
    for box in range(len(wanted)):
        if wanted[box]:
            node = 1
            while node < len(axes):
                column = offset + 2 * axes[node]
                middle = 0.5 * records[box, column] + 0.5 * records[box, column + 1]
                node = 2 * node + (middle > cuts[node])
            cell = node - len(axes)
            for variable in range(cells.shape[1]):
                column = offset + 2 * variable
                cells[cell, variable, 0] = min(cells[cell, variable, 0], records[box, column])
                cells[cell, variable, 1] = max(cells[cell, variable, 1], records[box, column + 1])


@inlined
def _find(groups: Integers, box: int) -> int:
    while groups[box] != box:
        groups[box] = groups[groups[box]]
        box = groups[box]
    return box


@inlined
def _touch(first: Floats, a: int, second: Floats, b: int, slack: float) -> bool:
    for variable in range(first.shape[1]):
        if (
            first[a, variable, 0] > second[b, variable, 1] + slack
            or second[b, variable, 0] > first[a, variable, 1] + slack
        ):
            return False
    return True


@inlined
def _run_of(leaf: int, leaves: int, count: int) -> slice:
    return slice(leaf * count // leaves, (leaf + 1) * count // leaves)


@compiled
def _move_to_rank(boxes: Floats, members: Integers, axis: int, rank: int) -> None:
    """Hoare's selection: the first `rank` members get the least middles."""
    low, high = 0, len(members) - 1
    while low < high:
        pivot, i, j = _middle(boxes, members[rank], axis), low, high
        while i <= j:
            while _middle(boxes, members[i], axis) < pivot:
                i += 1
            while _middle(boxes, members[j], axis) > pivot:
                j -= 1
            if i <= j:
                members[i], members[j] = members[j], members[i]
                i, j = i + 1, j - 1
        low, high = i if j < rank else low, j if rank < i else high


@compiled
def _sort_into_leaves(boxes: Floats, order: Integers, leaves: int, scales: Floats) -> None:
    """Splits at medians, so that each node of the tree is an equal run of `order`."""
    count, nodes = len(order), 1
    while nodes < leaves:
        for node in range(nodes):
            start, end = node * count // nodes, (node + 1) * count // nodes
            members = order[start:end]
            axis = _widest_spread(boxes, members, scales)[0]
            _move_to_rank(boxes, members, axis, (2 * node + 1) * count // (2 * nodes) - start)
        nodes *= 2


@compiled
def _join_leaves(
    boxes: Floats, first: Integers, second: Integers, slack: float, groups: Integers
) -> None:
    for a in first:
        for b in second:
            if _find(groups, a) != _find(groups, b) and _touch(boxes, a, boxes, b, slack):
                groups[_find(groups, a)] = _find(groups, b)


@kernel
def find_groups(
    boxes: Floats,
    slack: float,
    scales: Floats,
    order: Integers,
    hulls: Floats,
    labels: Integers,
    stack: Integers,
    groups: Integers,
    deadline: float,
) -> bool:
    """Gives boxes that touch, to within `slack`, the same entry in `groups`.

    Each node of a k-d tree joins its two halves. It skips a pair of subtrees if their hulls are
    apart, or if their `labels` show that all their boxes are in one group already.
    Returns whether it finished before the deadline.
    """
    leaves = len(labels) // 2
    _sort_into_leaves(boxes, order, leaves, scales)
    for node in range(2 * leaves - 1, 0, -1):
        if node >= leaves:
            members = order[_run_of(node - leaves, leaves, len(order))]
            _join_leaves(boxes, members, members, slack, groups)
            labels[node] = members[0]
            for box in members:
                _widen(hulls, node, boxes, box)
                if _find(groups, box) != _find(groups, members[0]):
                    labels[node] = _MIXED
            continue

        if now() > deadline:
            return False
        _widen(hulls, node, hulls, 2 * node)
        _widen(hulls, node, hulls, 2 * node + 1)
        stack[0, 0], stack[0, 1], depth = 2 * node, 2 * node + 1, 1
        while depth:
            depth -= 1
            a, b = stack[depth, 0], stack[depth, 1]
            if _in_one_group(labels, a, b, groups) or not _touch(hulls, a, hulls, b, slack):
                continue
            if a >= leaves:
                first, second = (
                    _run_of(a - leaves, leaves, len(order)),
                    _run_of(b - leaves, leaves, len(order)),
                )
                _join_leaves(boxes, order[first], order[second], slack, groups)
                continue
            for pair in range(4):
                stack[depth, 0], stack[depth, 1] = 2 * a + pair // 2, 2 * b + pair % 2
                depth += 1
        united = _in_one_group(labels, 2 * node, 2 * node + 1, groups)
        labels[node] = labels[2 * node] if united else _MIXED
    for box in range(len(groups)):
        groups[box] = _find(groups, box)
    return True


@inlined
def _in_one_group(labels: Integers, a: int, b: int, groups: Integers) -> bool:
    if labels[a] == _MIXED or labels[b] == _MIXED:
        return False
    return _find(groups, labels[a]) == _find(groups, labels[b])
