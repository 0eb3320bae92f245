"""Runs MAiNGO on our tape of a problem, so that both solvers get the same formula."""

import contextlib
import operator
import tempfile
from typing import Any

import maingopy

from benchmarks.measuring import best_time
from infimum import Problem
from infimum.interval.codes import LAST_BINARY, Op
from infimum.model.builder import build_model
from infimum.model.model import Model

_OPERATIONS = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: operator.truediv,
    Op.NEG: operator.neg,
    Op.POWER: lambda base, exponent: maingopy.exp(exponent * maingopy.log(base)),
    Op.SQUARE: maingopy.sqr,
    Op.ABS: maingopy.fabs,
}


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
        tape, constants = self.model.program
        # Its operators would round a plain Python float to binary32.
        values = [*(maingopy.FFVar(lower) for lower, _ in constants.tolist()), *variables]
        for op, left, right, exponent in tape.code[tape.first_operation :].tolist():
            if op == Op.INTEGER_POWER:
                values.append(maingopy.pow(values[left], exponent))
            else:
                function = _OPERATIONS.get(op) or getattr(maingopy, Op(op).name.lower())
                values.append(function(*(values[left], values[right])[: 1 + (op <= LAST_BINARY)]))
        result = maingopy.EvaluationContainer()
        result.objective = values[tape.output]
        return result


def solve_with_maingo(case: dict[str, Any], time_limit: float) -> tuple[float, str]:
    """Its time, without parsing and at most the limit, and how it ended."""
    problem = _Model(build_model(Problem(**case["problem"])))

    def solve() -> str:
        solver = maingopy.MAiNGO(problem)
        options = {
            "epsilonA": 1e-6,
            "epsilonR": 1e-6,
            "maxTime": time_limit,
            "loggingDestination": 0,
        }
        for name, value in (options | {"writeResultFile": 0}).items():
            solver.set_option(name, value)
        try:
            return "optimal" if solver.solve() == maingopy.GLOBALLY_OPTIMAL else "stopped"
        except (RuntimeError, maingopy.MAiNGOException):
            return "failed"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        seconds, status = best_time(solve, repeats=3, patience=1)
    return min(seconds, time_limit), status
