"""ALSPG beside IPOPT on MINLPLib's continuous models of all sizes, from the same starts"""

import importlib.util
import math
import time

import infimum
from benchmarks.local import cost_if_feasible
from benchmarks.local_peers import with_casadi
from benchmarks.measuring import header, row
from benchmarks.public import ABSENT, FOLDER, instances
from infimum.language.builder import build_model
from infimum.model.model import Model
from infimum.solving import solve_model

TIME_LIMIT = 5
SETTINGS = infimum.Settings(method="alspg", threads=1, time_limit=TIME_LIMIT)


def with_alspg(model: Model) -> tuple[float, float]:
    """The seconds and the cost, which is infinite unless it converged."""
    began = time.perf_counter()
    result = solve_model(model, SETTINGS)
    seconds = time.perf_counter() - began
    return seconds, math.inf if result.stopped_by else cost_if_feasible(model, result.x)


def with_ipopt(model: Model) -> tuple[float, float]:
    solve = with_casadi(model, "ipopt", TIME_LIMIT)
    began = time.perf_counter()
    point = solve()
    seconds = time.perf_counter() - began
    return seconds, math.inf if point is None else cost_if_feasible(model, point)


def main() -> None:
    if not FOLDER.is_dir():
        print(ABSENT)
        return
    solvers = {"ALSPG": with_alspg}
    if importlib.util.find_spec("casadi"):
        solvers["IPOPT"] = with_ipopt
    header(
        "Model", "Variables", *(f"{name}{part}" for name in solvers for part in (", s", " cost"))
    )
    table = []
    for case in instances("minlplib_wide"):
        if case["benchmark"] == "yes" and case["integers"] == "0":
            model = build_model(infimum.read(case["path"]))
            table.append([solve(model) for solve in solvers.values()])
            cells = (cell for seconds, cost in table[-1] for cell in (seconds, f"{cost:.7g}"))
            row(case["name"], case["variables"], *cells)
    counts = (sum(cost < math.inf for _, cost in column) for column in zip(*table, strict=True))
    row(f"converged, of {len(table)}", "", *(cell for count in counts for cell in (count, "")))
