"""Keeps the embedded Valkey's files usable on a full disk and after a power cut."""

import contextlib
import logging
import os
import shutil
import time
from pathlib import Path
from typing import Any

import click
import redis

from infimum_workers.keys import connect
from infimum_workers.refusals import MAXMEMORY_FOR_A_FULL_DISK

logger = logging.getLogger("infimum")

_RESERVE_BYTES = 16 * 2**20
_LEAST_FREE_BYTES = 8 * 2**20
_REWRITE_SECONDS = 2.0
_BLOCK_BYTES = 2**20


class DiskWatch:
    """Valkey exits when a write fails. So it is told to act as if full while there is still room.

    A reserve file then makes way, so that users can go on reading, cancelling and deleting.
    """

    def __init__(self, folder: Path, url: str) -> None:
        self._folder, self._reserve = folder, folder / "reserve"
        self._valkey: Any = connect(f"{url}?socket_timeout=0.5")
        self._rewrite_due, self._is_limited = 0.0, False
        self.is_full = False

    def look(self) -> None:
        try:
            free = shutil.disk_usage(self._folder).free
        except OSError:  # the folder is gone, but Valkey still has its files open
            return
        if free < _LEAST_FREE_BYTES and not self.is_full:
            logger.error("the disk that holds %s is full; new jobs are refused", self._folder)
            self.is_full = self._is_limited = True
            self._reserve.unlink(missing_ok=True)
        elif free > _RESERVE_BYTES + 2 * _LEAST_FREE_BYTES and not self._reserve.exists():
            if self.is_full:
                logger.info("the disk has room again")
            self.is_full = False
            with contextlib.suppress(OSError):
                self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # zeros may take no room
        if self._is_limited:
            with contextlib.suppress(redis.RedisError):
                self._tell_valkey(free)

    def _tell_valkey(self, free: int) -> None:
        self._valkey.config_set("maxmemory", MAXMEMORY_FOR_A_FULL_DISK if self.is_full else 0)
        self._is_limited = self.is_full
        if self.is_full and time.monotonic() > self._rewrite_due:
            self._rewrite_due = time.monotonic() + _REWRITE_SECONDS
            # Only a rewrite gives back the room of deleted jobs, and it needs room for the rest.
            facts = self._valkey.info()
            needed = facts["used_memory_dataset"] + _BLOCK_BYTES
            if needed < free and needed + _BLOCK_BYTES < facts.get("aof_current_size", 0):
                self._valkey.bgrewriteaof()


def mend_append_only_files(folder: Path) -> None:
    """Cuts off the zeros that a power cut leaves. Valkey itself drops a last, partial command."""
    for path in folder.glob("appendonlydir/*.incr.aof"):
        try:
            size = path.stat().st_size
            if (length := _length_without_zeros(path, size)) < size:
                copy = folder / f"{path.name}.damaged-{time.time_ns() // 10**6}"
                shutil.copyfile(path, copy)
                os.truncate(path, length)
                logger.warning("%s ended in zeros, now removed; a copy is in %s", path, copy)
        except OSError as error:
            raise click.ClickException(f"cannot mend {path}: {error.strerror}") from None


def _length_without_zeros(path: Path, end: int) -> int:
    with path.open("rb") as file:
        while end:
            start = file.seek(max(end - _BLOCK_BYTES, 0))
            if kept := len(file.read(end - start).rstrip(b"\0")):
                return start + kept
            end = start
    return 0
