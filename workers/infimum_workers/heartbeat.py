"""What a running job needs from Redis, done beside the search so that an outage never stalls it."""

import contextvars
import logging
import threading
import time
from collections.abc import Callable
from typing import TypeVar

import redis

from infimum.jobs.distribution import DismissedError
from infimum.metrics import Progress
from infimum.runtime.snapshot import Snapshot
from infimum_workers.claims import Claim, Claims, Order
from infimum_workers.refusals import cause_of, explain

logger = logging.getLogger("infimum.worker")

Value = TypeVar("Value")

_HEARTBEAT_SECONDS = 0.1  # also the longest that a cancel goes unnoticed
_BEATS_PER_PROGRESS = 2
_RETRY_SECONDS = 0.5


class FullStoreError(RuntimeError):
    """The job needs room that only a user can free, so it fails and can be resumed."""


class Heartbeat:
    """Keeps the lease, sends progress and checkpoints, and fetches orders."""

    def __init__(
        self,
        claims: Claims,
        claim: Claim,
        is_stopping: Callable[[], bool],
        wake: Callable[[], None],
    ) -> None:
        self.claims, self.claim = claims, claim
        self._is_stopping, self._wake = is_stopping, wake
        self._order: Order = "go on"
        self.progress: Progress | None = None
        self.checkpoint: Snapshot | None = None
        self.helpers_wanted = 0
        self._finished = threading.Event()
        self._thread = threading.Thread(
            target=contextvars.copy_context().run, args=[self._beat], daemon=True
        )

    def __enter__(self) -> "Heartbeat":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()

    @property
    def order(self) -> Order:
        return "yield" if self._order == "go on" and self._is_stopping() else self._order

    def _beat(self) -> None:
        progress = checkpoint = None  # as last sent
        beats, has_invited = 0, False
        while not self._finished.wait(_HEARTBEAT_SECONDS) and self._order != "lost":
            news = self.progress if beats % _BEATS_PER_PROGRESS == 0 else progress, self.checkpoint
            beats += 1
            try:
                self._order = self.claims.renew(
                    self.claim,
                    None if news[0] is progress else news[0],
                    None if news[1] is checkpoint else news[1],
                )
                progress, checkpoint = news
                if self.helpers_wanted and not has_invited:
                    workers = self.claims.invite(self.claim, self.helpers_wanted)
                    has_invited = workers is not None
                    for _ in range(workers or 0):
                        self._wake()
            except redis.RedisError:
                continue

    def persist(self, write: Callable[[], Value]) -> Value:
        """Waits out an outage. If the worker stops first, its lease is left to run out."""
        has_warned = False
        while True:
            try:
                return write()
            except redis.RedisError as error:
                if self._is_stopping() or self._finished.is_set():
                    raise DismissedError from error
                if cause_of(error) == "full":
                    raise FullStoreError(explain(error, self.claims.redis)) from error
                if not has_warned:
                    logger.warning("waiting: %s (%s)", explain(error, self.claims.redis), error)
                has_warned = True
                time.sleep(_RETRY_SECONDS)
