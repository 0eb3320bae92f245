"""Bounds only: milliseconds of processor time from text to answer, beside the first release"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.measuring import header, row
from benchmarks.peers import SETTINGS
from benchmarks.problems import load

RELEASE = "f8355e0"
ROOT = Path(__file__).parent.parent
ROUNDS, REPEATS = 10, 5


class Solver:
    """A process that has the library in one folder, and times what it is sent."""

    def __init__(self, library: Path) -> None:
        command = [sys.executable, "-P", Path(__file__).with_name("release_timer.py"), library]
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": str(library)},
        )

    def times(self, problem: dict[str, Any]) -> list[float]:
        print(json.dumps([problem, SETTINGS, REPEATS]), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def measure(released: Path, cases: dict[str, Any]) -> list[dict[str, list[float]]]:
    """The two take turns on each problem, so that a slow minute of the machine falls on both."""
    solvers = Solver(released), Solver(ROOT / "core")
    times: list[dict[str, list[float]]] = [{name: [] for name in cases} for _ in solvers]
    with solvers[0].process, solvers[1].process:
        for solver in solvers:
            solver.times({"variables": {"t": [0, 9]}, "minimize": "t*sin(t)"})
        for _ in range(ROUNDS):
            for name, case in cases.items():
                for solver, own in zip(solvers, times, strict=True):
                    own[name] += solver.times(case["problem"])
    return times


def main() -> None:
    cases = load("multivariate", "rugged")
    archive = subprocess.run(["git", "archive", RELEASE, "core"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"This needs a clone that has the commit {RELEASE}.")
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        times = measure(Path(folder, "core"), cases)

    header("Problem", "The release", "Now", "Ratio")
    for name in cases:
        before, now = (1e3 * min(each[name]) for each in times)
        row(name, before, now, now / before)
    for title, choose in (("least", min), ("first", lambda runs: runs[0])):
        before, now = (1e3 * statistics.median(map(choose, each.values())) for each in times)
        row(f"median of each problem's {title} time", before, now, now / before)
