"""Finding the groups of boxes that touch, with a k-d tree and union-find.

Each node of the tree joins its two halves. It skips a pair of subtrees if their hulls are apart, or
if all their boxes are known to be in one group already. Subtrees can be built on separate threads.
"""

from typing import NamedTuple

from infimum.interval.lanes import Floats
from infimum.interval.rounding import INF
from infimum.runtime.compilation import compiled, inlined, kernel
from infimum.runtime.system import now
from infimum.search.covers.cells import Integers, middle_of

SMALLEST_LEAF = 8
STACK_DEPTH = 4096  # no half is under 1/32 of its node, which bounds the depth
_LARGEST_LEAF = 24
_SAMPLE = 16

# Columns of `Tree.nodes`. A node's children are FIRST_CHILD and the next; a leaf has 0 there.
# MEMBER is a box whose group holds all the node's boxes, or _MIXED.
FIRST_BOX, END_OF_BOXES, FIRST_CHILD, MEMBER = range(4)
_MIXED = -1


class Tree(NamedTuple):
    boxes: Floats  # reordered, so that a node's boxes are a run
    groups: Integers  # each box's parent in union-find
    nodes: Integers
    hulls: Floats  # by node
    slack: float  # boxes this close count as touching
    deadline: float


@inlined
def _find(groups: Integers, box: int) -> int:
    while groups[box] != box:
        groups[box] = groups[groups[box]]
        box = groups[box]
    return box


@inlined
def _touch(first: Floats, a: int, second: Floats, b: int, slack: float) -> bool:
    for i in range(first.shape[1]):
        if first[a, i, 0] > second[b, i, 1] + slack or second[b, i, 0] > first[a, i, 1] + slack:
            return False
    return True


@inlined
def _widen(hulls: Floats, target: int, boxes: Floats, box: int, is_first: bool) -> None:
    for i in range(boxes.shape[1]):
        hulls[target, i, 0] = min(INF if is_first else hulls[target, i, 0], boxes[box, i, 0])
        hulls[target, i, 1] = max(-INF if is_first else hulls[target, i, 1], boxes[box, i, 1])


@inlined
def _choose_split(tree: Tree, start: int, end: int) -> tuple[int, float]:
    """From a sample: the coordinate along which the most boxes would fit, and their mean there."""
    boxes, longest, axis, split = tree.boxes, -1.0, 0, 0.0
    for i in range(boxes.shape[1]):
        least, most, mean, width = INF, -INF, 0.0, 0.0
        for pick in range(_SAMPLE):
            box = start + pick * (end - start) // _SAMPLE
            middle = middle_of(boxes, box, i)
            least, most, mean = min(least, middle), max(most, middle), mean + middle / _SAMPLE
            width += (boxes[box, i, 1] - boxes[box, i, 0]) / _SAMPLE
        length = (most - least) / (width + tree.slack + 1e-300)
        if length > longest:
            longest, axis, split = length, i, mean
    return axis, split


