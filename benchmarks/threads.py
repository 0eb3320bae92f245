"""Two threads against one under `auto`, and the share of time that holds the GIL"""

import contextlib
import statistics
import time
from collections.abc import Iterator
from typing import Any
from unittest import mock

import infimum
from benchmarks.measuring import best_time, header, row
from benchmarks.problems import lengthened, load
from infimum.search.covers import merging
from infimum.search.solutions import clustering
from infimum.search.thread_pool import pool as thread_pool
from infimum.search.tree import constrained_loop as constrained

# A kernel's entry holds the GIL while it checks the arguments. That takes about this long.
_SECONDS_PER_CALL = 2e-6


def _ring(name: str, size: int) -> dict[str, Any]:
    """A weak link between its ends leaves a chain to branch and bound."""
    problem = lengthened(name, size)
    return problem | {"minimize": f"{problem['minimize']} + x[1]*x[{size}]/1e6"}


@contextlib.contextmanager
def _timing_kernels() -> Iterator[list[float]]:
    spans: list[float] = []

    def timed(module: Any, name: str) -> Any:
        kernel = getattr(module, name)

        def call(*arguments: Any) -> Any:
            began = time.thread_time()
            outcome = kernel(*arguments)
            spans.append(time.thread_time() - began - _SECONDS_PER_CALL)
            return outcome

        return mock.patch.object(module, name, call)

    with contextlib.ExitStack() as patches:
        for module in (constrained, thread_pool, clustering, merging):
            for name, value in list(vars(module).items()):
                is_by_address = (module, name) == (constrained, "advance")
                if hasattr(value, "address_for") and not is_by_address:
                    patches.enter_context(timed(module, name))
        yield spans


def gil_share(problem: dict[str, Any]) -> float:
    """All the processor time outside kernels, over the wall time."""
    with _timing_kernels() as spans:
        began, used = time.perf_counter(), time.process_time()
        infimum.solve(problem, {"threads": 2})
        return (time.process_time() - used - sum(spans)) / (time.perf_counter() - began)


def speed_up(name: str, problem: dict[str, Any]) -> float:
    """The runs take turns, so that a change in the host's speed hits both alike."""
    turns = [
        [best_time(lambda n=n: infimum.solve(problem, {"threads": n}), 1) for n in (1, 2)]
        for _ in range(3)
    ]
    (one, alone), (two, paired) = (
        min(runs, key=lambda run: run[0]) for runs in zip(*turns, strict=True)
    )
    assert alone.status == paired.status == "optimal"
    nodes = alone.metrics.nodes, paired.metrics.nodes
    row(name, *nodes, one, two, one / two, 100 * gil_share(problem))
    return one / two


def main() -> None:
    header("Problem", "Nodes, 1", "Nodes, 2", "Seconds, 1", "Seconds, 2", "Speed-up", "GIL, %")
    problems = {
        "neumaier2": load("multivariate")["neumaier2"]["problem"],
        "Eggholder 7, in a ring": _ring("eggholder5", 7),
        "Eggholder 8, in a ring": _ring("eggholder5", 8),
        "Rana 4, in a ring": _ring("rana3", 4),
    }
    gains = [speed_up(name, problem) for name, problem in problems.items()]
    row("geometric mean", "", "", "", "", statistics.geometric_mean(gains), "")
