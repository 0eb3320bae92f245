"""Bounds only: time to prove the value on one thread, at gap 1e-6, beside the peers"""

import importlib
import shutil
from collections.abc import Callable
from typing import Any

import infimum
from benchmarks.ibex import solve_with_ibex
from benchmarks.measuring import best_time, header, row, shifted_mean
from benchmarks.problems import holds_optimum, load
from benchmarks.profiles import draw_profile
from infimum.language.builder import build_model

TIME_LIMIT = 10
SETTINGS = {"threads": 1, "find": "value", "time_limit": TIME_LIMIT}

Run = tuple[float, bool]


def installed_peers() -> dict[str, Callable[..., Run]]:
    peers = {}
    for name in ("MAiNGO", "SCIP"):
        try:
            module = importlib.import_module(f"benchmarks.{name.lower()}")
            peers[name] = getattr(module, f"solve_with_{name.lower()}")
        except ImportError:
            print(f"{name} is absent; to compare, install the extra: pip install '.[peers]'\n")
    if shutil.which("ibexopt"):
        return peers | {"IbexOpt": solve_with_ibex}
    print("ibexopt is not on the PATH\n")
    return peers


def compare(case: dict[str, Any], peers: dict[str, Callable[..., Run]]) -> list[Run]:
    ours, result = best_time(lambda: infimum.solve(case["problem"], SETTINGS))
    assert holds_optimum(result, case["reference"])
    model = build_model(infimum.Problem(**case["problem"]))
    runs = [(ours, result.status == "optimal")]
    runs += [solve(model, TIME_LIMIT) for solve in peers.values()]
    times = (1e3 * seconds if is_done else "unfinished" for seconds, is_done in runs)
    row(case["name"], result.metrics.nodes, *times)
    return [(seconds if is_done else TIME_LIMIT, is_done) for seconds, is_done in runs]


def main() -> None:
    peers, cases = installed_peers(), load("multivariate", "rugged")
    names = ["Infimum", *peers]
    header("Problem", "Nodes", *(f"{name}, ms" for name in names))
    columns = list(zip(*(compare(case, peers) for case in cases.values()), strict=True))
    means = [1e3 * shifted_mean(seconds for seconds, _ in column) for column in columns]
    row("finished", "", *(sum(is_done for _, is_done in column) for column in columns))
    row("geometric mean, shifted by 1 ms, with the limit if unfinished", "", *means)
    row("its ratio to ours", "", *(mean / means[0] for mean in means))
    losses = (
        [name for name, ours, run in zip(cases, columns[0], column, strict=True) if run < ours]
        for column in columns
    )
    row("faster than we are on", "", *map(", ".join, losses))
    draw_profile("bounds", dict(zip(names, columns, strict=True)))
