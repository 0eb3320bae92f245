"""Simplices as whole-number matrices of squared lengths, indexed `[shape, vertex, vertex]`."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infimum.interval.lanes import Floats

Matrices = NDArray[np.int64]

_SAME_ANGLE = 1e-9


def angles(matrices: Matrices) -> Floats:
    """Between each two edges at each vertex, indexed `[shape, vertex, pair]`."""
    vertices = range(matrices.shape[1])
    corners = [
        (v, *pair) for v in vertices for pair in itertools.combinations(set(vertices) - {v}, 2)
    ]
    at, first, second = np.array(corners, np.int64).reshape(-1, 3).T
    a, b = matrices[:, at, first], matrices[:, at, second]
    cosines = (a + b - matrices[:, first, second]) / (2 * np.sqrt(a * b.astype(float)))
    return np.arccos(cosines.clip(-1, 1)).reshape(
        len(matrices), len(vertices), len(corners) // len(vertices)
    )


def quality(matrices: Matrices) -> Floats:
    """Aparicio and others' NSQ, which is 1 for a regular simplex."""
    dimension = matrices.shape[1] - 1
    if dimension == 1 or not len(matrices):
        return np.ones(len(matrices))
    squares = (angles(matrices).reshape(len(matrices), -1) / (np.pi / 3)) ** 2
    return np.exp(np.log(squares).sum(axis=1) / dimension) / squares.mean(axis=1)


def coordinates(matrix: Matrices) -> Floats:
    """Of one simplex, along its principal axes, by classical multidimensional scaling."""
    centring = np.eye(len(matrix)) - 1 / len(matrix)
    sizes, axes = np.linalg.eigh(-centring @ (matrix / matrix.max()) @ centring / 2)
    return (axes * np.sqrt(sizes.clip(0)))[:, :0:-1]


def bisect(matrices: Matrices, by_angle: bool) -> Matrices:
    """Every first half and then every second half, with all squared lengths multiplied by 4."""
    firsts, seconds = np.triu_indices(matrices.shape[1], 1)
    lengths = matrices[:, firsts, seconds]
    eligible = lengths == lengths.max(axis=1, keepdims=True)
    if by_angle and (tied := eligible.sum(axis=1) > 1).any():
        at_vertex = angles(matrices[tied]).sum(axis=2)
        sums = np.where(eligible[tied], at_vertex[:, firsts] + at_vertex[:, seconds], np.inf)
        eligible[tied] = sums <= sums.min(axis=1, keepdims=True) + _SAME_ANGLE
    edge, each = eligible.argmax(axis=1), np.arange(len(matrices))
    j, k = firsts[edge], seconds[edge]
    # Apollonius's theorem gives the distances from the edge's midpoint.
    from_middle = 2 * (matrices[each, j] + matrices[each, k]) - matrices[each, j, k][:, None]
    halves = np.stack([4 * matrices] * 2)
    for half, replaced in zip(halves, (j, k), strict=True):
        half[each, replaced], half[each, :, replaced] = from_middle, from_middle
        half[each, replaced, replaced] = 0
    return halves.reshape(-1, *matrices.shape[1:])


def _mixed(values: NDArray[Any]) -> NDArray[np.uint64]:
    values = (values.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ values >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return values ^ values >> np.uint64(32)


def repeats(rows: Matrices) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """An order that brings equal rows together, and the places in it where each run begins."""
    digests = (_mixed(rows) * _mixed(np.arange(rows.shape[1]))).sum(axis=1)
    order = np.argsort(digests)
    ordered = rows[order]
    return order, np.flatnonzero(np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)])


def normal_forms(matrices: Matrices) -> tuple[Matrices, NDArray[np.uint64]]:
    """Each at the least scale, with its vertices in an order that its lengths decide; and a digest.

    Similar simplices have one digest, and nearly always one form. Equal forms are surely similar.
    """
    count, vertices = matrices.shape[:2]
    matrices = matrices // np.gcd.reduce(matrices.reshape(count, -1), axis=1)[:, None, None]
    edges, each = _mixed(matrices), np.arange(count)
    colours = edges.sum(axis=2)
    colours = _mixed(edges + _mixed(colours)[:, None, :]).sum(axis=2)
    digests, order = _mixed(colours).sum(axis=1), np.empty((count, vertices), np.int64)
    is_placed = np.zeros((count, vertices), bool)
    for place in range(vertices):
        order[:, place] = chosen = np.where(is_placed, np.iinfo(np.uint64).max, colours).argmin(
            axis=1
        )
        is_placed[each, chosen] = True
        colours = _mixed(colours + edges[each, chosen])
    return matrices[each[:, None, None], order[:, :, None], order[:, None, :]], digests


def are_congruent(a: Matrices, b: Matrices, matched: tuple[int, ...] = ()) -> bool:
    """Of two single matrices, by matching one vertex after another."""
    place = len(matched)
    return place == len(a) or any(
        are_congruent(a, b, (*matched, vertex))
        for vertex in range(len(b))
        if vertex not in matched and np.array_equal(a[place, :place], b[vertex, list(matched)])
    )