@compiled
def _split(tree: Tree, node: int, child: int) -> None:
    boxes, nodes = tree.boxes, tree.nodes
    start, end = nodes[node, FIRST_BOX], nodes[node, END_OF_BOXES]
    axis, split = _choose_split(tree, start, end)
    low, high = start, end - 1
    while True:
        while low <= high and middle_of(boxes, low, axis) <= split:
            low += 1
        while low <= high and middle_of(boxes, high, axis) > split:
            high -= 1
        if low >= high:
            break
        for i in range(boxes.shape[1]):
            for side in range(2):
                boxes[low, i, side], boxes[high, i, side] = (
                    boxes[high, i, side],
                    boxes[low, i, side],
                )
    margin = max(SMALLEST_LEAF, (end - start) // 32)
    middle = min(max(low, start + margin), end - margin)
    nodes[node, FIRST_CHILD] = child
    nodes[child, FIRST_BOX], nodes[child, END_OF_BOXES] = start, middle
    nodes[child + 1, FIRST_BOX], nodes[child + 1, END_OF_BOXES] = middle, end


@compiled
def _join_leaves(tree: Tree, first: int, second: int) -> None:
    boxes, groups, nodes = tree.boxes, tree.groups, tree.nodes
    is_uniform = nodes[second, MEMBER] != _MIXED
    for a in range(nodes[first, FIRST_BOX], nodes[first, END_OF_BOXES]):
        if not _touch(boxes, a, tree.hulls, second, tree.slack):
            continue
        for b in range(nodes[second, FIRST_BOX], nodes[second, END_OF_BOXES]):
            if _touch(boxes, a, boxes, b, tree.slack):
                groups[_find(groups, a)] = _find(groups, b)
                if is_uniform:
                    if nodes[first, MEMBER] != _MIXED:
                        return
                    break


@compiled
def _close_leaf(tree: Tree, node: int) -> None:
    boxes, groups = tree.boxes, tree.groups
    start, end = tree.nodes[node, FIRST_BOX], tree.nodes[node, END_OF_BOXES]
    separate = 0
    for a in range(start, end):
        _widen(tree.hulls, node, boxes, a, a == start)
        groups[a], separate = a, separate + 1
        for b in range(a - 1, start - 1, -1):
            if _touch(boxes, a, boxes, b, tree.slack) and _find(groups, a) != _find(groups, b):
                groups[_find(groups, a)], separate = _find(groups, b), separate - 1
                if separate == 1:
                    break
    tree.nodes[node, MEMBER] = start if separate == 1 else _MIXED


@inlined
def _in_one_group(tree: Tree, a: int, b: int) -> bool:
    first, second = tree.nodes[a, MEMBER], tree.nodes[b, MEMBER]
    if first == _MIXED or second == _MIXED:
        return False
    return _find(tree.groups, first) == _find(tree.groups, second)


@compiled
def _close_branch(tree: Tree, node: int, stack: Integers) -> None:
    nodes, child = tree.nodes, tree.nodes[node, FIRST_CHILD]
    _widen(tree.hulls, node, tree.hulls, child, True)
    _widen(tree.hulls, node, tree.hulls, child + 1, False)
    stack[0, 0], stack[0, 1], depth, steps = child, child + 1, 1, 0
    while depth:
        depth, steps = depth - 1, steps + 1
        if steps % 4096 == 0 and now() > tree.deadline:
            break
        a, b = stack[depth, 0], stack[depth, 1]
        if not _touch(tree.hulls, a, tree.hulls, b, tree.slack) or _in_one_group(tree, a, b):
            continue
        if (
            nodes[a, END_OF_BOXES] - nodes[a, FIRST_BOX]
            < nodes[b, END_OF_BOXES] - nodes[b, FIRST_BOX]
        ):
            a, b = b, a
        if nodes[a, FIRST_CHILD] == 0:
            _join_leaves(tree, a, b)
            continue
        for half in range(2):
            stack[depth, 0], stack[depth, 1] = nodes[a, FIRST_CHILD] + half, b
            depth += 1
    nodes[node, MEMBER] = nodes[child, MEMBER] if _in_one_group(tree, child, child + 1) else _MIXED


@kernel
def split_node(tree: Tree, node: int, child: int) -> None:
    _split(tree, node, child)


@kernel
def close_node(tree: Tree, node: int, stack: Integers) -> None:
    """Once both its children are closed."""
    _close_branch(tree, node, stack)


@kernel
def close_subtree(tree: Tree, root: int, unused_node: int, path: Integers, stack: Integers) -> None:
    """Builds and joins all below `root`, depth first. After the deadline its work is worthless."""
    nodes = tree.nodes
    path[0], depth = root, 1
    while depth:
        depth -= 1
        node = path[depth]
        if node < 0:
            _close_branch(tree, -node, stack)
        elif nodes[node, END_OF_BOXES] - nodes[node, FIRST_BOX] <= _LARGEST_LEAF:
            _close_leaf(tree, node)
        elif nodes[node, END_OF_BOXES] - nodes[node, FIRST_BOX] > 1000 and now() > tree.deadline:
            return
        else:
            _split(tree, node, unused_node)
            path[depth], path[depth + 1], path[depth + 2] = -node, unused_node + 1, unused_node
            depth, unused_node = depth + 3, unused_node + 2


@kernel
def number_groups(groups: Integers, labels: Integers) -> int:
    """Labels each box with its group's number, from 0, and returns how many there are."""
    count = 0
    for box in range(len(groups)):
        if groups[box] == box:
            labels[box], count = count, count + 1
    for box in range(len(groups)):
        labels[box] = labels[_find(groups, box)]
    return count


@kernel
def fill_hulls(boxes: Floats, labels: Integers, hulls: Floats) -> None:
    for box in range(len(boxes)):
        _widen(hulls, labels[box], boxes, box, False)
