"""What a worker shares with its children: its options, the order to stop, and their pulses."""

import contextlib
import ctypes
import logging
import os
import signal
from dataclasses import dataclass, field
from typing import Any

from billiard.sharedctypes import RawArray

logger = logging.getLogger("infimum.worker")

CHILDREN = 2
_LOOKS_UNTIL_UNREADY = 3


def _shared(count: int) -> Any:
    return field(default_factory=lambda: RawArray(ctypes.c_int64, count))


@dataclass
class Pool:
    """It reaches a child by fork, or by pickle under spawn."""

    worker: str
    redis_url: str
    saving_seconds: float
    lease_seconds: float
    logs_as_json: bool
    parent: int = field(default_factory=os.getpid)
    stopping: Any = _shared(1)  # noqa: RUF009
    pids: Any = _shared(CHILDREN)  # noqa: RUF009
    pulses: Any = _shared(CHILDREN)  # noqa: RUF009


class Pulses:
    """Counts looks, not seconds, so that a pause of the whole machine condemns no child."""

    def __init__(self, pool: Pool, looks_until_frozen: float) -> None:
        self._pool, self._looks_until_frozen = pool, looks_until_frozen
        self._last = [0] * CHILDREN
        self._missed = [_LOOKS_UNTIL_UNREADY] * CHILDREN

    def look(self, children: set[int]) -> bool:
        """Whether some child would take a job. A frozen one is killed, for Celery to replace."""
        for index, pid in enumerate(self._pool.pids):
            pulse = self._pool.pulses[index]
            if pid not in children:
                self._missed[index] = _LOOKS_UNTIL_UNREADY
            else:
                self._missed[index] = self._missed[index] + 1 if pulse == self._last[index] else 0
            self._last[index] = pulse
            if self._missed[index] > _LOOKS_UNTIL_UNREADY + self._looks_until_frozen:
                logger.warning("child %d is frozen; replacing it", pid)
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        return min(self._missed) < _LOOKS_UNTIL_UNREADY
