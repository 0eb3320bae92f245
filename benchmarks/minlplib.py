"""MINLPLib's small models: time to prove the value on one thread, at gap 1e-6, beside SCIP"""

import importlib.util
from typing import Any

import infimum
from benchmarks.measuring import best_time, header, row, shifted_mean
from benchmarks.profiles import draw_profile
from benchmarks.public import ABSENT, FOLDER, agrees, instances

TIME_LIMIT = 10
SETTINGS = {"threads": 1, "find": "value", "time_limit": TIME_LIMIT}


def compare(case: dict[str, Any], with_scip: bool) -> list[tuple[float, bool]]:
    seconds, result = best_time(lambda: infimum.solve(infimum.read(case["path"]), SETTINGS), 1)
    assert agrees(result, case["best_known"]), case["name"]
    runs = [(seconds, result.status != "stopped")]
    if with_scip:
        from benchmarks.scip import solve_with_scip

        runs.append(solve_with_scip(case["path"], TIME_LIMIT))
    times = (1e3 * seconds if is_done else "unfinished" for seconds, is_done in runs)
    row(case["name"], result.metrics.nodes, result.feasibility, *times)
    return runs


def main() -> None:
    if not FOLDER.is_dir():
        print(ABSENT)
        return
    with_scip = importlib.util.find_spec("pyscipopt") is not None
    if not with_scip:
        print("SCIP is absent; to compare, install the extra: pip install '.[peers]'\n")
    header("Model", "Nodes", "Point", "Infimum, ms", *["SCIP, ms"] * with_scip)
    table = [compare(case, with_scip) for case in instances("minlplib")]
    row(
        "finished",
        "",
        "",
        *(sum(done for _, done in column) for column in zip(*table, strict=True)),
    )
    common = [runs for runs in table if all(done for _, done in runs)]
    means = (
        1e3 * shifted_mean(seconds for seconds, _ in column) for column in zip(*common, strict=True)
    )
    row(f"geometric mean of the {len(common)} that all finish, shifted by 1 ms", "", "", *means)
    draw_profile("minlplib", dict(zip(("Infimum", "SCIP"), zip(*table, strict=True), strict=False)))
