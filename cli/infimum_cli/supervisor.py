"""`infimum serve`: starts the parts, restarts one that dies, and stops them all in order."""

import contextlib
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path

import click
import redis
from celery.platforms import set_pdeathsig

from infimum_cli.embedded import embedded_valkey
from infimum_workers.keys import connect

logger = logging.getLogger("infimum")

_GRACE_SECONDS = 10.0
_RESTART_SECONDS = 1.0
_MOST_QUICK_DEATHS = 5
_QUICK_SECONDS = 10.0
_OUTSIDE_REDIS_SECONDS = 5.0


class Part:
    """A child in a process group of its own, so that Ctrl-C reaches only the supervisor."""

    def __init__(
        self, name: str, command: list[str], environment: dict[str, str], files: Sequence[int] = ()
    ) -> None:
        self.name, self._command, self._files = name, command, files
        self._environment = environment
        self._quick_deaths = 0
        self._start()

    def _start(self) -> None:
        self._started = time.monotonic()
        self.process = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            pass_fds=self._files,
            start_new_session=True,
            preexec_fn=lambda: set_pdeathsig("SIGTERM"),  # should the supervisor be killed outright
        )

    def restart_if_dead(self) -> None:
        lifetime = time.monotonic() - self._started
        if self.process.poll() is None or lifetime < _RESTART_SECONDS:
            return
        self._quick_deaths = self._quick_deaths + 1 if lifetime < _QUICK_SECONDS else 0
        if self._quick_deaths > _MOST_QUICK_DEATHS:
            raise click.ClickException(f"the {self.name} keeps exiting")
        logger.warning(
            "the %s exited with code %s; restarting it", self.name, self.process.returncode
        )
        self.kill_group()
        self._start()

    def kill_group(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def _stop(parts: Sequence[Part]) -> None:
    for part in parts:
        part.process.terminate()
    deadline = time.monotonic() + _GRACE_SECONDS
    for part in parts:
        with contextlib.suppress(subprocess.TimeoutExpired):
            part.process.wait(max(deadline - time.monotonic(), 0))
        part.kill_group()


def supervise(
    listener: socket.socket,
    data_dir: Path,
    redis_url: str | None,
    workers: int,
    variables: dict[str, str],
) -> None:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stop.set())

    # The stack unwinds in reverse: workers hand their jobs back while Valkey is still there.
    with contextlib.ExitStack() as stack:
        storage: list[Part] = []
        if redis_url is None:
            valkey = stack.enter_context(embedded_valkey(data_dir))
            redis_url = valkey.url
            storage.append(Part("embedded Valkey", valkey.command, {}))
            stack.callback(_stop, storage)
            while _redis_fault(redis_url) and not stop.wait(0.02):
                if storage[0].process.poll() is not None:
                    raise click.ClickException(f"Valkey did not start; see {valkey.log}")
            logger.info("jobs are stored in %s", data_dir)
        else:
            deadline = time.monotonic() + _OUTSIDE_REDIS_SECONDS
            while (fault := _redis_fault(redis_url)) and not stop.wait(0.2):
                if time.monotonic() > deadline:
                    raise click.ClickException(f"cannot use the Redis at --redis-url: {fault}")

        command, port = [sys.executable, "-P", "-m", "infimum_cli"], listener.fileno()
        for_api = os.environ | variables | {"INFIMUM_REDIS_URL": redis_url}
        # Workers run the operator's evaluators, which have no use for the keys.
        for_workers = {name: value for name, value in for_api.items() if name != "INFIMUM_API_KEYS"}
        parts: list[Part] = []
        stack.callback(_stop, parts)
        parts.append(Part("API", [*command, "api", f"--socket-fd={port}"], for_api, [port]))
        parts.extend(Part("worker", [*command, "worker"], for_workers) for _ in range(workers))
        while not stop.wait(0.2):
            for part in storage + parts:
                part.restart_if_dead()
        logger.info("stopping")


def _redis_fault(url: str) -> str | None:
    try:
        with connect(url) as client:
            client.ping()
    except redis.RedisError as error:
        return str(error)
    return None
