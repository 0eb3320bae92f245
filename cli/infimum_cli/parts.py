"""The processes of `infimum serve`."""

import contextlib
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence

import click

from infimum_cli import guardian

logger = logging.getLogger("infimum")

_RESTART_SECONDS = 1.0
_MOST_QUICK_DEATHS = 5
_QUICK_SECONDS = 10.0
# Signals that come from outside, unlike a crash: they do not show that a part cannot run.
_KILLED = (-signal.SIGKILL, -signal.SIGTERM, 0)


class Part:
    """A child in a process group of its own, so that Ctrl-C reaches only the supervisor."""

    def __init__(
        self,
        name: str,
        command: list[str],
        environment: dict[str, str],
        files: Sequence[int] = (),
        before_start: Callable[[], None] = lambda: None,
    ) -> None:
        self.name, self._command, self._files = name, command, files
        self._environment, self._before_start = environment, before_start
        self._quick_deaths = 0
        self._orphans: dict[int, float] = {}  # groups that lost their leader, and their deadlines
        self._start()

    def _start(self) -> None:
        self._before_start()
        self._started = time.monotonic()
        self.process = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            pass_fds=self._files,
            start_new_session=True,
        )

    def restart_if_dead(self, is_excused: bool = False) -> None:
        """A dead worker's children get the time to hand their jobs back."""
        now = time.monotonic()
        self._orphans = {
            group: deadline
            for group, deadline in self._orphans.items()
            if _signal_group(group, signal.SIGKILL if now > deadline else 0) and now <= deadline
        }
        lifetime = now - self._started
        if self.process.poll() is None or lifetime < _RESTART_SECONDS:
            return
        code = self.process.returncode
        is_quick = lifetime < _QUICK_SECONDS and not is_excused and code not in _KILLED
        self._quick_deaths = self._quick_deaths + 1 if is_quick else 0
        if self._quick_deaths > _MOST_QUICK_DEATHS:
            raise click.ClickException(f"the {self.name} keeps exiting")
        logger.warning("the %s exited with code %s; restarting it", self.name, code)
        self._orphans[self.process.pid] = now + guardian.GRACE_SECONDS
        self._start()

    def kill_groups(self) -> None:
        for group in (self.process.pid, *self._orphans):
            _signal_group(group, signal.SIGKILL)
        self.process.wait()


def _signal_group(group: int, number: int) -> bool:
    try:
        os.killpg(group, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True


def stop(parts: Sequence[Part]) -> None:
    for part in parts:
        part.process.terminate()
        part.process.send_signal(signal.SIGCONT)
    deadline = time.monotonic() + guardian.GRACE_SECONDS
    for part in parts:
        with contextlib.suppress(subprocess.TimeoutExpired):
            part.process.wait(max(deadline - time.monotonic(), 0))
        part.kill_groups()


class Guardian:
    """The supervisor's end of `infimum_cli.guardian`."""

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self._known: set[int] = set()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", guardian.__name__],
            stdin=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )

    def guard(self, *stages: Sequence[Part]) -> None:
        if self._process.poll() is not None:
            self._start()
        pids = {part.process.pid: stage for stage, parts in enumerate(stages) for part in parts}
        news = "".join(f"{stage} {pid}\n" for pid, stage in pids.items() if pid not in self._known)
        self._known = set(pids)
        assert self._process.stdin
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(news.encode())

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
