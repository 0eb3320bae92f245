"""Every solution of IBEX's systems of equations: one thread, 10 s, beside IbexSolve"""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import infimum
from benchmarks.measuring import best_time, header, row, shifted_mean
from benchmarks.public import ABSENT, FOLDER, instances

TIME_LIMIT = 10


def with_ibex(path: Path) -> float:
    """The processor time that it reports."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["ibexsolve", f"--timeout={TIME_LIMIT}", shutil.copy(path, folder)]
        output = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    seconds = re.search(r"cpu time used:\s*([\d.e+-]+)s", output)
    return float(seconds[1]) if seconds else TIME_LIMIT


def main() -> None:
    if not FOLDER.is_dir():
        print(ABSENT)
        return
    has_ibex, pairs, others = bool(shutil.which("ibexsolve")), [], []
    peer = "IbexSolve, ms" + ", as published" * (not has_ibex)
    header("System", "Solutions", "Status", "Boxes", "Infimum, ms", peer)
    for case in instances("minibex_systems"):
        seconds, result = best_time(
            lambda path=case["path"]: infimum.roots(
                infimum.read(path), threads=1, time_limit=TIME_LIMIT
            ),
            patience=0.5,
        )
        theirs = with_ibex(case["path"]) if has_ibex else None
        if case["solutions"]:
            assert (result.status, len(result.roots)) == ("complete", int(case["solutions"])), case
            pairs.append((seconds, theirs := theirs or float(case["ibexsolve_seconds"])))
        else:
            others.append(result.status == "complete")
        counts = len(result.roots), result.stopped_by or result.status, result.metrics.nodes
        row(case["name"], *counts, 1e3 * seconds, "" if theirs is None else 1e3 * theirs)
    ours, theirs = (shifted_mean(column) for column in zip(*pairs, strict=True))
    print(f"\nMean of the {len(pairs)} with a known count: {1e3 * ours:.3g} ms, ", end="")
    print(f"{ours / theirs:.2g} of IbexSolve's. Of the {len(others)} others, {sum(others)} end.")
