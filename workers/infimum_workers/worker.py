"""A Celery worker: two child processes, each of which runs one job at a time on threads.

Only one of them, the one with the worker's seat, may keep a job for long. So short jobs get by.
"""

import contextlib
import logging
import mmap
import os
import signal
import socket
import uuid
from collections.abc import Iterator
from typing import Any

import redis
from celery import bootsteps, signals

from infimum.warming import warm_up
from infimum_workers.attendance import Attendance
from infimum_workers.broker import TASK_NAME, make_celery, wake
from infimum_workers.claims import Claims
from infimum_workers.runner import run_job

logger = logging.getLogger("infimum.worker")

_PATROL_SECONDS = 1.0


def run_worker(redis_url: str, saving_seconds: float, lease_seconds: float) -> int:
    """Until SIGTERM or SIGINT, which save and hand back its jobs. Returns an exit code."""
    warm_up("constraints")  # before the fork, so that every child starts with the kernels
    return _serve_jobs(redis_url, saving_seconds, lease_seconds)


@contextlib.contextmanager
def _saving_on_sigterm(stopping: mmap.mmap) -> Iterator[None]:
    """A service manager may signal the children too, which would end them at once."""

    def stop(*_: object) -> None:
        stopping[0] = 1

    previous = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _serve_jobs(redis_url: str, saving_seconds: float, lease_seconds: float) -> int:
    name = f"{os.getpid()}-{uuid.uuid4().hex[:6]}@{socket.gethostname()}"
    app, claims = make_celery(redis_url), Claims(redis_url, name, lease_seconds)
    stopping, parent = mmap.mmap(-1, 1), os.getpid()  # the flag is shared with the children

    def is_stopping() -> bool:
        return stopping[0] == 1 or os.getppid() != parent

    @app.task(name=TASK_NAME)
    def task(passes: int = 0) -> None:
        with contextlib.suppress(redis.RedisError), _saving_on_sigterm(stopping):
            claim = "pass" if is_stopping() else claims.claim(passes)
            if claim == "pass":
                wake(app, passes + 1)
            elif claim:
                attendance = Attendance(claims, claim, is_stopping, lambda: wake(app))
                if run_job(attendance, saving_seconds):
                    wake(app)

    @signals.worker_shutting_down.connect(weak=False)
    def stop_the_job(**_: Any) -> None:
        stopping[0] = 1

    def patrol() -> None:
        with contextlib.suppress(redis.RedisError):
            if claims.patrol():
                wake(app)

    class Patrol(bootsteps.StartStopStep):
        """Part of the consumer, so that it starts again whenever that reconnects."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None

        def start(self, consumer: Any) -> None:
            patrol()
            self.timer = consumer.timer.call_repeatedly(_PATROL_SECONDS, patrol)
            logger.info("worker %s is ready", name)

        def stop(self, consumer: Any) -> None:
            if self.timer:
                self.timer.cancel()

    app.steps["consumer"].add(Patrol)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # the command has set it up
    worker = app.Worker(
        hostname=name,
        pool="prefork",
        concurrency=2,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    with contextlib.suppress(redis.RedisError):
        claims.sign_off()
    return int(worker.exitcode or 0)
