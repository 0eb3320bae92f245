"""Starting the command: processor time with cached kernels, and wall time with none"""

import compileall
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import best_time, header, row

CAMEL = Path(__file__).parent.parent / "examples" / "camel.json"
HS071 = Path(__file__).parent / "problems" / "hs071.nl"  # Hock and Schittkowski's problem 71
INFIMUM = [sys.executable, "-m", "infimum_cli"]
ROUNDS = 11


def processor_time(command: list[str]) -> float:
    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = spent()
    subprocess.run(command, check=True, capture_output=True)
    return spent() - before


def main() -> None:
    for package in ("core", "cli"):  # as pip does when it installs them
        compileall.compile_dir(CAMEL.parents[1] / package, quiet=1)
    solve = [*INFIMUM, "solve", str(CAMEL)]
    with tempfile.TemporaryDirectory() as folder:
        commands = {
            "import numpy, pydantic": [sys.executable, "-c", "import numpy, pydantic"],
            "infimum solve": solve,
            "infimum -AMPL": [*INFIMUM, shutil.copy(HS071, folder), "-AMPL"],
        }
        rounds = [list(map(processor_time, commands.values())) for _ in range(ROUNDS)]
        medians = list(map(statistics.median, zip(*rounds, strict=True)))
        header("Cached", "Seconds of processor time", "Ratio to the first")
        for name, seconds in zip(commands, medians, strict=True):
            row(name, seconds, seconds / medians[0])

        def solve_from_cold() -> None:
            environment = os.environ | {"INFIMUM_CACHE_DIR": folder}
            subprocess.run(solve, env=environment, check=True, capture_output=True)

        print()
        header("From an empty cache", "Seconds")
        row("infimum solve", best_time(solve_from_cold, repeats=1)[0])
