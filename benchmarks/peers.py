"""Time to prove the value on one thread, at gap 1e-6, beside MAiNGO"""

import importlib.util
from typing import Any

import infimum
from benchmarks.measuring import best_time, header, row, shifted_mean
from benchmarks.problems import holds_optimum, load

TIME_LIMIT = 10


def compare(case: dict[str, Any], with_maingo: bool) -> list[float]:
    settings = {"threads": 1, "find": "value", "time_limit": TIME_LIMIT}
    ours, result = best_time(lambda: infimum.solve(case["problem"], settings))
    assert holds_optimum(result, case["reference"])
    cells: list[object] = [case["name"], result.metrics.nodes, 1e3 * ours, result.status]
    if not with_maingo:
        row(*cells)
        return [ours]

    from benchmarks.maingo import solve_with_maingo

    theirs, status = solve_with_maingo(case, TIME_LIMIT)
    row(*cells, 1e3 * theirs, status, theirs / ours)
    return [ours, theirs]


def main() -> None:
    with_maingo = importlib.util.find_spec("maingopy") is not None
    if not with_maingo:
        print("MAiNGO is absent; to compare, install the extra: pip install '.[peers]'\n")
    header(
        "Problem",
        "Nodes",
        "Infimum, ms",
        "Status",
        *["MAiNGO, ms", "Status", "Ratio"] * with_maingo,
    )
    times = [compare(case, with_maingo) for case in load("multivariate").values()]
    ours, *theirs = (1e3 * shifted_mean(column) for column in zip(*times, strict=True))
    peer = [theirs[0], "", theirs[0] / ours] if theirs else []
    row("geometric mean, shifted by 1 ms", "", ours, "", *peer)
