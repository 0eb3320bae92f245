"""The dense LP solver against SciPy's HiGHS, on seeded random programs."""

import math

import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from infimum.lp import dense_solver
from infimum.lp.dense_solver import Ending
from infimum.lp.program import COST, PRIMAL, make_program


@numba.njit
def solve(program, matrix, ends, cost, first_new_row):
    """Goes on from where it stood, unless the first row is new."""
    columns = len(cost)
    if not first_new_row:
        dense_solver.begin_program(program, columns)
    for row in range(first_new_row, len(matrix)):
        for column in range(columns):
            if matrix[row, column]:
                dense_solver.add_entry(program, column, matrix[row, column])
        dense_solver.end_row(program, ends[row, 0], ends[row, 1], False)
    for column in range(columns):
        program.by_column[COST, column] = cost[column]
    dense_solver.apply_cost(program)
    return dense_solver.solve_program(program, math.inf)


def test_cold_and_warm_solves_agree_with_highs():
    rng, endings = np.random.default_rng(1), []
    for _ in range(200):
        columns, rows = rng.integers(1, 12), rng.integers(2, 14)
        matrix = rng.integers(-3, 4, (rows, columns)).astype(float)  # whole numbers make ties
        matrix[~matrix.any(axis=1), 0] = 1
        middles = matrix @ rng.uniform(-1, 1, columns) + 9 * (rng.random(rows) < 0.05)
        ends = middles[:, None] + rng.integers(0, 3, (rows, 2)) * [-1, 1]
        program = make_program(columns, rows, rows * columns)
        program.ends[:columns] = -1, 1
        for first, last in ((0, rows // 2), (rows // 2, rows)):
            cost, given = rng.normal(size=columns), (matrix[:last], ends[:last])
            endings.append(solve(program, *given, cost, int(first)))
            peer = milp(cost, constraints=LinearConstraint(given[0], *given[1].T), bounds=(-1, 1))
            assert endings[-1] == (Ending.OPTIMAL if peer.success else Ending.INFEASIBLE)
            if not peer.success:
                break
            point = program.by_column[PRIMAL, :columns]
            assert cost @ point == pytest.approx(peer.fun, abs=1e-6)
            assert (given[0] @ point).clip(*given[1].T) == pytest.approx(given[0] @ point, abs=1e-7)
    assert min(map(endings.count, (Ending.OPTIMAL, Ending.INFEASIBLE))) > 20
