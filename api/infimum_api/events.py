"""A job's progress as server-sent events."""

import contextlib
import time
from collections.abc import AsyncIterator

import redis

from infimum_api.waiting import Waiting
from infimum_workers.jobs import Job
from infimum_workers.store import ConflictError, UnknownJobError

_POLL_SECONDS = 0.2
_KEEP_ALIVE_SECONDS = 15


async def follow(waiting: Waiting, tenant: str, job: Job, seen: int) -> AsyncIterator[str]:
    """Each event is the whole job, so one that is missed needs no replay.

    If Redis goes away or the server stops, the stream ends, and the client comes back for the rest.
    """
    yield "retry: 1000\n\n"
    last_sent = time.monotonic()
    with contextlib.suppress(redis.RedisError, UnknownJobError, ConflictError):
        while True:
            if job.revision > seen or job.has_ended:
                name = "end" if job.has_ended else "progress"
                yield f"id: {job.revision}\nevent: {name}\ndata: {job.model_dump_json()}\n\n"
                seen, last_sent = job.revision, time.monotonic()
            elif time.monotonic() - last_sent > _KEEP_ALIVE_SECONDS:
                yield ": waiting\n\n"
                last_sent = time.monotonic()
            if job.has_ended or waiting.closing:
                return
            job = await waiting.job(job.id, tenant, _POLL_SECONDS)
