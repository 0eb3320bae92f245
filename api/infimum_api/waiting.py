"""Holding a reply until a job ends, with one subscription for all the requests that wait."""

import asyncio
import contextlib
import time
from collections import defaultdict

import redis.asyncio
from fastapi.concurrency import run_in_threadpool

from infimum_workers import keys
from infimum_workers.jobs import Job
from infimum_workers.store import JobStore

# A notice is lost while the subscription is down, so waiters also look for themselves.
_POLL_SECONDS = 1.0


class Waiting:
    def __init__(self, store: JobStore, redis_url: str) -> None:
        self._store, self._url = store, keys.for_bytes(redis_url)
        self._waiters: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self.closing = False

    async def job(self, job_id: str, tenant: str, seconds: float) -> Job:
        """The job once it has ended, or as it is when the time is up or the server stops."""
        deadline, ended = time.monotonic() + seconds, asyncio.Event()
        self._waiters[job_id].add(ended)
        try:
            while True:
                ended.clear()
                job = await run_in_threadpool(self._store.job, job_id, tenant)
                left = deadline - time.monotonic()
                if job.has_ended or left <= 0 or self.closing:
                    return job
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(ended.wait(), min(left, _POLL_SECONDS))
        finally:
            self._waiters[job_id].discard(ended)
            if not self._waiters[job_id]:
                del self._waiters[job_id]

    async def listen(self) -> None:
        """Runs until cancelled."""
        async with redis.asyncio.Redis.from_url(self._url, **keys.CONNECTION_OPTIONS) as client:
            while True:
                with contextlib.suppress(redis.RedisError, OSError):
                    async with client.pubsub(ignore_subscribe_messages=True) as notices:
                        await notices.subscribe(keys.ENDED)
                        while True:
                            if notice := await notices.get_message(timeout=_POLL_SECONDS):
                                for waiter in self._waiters.get(notice["data"].decode(), ()):
                                    waiter.set()
                await asyncio.sleep(_POLL_SECONDS)
