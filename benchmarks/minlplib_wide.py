"""MINLPLib's models of all sizes: one thread, 10 s, at gap 1e-6, beside SCIP"""

import importlib.util
import math
import time
from typing import Any, NamedTuple

import infimum
from benchmarks.measuring import header, row, shifted_mean
from benchmarks.minlplib import SETTINGS, TIME_LIMIT
from benchmarks.public import ABSENT, FOLDER, agrees, instances

GROUPS = {
    "up to 30 variables": lambda case: int(case["variables"]) <= 30,
    "31 to 100": lambda case: 30 < int(case["variables"]) <= 100,
    "101 to 300": lambda case: 100 < int(case["variables"]) <= 300,
    "over 300": lambda case: int(case["variables"]) > 300,
    "all": lambda case: True,
    "the convex ones": lambda case: case["convex"] == "yes",
}


class Run(NamedTuple):
    seconds: float
    is_done: bool
    value: float  # at the best point, or NaN

    def is_near(self, case: dict[str, Any]) -> bool:
        best = float(case["best_known"])
        return abs(self.value - best) <= 0.01 * max(abs(best), 1e-2)


def with_infimum(case: dict[str, Any]) -> Run:
    began = time.perf_counter()
    result = infimum.solve(infimum.read(case["path"]), SETTINGS)
    seconds = time.perf_counter() - began
    assert agrees(result, case["best_known"], case["dual_bound"]), case["name"]
    return Run(seconds, result.status != "stopped", result.value if result.point else math.nan)


def with_scip(case: dict[str, Any]) -> Run:
    from benchmarks.scip import run_scip

    return Run(*run_scip(case["path"], TIME_LIMIT))


def compare(marked: str) -> None:
    if not FOLDER.is_dir():
        print(ABSENT)
        return
    solvers = {"Infimum": with_infimum}
    if importlib.util.find_spec("pyscipopt"):
        solvers["SCIP"] = with_scip
    header("Model", "Variables", *(f"{name}, ms" for name in solvers))
    table = []
    for case in instances("minlplib_wide"):
        if case["benchmark"] == marked:
            table.append((case, runs := [solve(case) for solve in solvers.values()]))
            times = (1e3 * run.seconds if run.is_done else "unfinished" for run in runs)
            row(case["name"], case["variables"], *times)
    print()
    measures = ("closes", "finds a point", "is within 1%")
    header("Models", "Count", *(f"{name} {measure}" for measure in measures for name in solvers))
    for title, holds in GROUPS.items():
        marks = [
            [(run.is_done, not math.isnan(run.value), run.is_near(case)) for run in runs]
            for case, runs in table
            if holds(case)
        ]
        places = ((solver, kind) for kind in range(3) for solver in range(len(solvers)))
        row(title, len(marks), *(sum(each[i][k] for each in marks) for i, k in places))
    common = [runs for _, runs in table if all(run.is_done for run in runs)]
    means = (shifted_mean(run.seconds for run in column) for column in zip(*common, strict=True))
    listed = ", ".join(f"{n} {1e3 * mean:.3g} ms" for n, mean in zip(solvers, means, strict=True))
    print(f"\nGeometric mean of the {len(common)} that all finish, shifted by 1 ms: {listed}")


def main() -> None:
    compare("yes")
