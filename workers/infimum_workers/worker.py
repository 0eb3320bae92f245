"""A Celery worker: one child process, which runs one job at a time on threads."""

import contextlib
import logging
import mmap
import os
import socket
from typing import Any

import redis
from celery import bootsteps, signals
from kombu.exceptions import OperationalError

from infimum.warming import compiling_the_rest, warm_up
from infimum_workers.broker import TASK_NAME, make_celery, send
from infimum_workers.runner import run_job
from infimum_workers.store import JobStore

logger = logging.getLogger("infimum.worker")

_PATROL_SECONDS = 1.0


def run_worker(redis_url: str) -> int:
    """Until SIGTERM or SIGINT, which put a running job back in the queue. Returns an exit code."""
    with compiling_the_rest() as helper:
        # Before the fork, so that every child starts with the kernels. From cold, jobs with bounds
        # alone need not wait for the others.
        warm_up("interval" if helper else "constraints")
        return _serve_jobs(redis_url)


def _serve_jobs(redis_url: str) -> int:
    app, store = make_celery(redis_url), JobStore(redis_url)
    name = f"{os.getpid()}@{socket.gethostname()}"
    stopping = mmap.mmap(-1, 1)  # shared with the child

    @app.task(name=TASK_NAME)
    def task(job_id: str) -> None:
        run_job(store, job_id, lambda: stopping[0] == 1)

    @signals.worker_shutting_down.connect(weak=False)
    def stop_the_job(**_: Any) -> None:
        stopping[0] = 1

    def patrol() -> None:
        with contextlib.suppress(redis.RedisError, OperationalError):
            for job_id in store.patrol(name):
                send(app, job_id)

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
        concurrency=1,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    with contextlib.suppress(redis.RedisError):
        store.sign_off(name)
    return int(worker.exitcode or 0)
