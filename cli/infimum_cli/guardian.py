"""Stops the parts of `infimum serve` if their supervisor is killed outright, on any system.

It reads lines of `stage pid`. When its input ends, it stops each stage in turn, lowest first.
"""

import contextlib
import os
import signal
import sys
import time
from collections import defaultdict

import psutil

GRACE_SECONDS = 10.0


def _runs(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _stop(leaders: list[psutil.Process]) -> None:
    leaders = [leader for leader in leaders if _runs(leader)]
    for leader in leaders:
        with contextlib.suppress(psutil.Error, OSError):
            leader.terminate()
            os.killpg(leader.pid, signal.SIGCONT)
    deadline = time.monotonic() + GRACE_SECONDS
    while any(map(_runs, leaders)) and time.monotonic() < deadline:
        time.sleep(0.05)
    for leader in leaders:
        with contextlib.suppress(OSError):
            os.killpg(leader.pid, signal.SIGKILL)


def _guard() -> None:
    stages: defaultdict[int, list[psutil.Process]] = defaultdict(list)
    for line in sys.stdin:
        stage, pid = map(int, line.split())
        with contextlib.suppress(psutil.Error):
            stages[stage] = [*filter(_runs, stages[stage]), psutil.Process(pid)]
    for stage in sorted(stages):
        _stop(stages[stage])


if __name__ == "__main__":
    _guard()
