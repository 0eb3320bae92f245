"""What every engine offers, and the one loop that applies limits, cancel and progress to it."""

import math
import os
import time
from collections.abc import Callable
from typing import Protocol

from infimum.results import Enclosure, Progress, Result, StopReason
from infimum.settings import Settings

_FIRST_SLICE = 0.002
_LONGEST_SLICE = 0.05
_REPORTING_SHARE = 0.01  # of the time, since finding the lower bound means a pass over the lists
_LONGEST_HISTORY = 200

ProgressCallback = Callable[[Progress], None]


class Engine(Protocol):
    """Between calls, none of an engine's threads is running."""

    @property
    def nodes(self) -> int: ...

    def advance(self, seconds: float, nodes: float) -> StopReason | bool:
        """Works for about so long, within so many nodes. True when done; a reason if stuck."""

    def enclosure(self) -> Enclosure | None: ...

    def finish(self, stopped_by: StopReason | None) -> Result:
        """What is proved so far. The time and the history are left for `run` to fill in."""


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run(
    start: Callable[[], Engine],
    settings: Settings,
    on_progress: ProgressCallback | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Result:
    began = time.monotonic()
    engine = start()
    time_limit, node_limit = settings.time_limit or math.inf, settings.node_limit or math.inf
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
            progress = Progress(objective=engine.enclosure(), nodes=engine.nodes, seconds=elapsed)
            report_due = elapsed + (time.monotonic() - began - elapsed) / _REPORTING_SHARE
            _remember(history, progress)
            if on_progress:
                on_progress(progress)

    result = engine.finish(None if outcome is True else outcome)
    metrics = result.metrics
    metrics.seconds = time.monotonic() - began
    last = Progress(objective=result.objective, nodes=metrics.nodes, seconds=metrics.seconds)
    metrics.history = [*history, last]
    return result


def _remember(history: list[Progress], progress: Progress) -> None:
    """When full, forgets the entry whose neighbours are closest, on a log scale of time."""
    history.append(progress)
    if len(history) >= _LONGEST_HISTORY:
        inner = range(1, len(history) - 1)
        del history[min(inner, key=lambda i: history[i + 1].seconds / history[i - 1].seconds)]
