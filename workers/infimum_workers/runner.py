"""Carrying out one job."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

import redis

import infimum
from infimum.model.json_text import parse_json
from infimum.request import SolveRequest
from infimum.results import Outcome, Progress
from infimum_workers.store import Claim, JobStore

logger = logging.getLogger("infimum.worker")

_HEARTBEAT_SECONDS = 0.1  # also the longest that a cancel goes unnoticed
_RETRY_SECONDS = 0.5


def _solve_request(document: Any, **callbacks: Any) -> Outcome:
    request = SolveRequest.parse(document)
    return infimum.solve(request.problem, request.settings, **callbacks)


_ENGINES: dict[str, Callable[..., Outcome]] = {"solve": _solve_request, "locations": infimum.locate}


class _Heartbeat(threading.Thread):
    """Keeps the lease, sends progress and fetches orders, so that Redis never stalls a search."""

    def __init__(self, store: JobStore, claim: Claim) -> None:
        super().__init__(daemon=True)
        self._store, self._claim = store, claim
        self.finished = threading.Event()
        self.order = "go on"
        self._progress: Progress | None = None

    def report(self, progress: Progress) -> None:
        self._progress = progress

    def run(self) -> None:
        sent = None
        while not self.finished.wait(_HEARTBEAT_SECONDS):
            progress = self._progress
            try:
                self.order = self._store.renew(self._claim, None if progress is sent else progress)
                sent = progress
            except redis.RedisError:
                continue


def run_job(store: JobStore, job_id: str, is_stopping: Callable[[], bool]) -> None:
    """Does nothing if the job is not there to be claimed, as when its message came twice."""
    claim = None if is_stopping() else store.claim(job_id)
    if claim is None:
        return
    heartbeat = _Heartbeat(store, claim)
    heartbeat.start()
    try:
        _write(_solve(store, claim, heartbeat, is_stopping), is_stopping)
    finally:
        heartbeat.finished.set()


def _solve(
    store: JobStore, claim: Claim, heartbeat: _Heartbeat, is_stopping: Callable[[], bool]
) -> Callable[[], None]:
    """Returns the write that records how the job ended."""
    interruption = None

    def is_interrupted() -> bool:
        nonlocal interruption
        if heartbeat.order != "go on" or is_stopping():
            interruption = heartbeat.order
        return interruption is not None

    try:
        carry_out = _ENGINES[claim.kind]
        result = carry_out(
            parse_json(claim.request), on_progress=heartbeat.report, cancelled=is_interrupted
        )
    except Exception as error:
        logger.exception("job %s failed", claim.job_id)
        is_users = isinstance(error, infimum.EvaluatorError | infimum.InputError)
        reason = str(error) if is_users else f"{type(error).__name__}: {error}"
        return lambda: store.fail(claim, reason)
    if interruption not in (None, "cancel"):
        return lambda: store.release(claim)
    result.metrics.queue_seconds = claim.queue_seconds
    logger.info("job %s: %s in %.3g s", claim.job_id, result.status, result.metrics.seconds)
    return lambda: store.finish(claim, "cancelled" if interruption else "succeeded", result)


def _write(write: Callable[[], None], is_stopping: Callable[[], bool]) -> None:
    """Waits out an outage. If the worker stops first, the lease runs out and the job runs again."""
    while True:
        try:
            return write()
        except redis.RedisError as error:
            if is_stopping():
                return
            logger.warning("cannot store a result yet: %s", error)
            time.sleep(_RETRY_SECONDS)
