"""`infimum serve`: starts the parts, restarts one that dies, and stops them all in order."""

import contextlib
import functools
import logging
import os
import signal
import socket
import sys
import threading
import time
from pathlib import Path

import click
import redis

from infimum_cli.disk import DiskWatch, mend_append_only_files
from infimum_cli.embedded import embedded_valkey, why_not_started
from infimum_cli.parts import Guardian, Part
from infimum_cli.parts import stop as stop_parts
from infimum_workers.keys import PROBE, connect
from infimum_workers.refusals import cause_of, explain

logger = logging.getLogger("infimum")

_OUTSIDE_REDIS_SECONDS = 5.0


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
        guardian = stack.enter_context(contextlib.closing(Guardian()))
        storage: list[Part] = []
        disk = None
        if redis_url is None:
            valkey = stack.enter_context(embedded_valkey(data_dir))
            redis_url, disk = valkey.url, DiskWatch(data_dir, valkey.url)
            disk.look()
            mend = functools.partial(mend_append_only_files, data_dir)
            storage.append(Part("embedded Valkey", valkey.command, {}, [valkey.lock], mend))
            stack.callback(stop_parts, storage)
            guardian.guard([], storage)
            while _redis_fault(redis_url) and not stop.wait(0.02):
                if storage[0].process.poll() is not None:
                    raise click.ClickException(why_not_started(data_dir, disk.is_full))
            logger.info("jobs are stored in %s", data_dir)
        else:
            _await_outside_redis(redis_url, stop)

        command, port = [sys.executable, "-P", "-m", "infimum_cli"], listener.fileno()
        for_api = os.environ | variables | {"INFIMUM_REDIS_URL": redis_url}
        # Workers run the operator's evaluators, which have no use for the keys.
        for_workers = {name: value for name, value in for_api.items() if name != "INFIMUM_API_KEYS"}
        parts: list[Part] = []
        stack.callback(stop_parts, parts)
        parts.append(Part("API", [*command, "api", f"--socket-fd={port}"], for_api, [port]))
        parts.extend(Part("worker", [*command, "worker"], for_workers) for _ in range(workers))
        guardian.guard(parts, storage)
        while not stop.wait(0.2):
            if disk:
                disk.look()
            for part in storage + parts:
                part.restart_if_dead(is_excused=bool(disk and disk.is_full))
            guardian.guard(parts, storage)
        logger.info("stopping")


def _await_outside_redis(url: str, stop: threading.Event) -> None:
    """One that is loading its data gets all the time that it needs."""
    deadline = time.monotonic() + _OUTSIDE_REDIS_SECONDS
    while (fault := _redis_fault(url)) and not stop.wait(0.2):
        if time.monotonic() > deadline and cause_of(fault) != "loading":
            cause = explain(fault, connect(url))
            raise click.ClickException(f"cannot use the Redis at --redis-url: {cause} ({fault})")


def _redis_fault(url: str) -> redis.RedisError | None:
    """A read, since Redis may refuse a ping while its disk is full."""
    try:
        with connect(url) as client:
            client.exists(PROBE)
    except redis.RedisError as error:
        return error
    return None
