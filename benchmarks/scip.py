"""SCIP as a peer."""

import time
from pathlib import Path

import pyscipopt


def solve_with_scip(path: Path, time_limit: float) -> tuple[float, bool]:
    """The wall time from the file to the answer, and whether the gap was closed."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/time": time_limit, "limits/gap": 1e-6, "limits/absgap": 1e-6})
    began = time.perf_counter()
    try:
        model.readProblem(str(path))
        model.optimize()
    except Exception:  # PySCIPOpt raises plain Exceptions, as on a numerical failure
        return time_limit, False
    return time.perf_counter() - began, model.getStatus() in ("optimal", "gaplimit", "infeasible")
