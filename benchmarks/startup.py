"""Seconds from starting `infimum solve` to its answer"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import best_time, header, row

EXAMPLE = Path(__file__).parent.parent / "examples" / "camel.json"


def main() -> None:
    header("Kernels", "Seconds")
    with tempfile.TemporaryDirectory() as cache:

        def solve() -> None:
            command = [sys.executable, "-m", "infimum_cli", "solve", EXAMPLE]
            environment = os.environ | {"INFIMUM_CACHE_DIR": cache}
            subprocess.run(command, env=environment, check=True, capture_output=True)

        row("compiled from cold", best_time(solve, repeats=1)[0])
        row("cached", best_time(solve)[0])
