"""The record of every job. Celery only delivers ids: what is true of a job is here."""

import json
import uuid
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

import numpy as np
import redis

from infimum.results import BoxSet, Outcome, Progress
from infimum_workers import keys, scripts
from infimum_workers.jobs import Job, JobState

_CHUNK_BYTES = 2**18
_UPLOAD_SECONDS = 3600
_TIMES = ("created_at", "started_at", "finished_at")
_JOB_FIELDS = ("format", "kind", "name", "state", "progress", "error", *_TIMES)
_END = np.dtype("<f8")


class UnknownJobError(LookupError):
    pass


class NewerFormatError(RuntimeError):
    pass


class Claim(NamedTuple):
    """A worker's hold on a job. Writes are refused once the job has another owner."""

    job_id: str
    owner: str
    request: str
    queue_seconds: float
    kind: str


class JobStore:
    """Its methods raise `redis.RedisError` while Redis is away."""

    def __init__(self, url: str) -> None:
        self.redis: Any = keys.connect(url)
        self._scripts: dict[str, Any] = {}

    def _run(self, script: str, *arguments: Any) -> Any:
        if script not in self._scripts:
            self._scripts[script] = self.redis.register_script(script)
        return self._scripts[script](args=arguments)

    def create(self, kind: str, name: str | None, request: str) -> Job:
        job_id = uuid.uuid4().hex
        named = () if name is None else ("name", name)
        self._run(scripts.CREATE, job_id, "kind", kind, "request", request, *named)
        return self.job(job_id)

    def job(self, job_id: str) -> Job:
        return _to_job(job_id, self.redis.hmget(keys.JOB + job_id, _JOB_FIELDS))

    def page(self, before: int | None, limit: int) -> tuple[list[Job], int | None]:
        """Jobs from the newest back, and the cursor of the next page."""
        newest = "+inf" if before is None else f"({before}"
        entries = self.redis.zrevrangebyscore(keys.INDEX, newest, "-inf", 0, limit + 1, True)
        ids = [job_id.decode() for job_id, _ in entries[:limit]]
        with self.redis.pipeline(transaction=False) as pipeline:
            for job_id in ids:
                pipeline.hmget(keys.JOB + job_id, _JOB_FIELDS)
            records = zip(ids, pipeline.execute(), strict=True)
        jobs = [_to_job(job_id, record) for job_id, record in records if _is_readable(record[0])]
        return jobs, int(entries[limit - 1][1]) if len(entries) > limit else None

    def result_json(self, job_id: str) -> bytes | None:
        version, result = self.redis.hmget(keys.JOB + job_id, "format", "result")
        _check_format(job_id, version)
        return result

    def boxes(
        self, job_id: str, start: int, limit: int, most_sides: int
    ) -> tuple[BoxSet, int] | None:
        """Some of a result's boxes and the number of them all, or None while there is no result."""
        version, names, total = self.redis.hmget(keys.JOB + job_id, "format", "names", "box_count")
        _check_format(job_id, version)
        if names is None:
            return None
        names = json.loads(names)
        box_bytes = 2 * _END.itemsize * len(names)
        count = max(min(limit, max(most_sides // len(names), 1), int(total) - start), 0)
        first, skip = divmod(start * box_bytes, _CHUNK_BYTES)
        last = ((start + count) * box_bytes - 1) // _CHUNK_BYTES
        data = b"".join(self.redis.lrange(keys.BOXES + job_id, first, last)) if count else b""
        if count and not data:
            raise UnknownJobError(job_id)  # deleted a moment ago
        ends = np.frombuffer(data[skip : skip + count * box_bytes], _END)
        return BoxSet(names, ends.reshape(count, len(names), 2)), int(total)

    def cancel(self, job_id: str) -> None:
        self._run(scripts.CANCEL, job_id)

    def delete(self, job_id: str) -> None:
        if not self._run(scripts.DELETE, job_id):
            raise UnknownJobError(job_id)

    def warm_workers(self) -> int:
        return int(self._run(scripts.COUNT_WORKERS))

    def claim(self, job_id: str) -> Claim | None:
        owner = uuid.uuid4().hex
        reply = self._run(scripts.CLAIM, job_id, owner)
        if not reply:
            return None
        return Claim(job_id, owner, reply[0].decode(), max(float(reply[1]), 0.0), reply[2].decode())

    def renew(self, claim: Claim, progress: Progress | None) -> Literal["go on", "cancel", "lost"]:
        news = progress.model_dump_json() if progress else ""
        return self._run(scripts.RENEW, claim.job_id, claim.owner, news).decode()

    def release(self, claim: Claim) -> None:
        self._run(scripts.RELEASE, claim.job_id, claim.owner)

    def finish(self, claim: Claim, state: JobState, result: Outcome) -> None:
        """Safe to repeat. The boxes go up under a name of their own, then all appears at once."""
        assert result.boxes is not None
        upload = f"{keys.BOXES}{claim.job_id}:{uuid.uuid4().hex}"
        data = result.boxes.ends.astype(_END, copy=False).tobytes()
        for start in range(0, len(data), _CHUNK_BYTES):
            with self.redis.pipeline() as pipeline:
                pipeline.rpush(upload, data[start : start + _CHUNK_BYTES])
                pipeline.expire(upload, _UPLOAD_SECONDS).llen(upload)
                if pipeline.execute()[-1] != start // _CHUNK_BYTES + 1:
                    raise redis.ConnectionError("a chunk of boxes was lost or sent twice")
        fields = {
            "result": result.model_dump_json(),
            "progress": result.metrics.history[-1].model_dump_json(),
            "names": json.dumps(result.boxes.names),
            "box_count": len(result.boxes),
        }
        pairs = (item for pair in fields.items() for item in pair)
        self._run(scripts.FINISH, claim.job_id, claim.owner, state, upload, *pairs)

    def fail(self, claim: Claim, error: str) -> None:
        self._run(scripts.FINISH, claim.job_id, claim.owner, "failed", keys.BOXES, "error", error)

    def patrol(self, worker: str) -> list[str]:
        """Called by every warm worker each second. Returns the jobs that need a new message."""
        return [job_id.decode() for job_id in self._run(scripts.PATROL, worker)]

    def sign_off(self, worker: str) -> None:
        self.redis.zrem(keys.WORKERS, worker)


def _is_readable(version: bytes | None) -> bool:
    return version is not None and int(version) <= keys.FORMAT_VERSION


def _check_format(job_id: str, version: bytes | None) -> None:
    if version is None:
        raise UnknownJobError(job_id)
    if not _is_readable(version):
        raise NewerFormatError(
            f"the job is stored in format {int(version)}, by a newer release; this one reads "
            f"formats up to {keys.FORMAT_VERSION}"
        )


def _to_job(job_id: str, values: list[bytes | None]) -> Job:
    _check_format(job_id, values[0])
    fields: dict[str, Any] = {
        name: None if value is None else value.decode()
        for name, value in zip(_JOB_FIELDS[1:], values[1:], strict=True)
    }
    for name in _TIMES:
        fields[name] = fields[name] and datetime.fromtimestamp(float(fields[name]), UTC)
    fields["progress"] = fields["progress"] and Progress.model_validate_json(fields["progress"])
    return Job(id=job_id, **fields)
