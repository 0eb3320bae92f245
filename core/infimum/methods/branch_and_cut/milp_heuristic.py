"""Whole values for the integers, from HiGHS's MILP solver on the LP as it stands.

With a best point, the integers on which it agrees with the LP are fixed, as in RINS (Danna et al.
2005). Nothing that HiGHS finds is trusted.
"""

import math

from infimum.formulation.kinds import ColumnKind
from infimum.interval.lanes import Floats
from infimum.lp.highs import Highs, LinearProgram
from infimum.methods.branch_and_cut.workspace import Lane
from infimum.runtime.lazy import sparse

MOST_SECONDS = 0.7  # it cannot be interrupted
_LEAST_FIXED = 0.35  # of the integers; a larger neighbourhood is nearly the whole problem


def solve_neighbourhood(
    lane: Lane, best: Floats | None, below: float
) -> tuple[Floats | None, float]:
    """A point of the LP with a cost under `below`, if one is found, and the work that it took."""
    worker, status = lane.worker, lane.status
    pool, bounds, count = worker.box.pool, worker.box.root.copy(), int(status["rows"])
    is_integer = worker.box.structure.kinds == ColumnKind.INTEGER
    if best is not None:
        is_open = is_integer & (bounds[:, 0] < bounds[:, 1])
        agrees = is_open & (abs(worker.point - best) < 1e-3)
        if not _LEAST_FIXED * is_open.sum() <= agrees.sum() < is_open.sum():
            return None, 1e3
        bounds[agrees] = best[agrees, None].clip(bounds[agrees, :1], bounds[agrees, 1:])
    starts = pool.starts[: count + 1]
    entries = pool.entries[: starts[-1], 0], pool.columns[: starts[-1]], starts
    sides, chosen = pool.sides[:count].copy(), worker.relaxation.rows[: status["lp_rows"]]
    sides[0, 1] = below
    matrix = sparse.csr_array(entries, (count, len(bounds)), copy=True)[chosen]
    bounds[abs(bounds) > 1e11] *= math.inf
    program = LinearProgram(
        worker.relaxation.aim[:, 0],
        bounds,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        sides[chosen],
    )
    highs = Highs(
        mip_max_nodes=200,
        mip_rel_gap=1e-4,
        mip_allow_restart=False,
        mip_detect_symmetry=False,
        mip_pscost_minreliable=0,
        mip_max_improving_sols=2**31 - 1 if best is not None else 3,
    )
    found = highs.solve(MOST_SECONDS) if highs.load(program, is_integer) else None
    size = len(bounds) + len(chosen)
    return found, 2e4 + 20 * size + highs.effort() * (25 + 0.02 * size)
