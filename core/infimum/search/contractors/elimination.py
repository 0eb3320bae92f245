"""The constraints' Jacobian, and Gauss-Jordan elimination on it in interval arithmetic."""

from infimum.interval.arithmetic import between, div, mul, read, sub, write
from infimum.interval.lanes import WIDTH, Floats
from infimum.interval.rounding import INF
from infimum.runtime.compilation import compiled, inlined
from infimum.search.nodes.constrained_state import WEIGHTS, Constrained
from infimum.tape.gradient import gradient_of_slot
from infimum.tape.layout import Evaluated


@inlined
def differentiate_row(c: Constrained, evaluated: Evaluated, row: int) -> None:
    gradient_of_slot(evaluated, c.outputs[row], c.jacobian[row])


@compiled
def load_row(c: Constrained, place: int, row: int, lane: int, columns: int) -> None:
    """Copies one box's gradient into the matrix, and clears the columns beyond it."""
    n = c.jacobian.shape[1]
    for end in range(2):
        for i in range(n):
            c.matrix[place, end, i] = c.jacobian[row, i, end, lane]
        c.matrix[place, end, n : columns + WIDTH] = 0.0


@inlined
def least_size(matrix: Floats, row: int, column: int) -> float:
    return max(matrix[row, 0, column], -matrix[row, 1, column], 0.0)


@compiled
def eliminate_by(c: Constrained, row: int, rows: int, columns: int) -> bool:
    """Clears a column in all the other rows, if this one has an entry there that cannot be 0.

    Only a variable with a positive weight may be chosen. For every real matrix within the interval
    one, the same steps are possible and their results are enclosed.
    """
    matrix, weights, column, best = c.matrix, c.points[WEIGHTS], -1, 0.0
    for i in range(len(weights)):
        size, spread = least_size(matrix, row, i), matrix[row, 1, i] - matrix[row, 0, i]
        if size > 0.0 and spread < INF and weights[i] * size * (size / (size + spread)) > best:
            column, best = i, weights[i] * size * (size / (size + spread))
    c.pivots[row] = column
    if column < 0:
        return False
    pivot = between(matrix[row, 0, column], matrix[row, 1, column])
    for other in range(rows):
        lo, hi = matrix[other, 0, column], matrix[other, 1, column]
        if other != row and (lo != 0.0 or hi != 0.0):
            factor = div(between(lo, hi), pivot)
            for j in range(0, columns, WIDTH):
                write(
                    matrix, other, j, sub(read(matrix, other, j), mul(factor, read(matrix, row, j)))
                )
            matrix[other, 0, column] = matrix[other, 1, column] = 0.0
    return True
