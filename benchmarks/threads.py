"""Two threads against one, and the share of time that holds the GIL"""

import contextlib
import statistics
import time
from collections.abc import Iterator
from typing import Any
from unittest import mock

import infimum
from benchmarks.measuring import best_time, header, row
from benchmarks.problems import lengthened, load
from benchmarks.public import ABSENT, FOLDER, instances
from infimum.runtime.compilation import _Kernel

# The longest of the proofs in `minlplib_wide`.
_SPARSE = ("lop97icx", "netmod_dol2", "rsyn0805m03m", "sssd18-06")
# The GIL is held while a kernel's arguments are looked at, for at most this long.
_SECONDS_PER_CALL = 5e-6


def _ring(name: str, size: int) -> dict[str, Any]:
    """A weak link between its ends leaves a chain to branch and bound."""
    problem = lengthened(name, size)
    return problem | {"minimize": f"{problem['minimize']} + x[1]*x[{size}]/1e6"}


@contextlib.contextmanager
def _timing_kernels() -> Iterator[list[float]]:
    spans: list[float] = []

    call = _Kernel.__call__

    def timed(*arguments: Any) -> Any:
        began = time.thread_time()
        outcome = call(*arguments)
        spans.append(max(time.thread_time() - began - _SECONDS_PER_CALL, 0))
        return outcome

    with mock.patch.object(_Kernel, "__call__", timed):
        yield spans


def gil_share(problem: Any, settings: dict[str, Any]) -> float:
    """All the processor time outside kernels, over the wall time."""
    with _timing_kernels() as spans:
        began, used = time.perf_counter(), time.process_time()
        infimum.solve(problem, settings | {"threads": 2})
        return (time.process_time() - used - sum(spans)) / (time.perf_counter() - began)


def speed_up(name: str, problem: Any, settings: dict[str, Any]) -> float:
    """The runs take turns, so that a change in the host's speed hits both alike."""
    turns = [
        [
            best_time(lambda n=n: infimum.solve(problem, settings | {"threads": n}), 1)
            for n in (1, 2)
        ]
        for _ in range(2)
    ]
    (one, alone), (two, paired) = (
        min(runs, key=lambda run: run[0]) for runs in zip(*turns, strict=True)
    )
    assert alone.status == paired.status == "optimal"
    nodes = alone.metrics.nodes, paired.metrics.nodes
    row(name, *nodes, one, two, one / two, 100 * gil_share(problem, settings))
    return one / two


def main() -> None:
    header("Problem", "Nodes, 1", "Nodes, 2", "Seconds, 1", "Seconds, 2", "Speed-up", "GIL, %")
    problems = {
        "neumaier2": load("multivariate")["neumaier2"]["problem"],
        "Eggholder 7, in a ring": _ring("eggholder5", 7),
        "Eggholder 8, in a ring": _ring("eggholder5", 8),
        "Rana 4, in a ring": _ring("rana3", 4),
    }
    gains = [speed_up(name, problem, {}) for name, problem in problems.items()]
    row("geometric mean", "", "", "", "", statistics.geometric_mean(gains), "")
    if not FOLDER.is_dir():
        print(ABSENT)
        return
    cases = (each for each in instances("minlplib_wide") if each["name"] in _SPARSE)
    settings = {"find": "value", "algorithm": "branch_and_cut"}
    gains = [speed_up(each["name"], infimum.read(each["path"]), settings) for each in cases]
    row("geometric mean on the sparse tree", "", "", "", "", statistics.geometric_mean(gains), "")
