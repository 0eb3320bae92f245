"""ALSPG beside IPOPT, alpaqa and SLSQP, from the same starts"""

import importlib.util
import math
import statistics
from pathlib import Path

import numpy as np

import infimum
from benchmarks.local_peers import Solve, evaluator_of, with_casadi, with_slsqp
from benchmarks.measuring import best_time, header, row
from benchmarks.problems import load
from benchmarks.profiles import draw_profile
from infimum.language.builder import build_model
from infimum.model.model import Model
from infimum.solving import solve_model

ROOT = Path(__file__).parent.parent


def column(trays: int) -> infimum.Problem:
    problem = infimum.read(ROOT / "examples" / "tray_column.json")
    problem.parameters["n"] = trays
    return problem


def with_alspg(model: Model) -> Solve:
    settings = infimum.Settings(method="alspg", threads=1)
    return lambda: solve_model(model, settings).x


def cost_if_feasible(model: Model, point: np.ndarray) -> float:
    evaluate, ranges = evaluator_of(model)
    values = evaluate(point)[0]
    return values[0] if abs(values - np.clip(values, *ranges.T))[1:].max() <= 1e-6 else math.inf


def times_on(model: Model, solvers: dict, optima: list[float]) -> list[float]:
    """Infinite unless the point is feasible, and at a listed optimum or as good as any solver's."""
    runs = [best_time(prepare(model), repeats=20, patience=1) for prepare in solvers.values()]
    costs = [cost_if_feasible(model, point) for _, point in runs]
    return [
        seconds
        if any(
            abs(cost - optimum) <= 1e-5 * max(abs(optimum), 1) for optimum in [*optima, min(costs)]
        )
        else math.inf
        for (seconds, _), cost in zip(runs, costs, strict=True)
    ]


def main() -> None:
    solvers = {"ALSPG": with_alspg, "SLSQP": with_slsqp}
    if has_peers := importlib.util.find_spec("casadi"):
        solvers["IPOPT"] = lambda model: with_casadi(model, "ipopt")
        solvers["alpaqa"] = lambda model: with_casadi(model, "alpaqa")
    else:
        print("For IPOPT, alpaqa and the plot, install the extra: pip install '.[peers]'\n")
    cases = {
        name: (
            infimum.Problem(**case["problem"]),
            [case["reference"]["optimum"], *case["reference"].get("other_local_optima", [])],
        )
        for name, case in load("local").items()
    }
    for name in ("heat_exchangers", "reactor_recycle"):
        cases[name] = infimum.read(ROOT / "examples" / f"{name}.json"), []
    cases |= {f"column, {trays} trays": (column(trays), []) for trays in (24, 96)}

    header("Problem", *(f"{name}, ms" for name in solvers))
    rows = []
    for name, (problem, optima) in cases.items():
        rows.append(times_on(build_model(problem), solvers, list(map(float, optima))))
        row(name, *(1e3 * seconds if seconds < math.inf else "failed" for seconds in rows[-1]))
    times = np.array(rows)
    row("solved", *np.isfinite(times).sum(axis=0).tolist())
    common = times[np.isfinite(times).all(axis=1)]
    row(
        f"geometric mean of the {len(common)} that all solve",
        *(1e3 * statistics.geometric_mean(own) for own in common.T),
    )
    if has_peers:
        runs = ([(seconds, seconds < math.inf) for seconds in own] for own in times.T)
        draw_profile("alspg", dict(zip(solvers, runs, strict=True)))
        large = build_model(column(576))
        print(f"\nColumn, {len(large.names)} variables and {len(large.constraints)} constraints:\n")
        header("Solver", "Seconds", "Cost")
        for name in ("ALSPG", "IPOPT"):
            seconds, point = best_time(solvers[name](large), 3)
            row(name, seconds, f"{cost_if_feasible(large, point):.7f}")
