"""MAiNGO as a peer."""

import contextlib
import tempfile
from collections.abc import Callable
from typing import Any

import maingopy

from benchmarks.measuring import best_time
from benchmarks.replay import replay
from infimum.model.model import Model


def _function(name: str) -> Callable[..., Any]:
    return getattr(maingopy, "fabs" if name == "abs" else name)


class _Model(maingopy.MAiNGOmodel):
    def __init__(self, model: Model) -> None:
        super().__init__()
        self.model = model

    def get_variables(self) -> list[Any]:
        return [
            maingopy.OptimizationVariable(
                maingopy.Bounds(bounds.outer_lower, bounds.outer_upper),
                maingopy.VT_CONTINUOUS,
                name,
            )
            for name, bounds in zip(self.model.names, self.model.bounds, strict=True)
        ]

    def evaluate(self, variables: list[Any]) -> Any:
        result = maingopy.EvaluationContainer()
        # Its operators would round a plain Python float to binary32.
        result.objective = replay(self.model, variables, maingopy.FFVar, _function)
        return result


def solve_with_maingo(model: Model, time_limit: float) -> tuple[float, bool]:
    """Its time without parsing, and whether the gap was closed."""
    problem = _Model(model)
    options = {"epsilonA": 1e-6, "epsilonR": 1e-6, "maxTime": time_limit}

    def solve() -> bool:
        solver = maingopy.MAiNGO(problem)
        for name, value in (options | {"loggingDestination": 0, "writeResultFile": 0}).items():
            solver.set_option(name, value)
        try:
            return solver.solve() == maingopy.GLOBALLY_OPTIMAL
        except (RuntimeError, maingopy.MAiNGOException):
            return False

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return best_time(solve, repeats=3, patience=1)
