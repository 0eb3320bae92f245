"""Builds a model and its engine under the time limit and the cancel that apply to the search."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from infimum.jobs.engine import CAUSES, Plan, ProgressCallback, run
from infimum.metrics import Metrics, Progress
from infimum.records import BoxSet, Enclosure
from infimum.results import Certificate, Minimizer, Outcome, Result, StopReason
from infimum.runtime.watch import Interrupted, Watch, watching

_GRACE_SECONDS = 0.25  # a small model gets its first slice under any limit


@dataclasses.dataclass
class SetUp:
    """`settings` are those of any kind of request."""

    make_plan: Callable[[], Plan[Any]]
    settings: Any
    conclude_unstarted: Callable[[Result], Outcome] = lambda result: result

    def prepare(
        self, cancelled: Callable[[], bool] | None = None, is_timed: bool = True
    ) -> Plan[Any] | Outcome:
        """A plan whose engine is built, or else the result of a search that never began."""
        limit = (is_timed and self.settings.time_limit) or math.inf
        reason: StopReason = "cancel"

        def should_stop() -> bool:
            nonlocal reason
            if watch.variables is None:
                return False
            reason = "time_limit" if time.monotonic() - watch.began >= limit else "cancel"
            return reason == "time_limit" or bool(cancelled and cancelled())

        watch = Watch(should_stop, _GRACE_SECONDS)
        try:
            with watching(watch):
                plan = self.make_plan()
                engine = plan.start()
        except Interrupted:
            return self.conclude_unstarted(_unstarted(watch, reason, self.settings))
        seconds = time.monotonic() - watch.began if is_timed else 0.0
        changes: dict[str, Any] = {"start": lambda: engine, "set_up_seconds": seconds}
        return Plan(**vars(plan) | changes)  # `dataclasses.replace` is slower

    def run(
        self, on_progress: ProgressCallback | None, cancelled: Callable[[], bool] | None
    ) -> Any:
        prepared = self.prepare(cancelled)
        return run(prepared, on_progress, cancelled) if isinstance(prepared, Plan) else prepared


def _unstarted(watch: Watch, reason: StopReason, settings: Any) -> Result:
    """Nothing is known, so the optimum is anywhere and the one box is the whole domain."""
    assert watch.variables is not None
    names, bounds = watch.variables
    is_local, seconds = getattr(settings, "method", "") == "alspg", time.monotonic() - watch.began
    whole = np.array([(each.outer_lower, each.outer_upper) for each in bounds], float)
    count = int(not is_local and getattr(settings, "find", "") != "value")
    boxes = BoxSet(names, whole.reshape(1, len(names), 2)[:count])
    objective = None if is_local else Enclosure.around(-math.inf, math.inf)
    metrics = Metrics(
        seconds=seconds,
        cpu_seconds=seconds,
        peak_memory_mb=0,
        nodes=0,
        function_evaluations=0,
        gradient_evaluations=0,
        effort=0,
        history=[Progress(objective=objective, nodes=0, seconds=seconds)],
        threads=[],
        workers=[],
        imbalance=0,
    )
    none = "No certificate could be made, since nothing is known yet."
    certificate = Certificate(available=False, bytes=0, objective=None, message=none)
    return Result(
        certificate=certificate if getattr(settings, "certificate", False) else None,
        status="stopped",
        stopped_by=reason,
        message=f"Nothing is known yet: {CAUSES[reason]} while the model was being prepared.",
        metrics=metrics,
        objective=objective,
        point=None,
        value=None,
        feasibility="unknown",
        minimizers=[Minimizer(box=boxes[0], unique=False)] if count else [],
        box_count=count,
        boxes_resolved=False,
    ).with_boxes(boxes)
