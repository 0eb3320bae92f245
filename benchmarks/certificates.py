"""Certificates: their size, and the time to make and to check one, beside the plain solve"""

import io
import statistics
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import infimum
from benchmarks.measuring import best_time, header, row
from benchmarks.minlplib import SETTINGS
from benchmarks.problems import load
from benchmarks.public import ABSENT, FOLDER, instances
from infimum_checker import check

ALLOWED_SECONDS = 60  # for making and checking together
SECONDS_TO_MAKE = 20  # few that need more can also be checked in time


class Run(NamedTuple):
    kibibytes: float
    making: float  # as multiples of the plain solve's time; this one includes the solve
    checking: float


def collections() -> Iterator[tuple[str, dict[str, Any]]]:
    cases = load("multivariate", "rugged").values()
    yield "bounds only", {case["name"]: infimum.Problem(**case["problem"]) for case in cases}
    for name in ("minlplib", "minlplib_wide") if FOLDER.is_dir() else ():
        rows = (each for each in instances(name) if each.get("benchmark", "yes") == "yes")
        yield name, {each["name"]: infimum.read(each["path"]) for each in rows}


def measure(problem: infimum.Problem, limit: float = SECONDS_TO_MAKE) -> Run | None:
    """None unless a certificate proves all that a finished solve says."""
    plain, result = best_time(lambda: infimum.solve(problem, SETTINGS | {"time_limit": 2}), 3, 0.5)
    if result.status == "stopped":
        return None
    began = time.perf_counter()
    result = infimum.solve(problem, SETTINGS | {"certificate": True, "time_limit": limit})
    made = time.perf_counter()
    assert result.certificate
    if result.certificate_data is None or "only" in result.certificate.message:
        return None
    text = problem.model_dump_json(exclude_unset=True).encode()
    check(text, io.BytesIO(result.certificate_data))
    checked = time.perf_counter()
    if checked - began > ALLOWED_SECONDS:
        return None
    return Run(result.certificate.bytes / 1024, (made - began) / plain, (checked - made) / plain)


def main() -> None:
    if not FOLDER.is_dir():
        print(ABSENT)
    header("Model", "KiB", "Making, times the solve", "Checking, times the solve")
    summary = []
    for title, problems in collections():
        runs = []
        for name, problem in problems.items():
            row(name, *(run := measure(problem)) or ["none"] * 3)
            runs += [run] if run else []
        columns = list(zip(*runs, strict=True))
        figures = (f(column) for column in columns for f in (statistics.median, max))
        summary.append((title, f"{len(runs)} of {len(problems)}", *figures))
    print()
    measures = (f"{a}, {b}" for a in ("KiB", "Making", "Checking") for b in ("median", "most"))
    header("Collection", "Verified", *measures)
    for line in summary:
        row(*line)
