"""Large models: the longest wait for a cancel, from reading to result, and the time for a result"""

import itertools
import time
from typing import Any

import infimum
from benchmarks.measuring import header, row
from tests.support.problems import long_sum

_SECONDS = 20


def separable(size: int) -> dict[str, Any]:
    return {
        "variables": {"x": {"lower": -3, "upper": 3, "size": size}},
        "minimize": f"sum((x[i]^2 - 1 - i/{size})^2 for i in 1..{size})",
    }


def waits(carry_out: Any, *arguments: Any) -> list[float]:
    """The seconds between the start, each look at `cancelled`, and the end."""
    looks = [time.perf_counter()]

    def cancelled() -> bool:
        looks.append(time.perf_counter())
        return looks[-1] - looks[0] > _SECONDS

    carry_out(*arguments, cancelled=cancelled)
    return [later - earlier for earlier, later in itertools.pairwise([*looks, time.perf_counter()])]


def main() -> None:
    header("Model", "Seconds", "Longest wait", "Last wait, for the result")
    for title, *call in (
        ("A sum over 100,000 rows", infimum.solve, long_sum(100_000)),
        ("The same by ALSPG", infimum.solve, long_sum(100_000), {"method": "alspg"}),
        ("A chain of 200 atoms", infimum.conform, {"chain": 200}),
        ("3,000 separate variables", infimum.solve, separable(3_000)),
        ("6,000 separate variables", infimum.solve, separable(6_000)),
    ):
        seconds = waits(*call)
        row(title, sum(seconds), max(seconds), seconds[-1])
