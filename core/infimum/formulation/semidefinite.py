"""Proves a quadratic form convex, or very nearly so, by writing it as a sum of squares.

The factor is only a guess. What is proved is Gershgorin's bound on the enclosed residual, as in
Rump 2006, whose shift of the diagonal also makes room for that.
"""

from __future__ import annotations

import numpy as np

from infimum.interval.lanes import Floats
from infimum.runtime.lazy import qdldl, sparse

_ROUNDOFF = 2.0**-53
_MOST_FOR_EIGENVECTORS = 400  # variables; they are dense


def factor_semidefinite(pairs: np.ndarray, ends: Floats) -> tuple[sparse.csr_array, Floats] | None:
    """F and d with x'Qx >= |Fx|^2 - sum of d x^2, for each symmetric Q within the ends.

    `pairs` are the places of Q's entries, in both triangles and all along the diagonal. d is 0 if Q
    is definite, and else about its rounding error. None if Q is far from semidefinite.
    """
    (rows, columns), size = pairs.T, int(pairs.max()) + 1
    diagonal = np.zeros(size)
    diagonal[rows[rows == columns]] = ends[rows == columns, 0]
    if not (abs(ends).max() < 1e100 and diagonal.min() > 1e-100):
        return None
    scales = 2.0 ** np.round(0.5 * np.log2(diagonal))  # powers of 2, so that scaling is exact
    ends = ends / (scales[rows] * scales[columns])[:, None]
    if abs(ends).max() > 4:
        return None
    lower, upper = (sparse.csr_array((each, (rows, columns)), (size, size)) for each in ends.T)
    if (factor := _guess_factor(lower)) is None:
        return None
    factor.data[abs(factor.data) < 1e-18] = 0
    factor.eliminate_zeros()
    product, error = factor.T @ factor, (size + 4) * 2 * _ROUNDOFF
    doubt = error * (abs(factor).T @ abs(factor) + abs(lower) + abs(upper))
    largest = abs(lower - product).maximum(abs(upper - product)) + doubt
    beside = (largest - sparse.diags_array(largest.diagonal())).sum(axis=1) * (1 + error) + 1e-280
    deficits = (beside + doubt.diagonal() - (lower - product).diagonal()).clip(0) * (1 + 1e-9)
    return sparse.csr_array(factor * scales), deficits * scales**2


def _guess_factor(matrix: sparse.csr_array) -> sparse.csr_array | None:
    size = matrix.shape[0]
    shift = 32 * min(size, 4 * int(np.diff(matrix.indptr).max())) * (size + 8) * _ROUNDOFF
    if (factor := _cholesky(matrix, -shift)) is not None:
        return factor
    if size > _MOST_FOR_EIGENVECTORS:
        return _cholesky(matrix, 1e-12)
    values, vectors = np.linalg.eigh(matrix.toarray())
    if values[0] < -1e-10 * values[-1]:
        return None
    kept = values > 1e-12 * values[-1]
    return sparse.csr_array(np.sqrt(values[kept])[:, None] * vectors[:, kept].T)


def _cholesky(matrix: sparse.csr_array, shift: float) -> sparse.csr_array | None:
    identity = sparse.eye_array(matrix.shape[0])
    try:
        strict, pivots, order = qdldl.Solver(sparse.csc_matrix(matrix + shift * identity)).factors()
    except (RuntimeError, ValueError):  # a pivot is 0
        return None
    if not (pivots.min() > 0 and pivots.max() < np.inf):
        return None
    factor = sparse.csr_array(sparse.diags_array(np.sqrt(pivots)) @ (strict + identity).T)
    return factor[:, np.argsort(order)]
