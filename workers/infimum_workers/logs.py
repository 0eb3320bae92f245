"""The servers' logs: a JSON object or a line of text for each event, with the id of its job."""

import contextlib
import contextvars
import logging
from collections.abc import Iterator

from pythonjsonlogger.json import JsonFormatter

_job_id: contextvars.ContextVar[str | None] = contextvars.ContextVar("job_id", default=None)


@contextlib.contextmanager
def about_job(job_id: str) -> Iterator[None]:
    previous = _job_id.set(job_id)
    try:
        yield
    finally:
        _job_id.reset(previous)


def _add_job_id(record: logging.LogRecord) -> bool:
    if job_id := _job_id.get():
        record.job_id = job_id
    return True


class _TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        job = f"job {record.job_id}: " if hasattr(record, "job_id") else ""
        return f"{self.formatTime(record, '%H:%M:%S')} {record.name}: {job}{record.message}"


def log_as_a_server(as_json: bool) -> None:
    names = {"levelname": "level", "name": "logger"}
    handler = logging.StreamHandler()
    handler.addFilter(_add_job_id)
    handler.setFormatter(
        JsonFormatter(
            "%(levelname)s %(name)s %(process)s %(message)s", rename_fields=names, timestamp=True
        )
        if as_json
        else _TextFormatter()
    )
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
    logging.getLogger("infimum").setLevel(logging.INFO)
