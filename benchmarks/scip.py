"""SCIP as a peer."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyscipopt
from pyscipopt.scip import buildGenExprObj

from benchmarks.replay import replay
from infimum.model.model import Model


def _function(name: str) -> Callable[..., Any]:
    return {"pow": pow, "abs": abs}.get(name) or getattr(pyscipopt, name)


def _state(scip: Any, model: Model) -> None:
    """As a tree of operations, since Python's sums would multiply every square out."""
    sides = (scip.addVar(lb=bounds.outer_lower, ub=bounds.outer_upper) for bounds in model.bounds)
    cost = scip.addVar(lb=None)
    scip.addCons(replay(model, list(map(buildGenExprObj, sides)), float, _function) <= cost)
    scip.setObjective(cost)


def solve_with_scip(source: Path | Model, time_limit: float) -> tuple[float, bool]:
    return run_scip(source, time_limit)[:2]


def run_scip(source: Path | Model, time_limit: float) -> tuple[float, bool, float]:
    """The wall time with a file's reading, whether the gap was closed, and the best value."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParams({"limits/time": time_limit, "limits/gap": 1e-6, "limits/absgap": 1e-6})
    if isinstance(source, Model):
        _state(scip, source)
    began = time.perf_counter()
    try:
        if isinstance(source, Path):
            scip.readProblem(str(source))
        scip.optimize()
    except Exception:  # PySCIPOpt raises plain Exceptions, as on a numerical failure
        return time_limit, False, math.nan
    seconds, value = time.perf_counter() - began, scip.getObjVal() if scip.getNSols() else math.nan
    return seconds, scip.getStatus() in ("optimal", "gaplimit", "infeasible"), value
