"""Where things are in Redis, and how to reach it. docs/architecture.md gives the format."""

from typing import Any
from urllib.parse import urlsplit

import redis

FORMAT_VERSION = 1

PREFIX = "infimum:"
JOB = PREFIX + "job:"  # + id: a hash
BOXES = PREFIX + "boxes:"  # + id: a list of chunks
INDEX = PREFIX + "jobs"  # ids by serial number
SERIAL = PREFIX + "serial"
LEASES = PREFIX + "leases"  # running ids by the time their lease runs out
QUEUED = PREFIX + "queued"  # queued ids by the time their message counts as lost
WORKERS = PREFIX + "workers"  # warm workers by the time they count as gone
ENDED = PREFIX + "ended"  # a channel of ids
BROKER = PREFIX + "broker:"  # Celery's own keys
QUEUE_NAME = "jobs"

CONNECTION_OPTIONS: dict[str, Any] = {"socket_connect_timeout": 2, "socket_timeout": 10}


def check_url(url: str) -> str:
    """Raises ValueError, without repeating the URL: it may hold a password."""
    if urlsplit(url).scheme not in ("redis", "rediss", "unix"):
        raise ValueError("a Redis URL starts with redis://, rediss:// or unix://")
    redis.connection.parse_url(url)
    return url


def connect(url: str) -> redis.Redis:
    return redis.Redis.from_url(url, **CONNECTION_OPTIONS)
