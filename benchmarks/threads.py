"""Two threads against one, under `auto`"""

import statistics
from typing import Any

import infimum
from benchmarks.measuring import best_time, header, row
from benchmarks.problems import load


def _chain(size: int, limit: int, term: str) -> dict[str, Any]:
    return {
        "variables": {"x": {"lower": -limit, "upper": limit, "size": size}},
        "minimize": f"sum({term} for i in 1..{size - 1})",
    }


_EGGHOLDER = (
    "-(x[i+1] + 47)*sin(sqrt(abs(x[i+1] + 47 + x[i]/2))) - x[i]*sin(sqrt(abs(x[i] - x[i+1] - 47)))"
)
_RANA = (
    "x[i]*cos(sqrt(abs(x[i+1] + x[i] + 1)))*sin(sqrt(abs(x[i+1] - x[i] + 1)))"
    " + (1 + x[i+1])*sin(sqrt(abs(x[i+1] + x[i] + 1)))*cos(sqrt(abs(x[i+1] - x[i] + 1)))"
)


def speed_up(name: str, problem: dict[str, Any]) -> float:
    (one, alone), (two, paired) = (
        best_time(lambda threads=threads: infimum.solve(problem, {"threads": threads}), 3, 10)
        for threads in (1, 2)
    )
    assert alone.status == paired.status == "optimal"
    row(name, alone.metrics.nodes, paired.metrics.nodes, one, two, one / two)
    return one / two


def main() -> None:
    header("Problem", "Nodes, 1", "Nodes, 2", "Seconds, 1", "Seconds, 2", "Speed-up")
    problems = {
        "neumaier2": load("multivariate")["neumaier2"]["problem"],
        "Eggholder 7": _chain(7, 512, _EGGHOLDER),
        "Rana 4": _chain(4, 512, _RANA),
    }
    gains = [speed_up(name, problem) for name, problem in problems.items()]
    row("geometric mean", "", "", "", "", statistics.geometric_mean(gains))
