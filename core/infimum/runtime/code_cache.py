"""The files in which machine code is kept between runs.

Each begins with a digest of its contents and of all that they were made from and for. So a file
that is damaged, or that stands under another's name, counts as missing.
"""

import contextlib
import fcntl
import functools
import hashlib
import os
import sys
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import llvmlite
import numpy as np
import platformdirs

from infimum.runtime.processor import describe_processor

_DIGEST_BYTES = 32
_LONGEST_WAIT_SECONDS = 60  # for another process, which may be suspended or short of a core


class CacheFile:
    def __init__(self, name: str, *identity: str) -> None:
        """`identity` is all else that the contents depend on, besides this machine."""
        self._key = hashlib.sha256(repr((_platform(), name, identity)).encode()).digest()
        self.path = cache_folder() / f"{name}.{self._key.hex()[:24]}"

    def read(self) -> bytes | None:
        try:
            data = self.path.read_bytes()
        except OSError:
            return None
        digest, contents = data[:_DIGEST_BYTES], data[_DIGEST_BYTES:]
        return contents if digest == self._digest(contents) else None

    def write(self, contents: bytes) -> None:
        """A reader sees all of it or none. If it cannot be written, it is only made again."""
        draft = Path(f"{self.path}.{os.urandom(8).hex()}.draft")
        with contextlib.suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(self._digest(contents) + contents)
                draft.replace(self.path)
            finally:
                draft.unlink(missing_ok=True)

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Waits while another is making it. That saves work, and nothing else relies on it."""
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):
                self.path.parent.mkdir(parents=True, exist_ok=True)
                lock = stack.enter_context(open(f"{self.path}.lock", "wb")).fileno()
                given_up_at = time.monotonic() + _LONGEST_WAIT_SECONDS
                while not _takes(lock) and time.monotonic() < given_up_at:
                    time.sleep(0.05)
                stack.callback(fcntl.flock, lock, fcntl.LOCK_UN)  # a forked child may have it open
            yield

    def _digest(self, contents: bytes) -> bytes:
        return hashlib.sha256(self._key + contents).digest()


def _takes(lock: int) -> bool:
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def cache_folder() -> Path:
    root = os.environ.get("INFIMUM_CACHE_DIR") or platformdirs.user_cache_dir("infimum")
    return Path(root, _platform()[:16])


def can_be_written() -> bool:
    with contextlib.suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
    return os.access(cache_folder(), os.W_OK)


@functools.cache
def _platform() -> str:
    """The processor, the compilers, and the layout of the objects that an entry reads."""
    numba = find_spec("numba")  # its version, without the time that importing it takes
    assert numba
    assert numba.origin
    compilers = Path(numba.origin).with_name("_version.py").read_bytes(), llvmlite.__version__
    layouts = sys.implementation.cache_tag, sys.abiflags, np.__version__.partition(".")[0]
    return hashlib.sha256(repr((describe_processor(), compilers, layouts)).encode()).hexdigest()
