"""Why Redis did not do as it was asked, in words that say what to mend."""

import contextlib
import re
from typing import Any, Literal

import redis

Cause = Literal["full", "disk", "read-only", "loading", "password", "rights", "away"]

NEEDED_RIGHTS = (
    "~infimum:* &infimum:* +@read +@write +@scripting +@transaction +@pubsub +@connection +time"
)
# `infimum serve` sets this `maxmemory` while its disk is full.
MAXMEMORY_FOR_A_FULL_DISK = 1

# By text, since an error inside a script comes with no class of its own.
_SIGNS: dict[Cause, str] = {
    "full": r"OutOfMemoryError|\bOOM\b",
    "disk": r"MISCONF",
    "read-only": r"ReadOnlyError|READONLY|NOREPLICAS|MasterDownError",
    "loading": r"BusyLoadingError|LOADING",
    "password": r"AuthenticationError|WRONGPASS|NOAUTH",
    "rights": r"NoPermissionError|NOPERM|ACL failure|user executing the script can't",
}
_EXPLANATIONS: dict[Cause, str] = {
    "full": "Redis is full; delete jobs that you no longer need, or raise its maxmemory",
    "disk": "the disk that holds the jobs is full or cannot be written; free some space on it",
    "read-only": "Redis is read-only, as a replica is; use the primary",
    "loading": "Redis is loading its data, and will be back soon",
    "password": "Redis refuses the user name or password in its URL",
    "rights": f"an ACL of Redis denies this; its user needs the rights {NEEDED_RIGHTS}",
    "away": "Redis cannot be reached",
}


def cause_of(error: redis.RedisError) -> Cause:
    text = f"{type(error).__name__} {error}"
    return next((cause for cause, sign in _SIGNS.items() if re.search(sign, text)), "away")


def explain(error: redis.RedisError, client: Any) -> str:
    cause = cause_of(error)
    with contextlib.suppress(redis.RedisError):
        if cause == "full" and client.info("memory")["maxmemory"] == MAXMEMORY_FOR_A_FULL_DISK:
            cause = "disk"
    if cause == "away" and isinstance(error, redis.ResponseError):
        return "Redis refused a command, which the server's log names"
    return _EXPLANATIONS[cause]
