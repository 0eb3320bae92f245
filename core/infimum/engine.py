"""What every engine offers, and the one loop that applies limits, cancel and progress to it."""

import contextlib
import math
import os
import time
from collections.abc import Callable
from typing import Protocol, TypeVar

from infimum.results import Outcome, Progress, StopReason

_FIRST_SLICE = 0.002
_LONGEST_SLICE = 0.1
_REPORTING_SHARE = 0.01  # of the time, since finding the lower bound means a pass over the lists
_LONGEST_HISTORY = 200

ProgressCallback = Callable[[Progress], None]


CAUSES: dict[StopReason, str] = {
    "time_limit": "the time limit was reached",
    "node_limit": "the node limit was reached",
    "memory_limit": "the memory limit was reached",
    "iteration_limit": "the iteration limit was reached",
    "cancel": "the search was cancelled",
    "unbounded": "the objective was seen to fall without end",
    "no_progress": "progress ceased",
}

Answer = TypeVar("Answer", bound=Outcome, covariant=True)


class Engine(Protocol[Answer]):
    """Between calls, its state is at rest."""

    @property
    def nodes(self) -> int: ...

    def advance(self, seconds: float, nodes: float) -> StopReason | bool:
        """Works for about so long, within so many nodes. True when done; a reason if stuck."""

    def progress(self, seconds: float) -> Progress: ...

    def finish(self, stopped_by: StopReason | None) -> Answer:
        """What is known so far. The time and the history are left for `run` to fill in."""

    def close(self) -> None:
        """Ends its threads and processes."""


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run(
    start: Callable[[], Engine[Answer]],
    time_limit: float | None,
    node_limit: int | None,
    on_progress: ProgressCallback | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Answer:
    began = time.monotonic()
    with contextlib.closing(start()) as engine:
        limits = time_limit or math.inf, node_limit or math.inf
        stopped_by, history = _advance_to_the_end(engine, began, *limits, on_progress, cancelled)
        result = engine.finish(stopped_by)
        last = engine.progress(time.monotonic() - began)
    result.metrics.seconds, result.metrics.history = last.seconds, [*history, last]
    return result


def _advance_to_the_end(
    engine: Engine[Outcome],
    began: float,
    time_limit: float,
    node_limit: float,
    on_progress: ProgressCallback | None,
    cancelled: Callable[[], bool] | None,
) -> tuple[StopReason | None, list[Progress]]:
    history: list[Progress] = []
    slice_seconds, report_due = _FIRST_SLICE, 0.0
    outcome: StopReason | bool = False

    while outcome is False:
        left = time_limit - (time.monotonic() - began)
        outcome = engine.advance(min(slice_seconds, left), node_limit - engine.nodes)
        slice_seconds = min(2 * slice_seconds, _LONGEST_SLICE)
        elapsed = time.monotonic() - began
        if outcome is not False:
            break
        if cancelled and cancelled():
            outcome = "cancel"
        elif elapsed >= time_limit:
            outcome = "time_limit"
        elif elapsed >= report_due:
            progress = engine.progress(elapsed)
            report_due = elapsed + (time.monotonic() - began - elapsed) / _REPORTING_SHARE
            _remember(history, progress)
            if on_progress:
                on_progress(progress)

    return None if outcome is True else outcome, history


def _remember(history: list[Progress], progress: Progress) -> None:
    """When full, forgets the entry whose neighbours are closest, on a log scale of time."""
    history.append(progress)
    if len(history) >= _LONGEST_HISTORY:
        inner = range(1, len(history) - 1)
        del history[min(inner, key=lambda i: history[i + 1].seconds / history[i - 1].seconds)]
