"""AMIGO on the twelve hardest published runs: one thread, and two under each parallel scheme"""

import statistics
from typing import Any

import infimum
from benchmarks.effort import NOT_AS_PUBLISHED
from benchmarks.measuring import header, row
from benchmarks.problems import holds_optimum, load, lost_minimizers
from infimum.results import Metrics

# Each scheme's threads. `one` is the baseline.
SCHEMES = {"one": 1, "local": 2, "global": 2, "tests": 2}
ROUNDS = 7
# At its published 1e-10 it would need billions of boxes.
WIDTH_WITHIN_REACH = 1e-2
_TOO_SHORT_FOR_THREADS = 0.01


def fastest_runs(case: dict[str, Any], settings: dict[str, Any]) -> list[Metrics]:
    """The schemes take turns, so that a busy spell of the machine hits them alike."""
    runs: dict[str, list[Metrics]] = {scheme: [] for scheme in SCHEMES}
    for _ in range(ROUNDS):
        for scheme, threads in SCHEMES.items():
            parallel = {"parallel": scheme} if threads > 1 else {}
            result = infimum.solve(case["problem"], settings | parallel | {"threads": threads})
            assert result.boxes_resolved
            runs[scheme].append(result.metrics)
            if len(runs[scheme]) == 1:
                assert holds_optimum(result, case["reference"])
                assert not lost_minimizers(result, case["reference"])
    return [min(metrics, key=lambda run: run.seconds) for metrics in runs.values()]


def main() -> None:
    titles = [
        f"{scheme}: {what}" for scheme in list(SCHEMES)[1:] for what in ("s", "speed-up", "anomaly")
    ]
    header("Problem", "Width", "Effort", "published", "MiB", "One: s", *titles)
    gains, long_gains = [], []
    for name, case in load("multivariate").items():
        if published := case["reference"].get("published_hard_run"):
            width = WIDTH_WITHIN_REACH if name == NOT_AS_PUBLISHED else published["x_tolerance"]
            one, *others = fastest_runs(case, {"algorithm": "amigo", "x_tolerance": width})
            figures = [
                (run.seconds, one.seconds / run.seconds, one.effort / run.effort) for run in others
            ]
            theirs = published["amigo"] if width == published["x_tolerance"] else ""
            row(name, width, one.effort, theirs, one.peak_memory_mb, one.seconds, *sum(figures, ()))
            gains.append([gain for _, gain, _ in figures])
            long_gains += gains[-1:] * (one.seconds > _TOO_SHORT_FOR_THREADS)
    for title, rows in (("geometric mean", gains), ("the same, of runs over 10 ms", long_gains)):
        means = (statistics.geometric_mean(column) for column in zip(*rows, strict=True))
        row(title, *[""] * 5, *(cell for mean in means for cell in ("", mean, "")))
