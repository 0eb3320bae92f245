"""AMIGO on the twelve hardest published runs: one thread, and two under each parallel scheme"""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import infimum
from benchmarks.effort import NOT_AS_PUBLISHED
from benchmarks.measuring import header, row
from benchmarks.problems import holds_optimum, load, lost_minimizers
from infimum.metrics import Metrics

# Each scheme's threads. `one` is the baseline.
SCHEMES = {"one": 1, "local": 2, "global": 2, "tests": 2}
ROUNDS = 3
# At its published 1e-10 it would need billions of boxes.
WIDTH_WITHIN_REACH = 1e-2
_TOO_SHORT_FOR_THREADS = 0.01


def fastest_runs(case: dict[str, Any], settings: dict[str, Any]) -> tuple[list[Metrics], float]:
    """The schemes take turns, so that a busy spell of the machine hits them alike.

    Also times two unrelated one-thread searches at once, which shows what the machine allows.
    """
    pairs = []
    runs: dict[str, list[Metrics]] = {scheme: [] for scheme in SCHEMES}
    for _ in range(ROUNDS):
        began = time.perf_counter()
        with ThreadPoolExecutor(2) as both:
            list(both.map(infimum.solve, [case["problem"]] * 2, [settings | {"threads": 1}] * 2))
        pairs.append(time.perf_counter() - began)
        for scheme, threads in SCHEMES.items():
            parallel = {"parallel": scheme} if threads > 1 else {}
            result = infimum.solve(case["problem"], settings | parallel | {"threads": threads})
            assert result.boxes_resolved
            runs[scheme].append(result.metrics)
            if len(runs[scheme]) == 1:
                assert holds_optimum(result, case["reference"])
                assert not lost_minimizers(result, case["reference"])
    return [min(metrics, key=lambda run: run.seconds) for metrics in runs.values()], min(pairs)


def main() -> None:
    schemes = (f"{scheme}: s, speed-up, anomaly" for scheme in list(SCHEMES)[1:])
    header("Problem", "Width", "Effort", "published", "MiB", "One: s", *schemes, "Machine's limit")
    gains, long_gains = [], []
    for name, case in load("multivariate").items():
        if published := case["reference"].get("published_hard_run"):
            width = WIDTH_WITHIN_REACH if name == NOT_AS_PUBLISHED else published["x_tolerance"]
            (one, *others), pair = fastest_runs(case, {"algorithm": "amigo", "x_tolerance": width})
            cells = (
                f"{run.seconds:.3g}, {one.seconds / run.seconds:.2f}, {one.effort / run.effort:.2f}"
                for run in others
            )
            theirs = published["amigo"] if width == published["x_tolerance"] else ""
            limit = 2 * one.seconds / pair
            row(name, width, one.effort, theirs, one.peak_memory_mb, one.seconds, *cells, limit)
            gains.append([*(one.seconds / run.seconds for run in others), limit])
            long_gains += gains[-1:] * (one.seconds > _TOO_SHORT_FOR_THREADS)
    for title, rows in (("geometric mean", gains), ("the same, of runs over 10 ms", long_gains)):
        row(title, *[""] * 5, *map(statistics.geometric_mean, zip(*rows, strict=True)))
