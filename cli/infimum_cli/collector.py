"""Keeps Python's garbage collector away from modules, which live as long as the command."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def importing_for_good() -> Iterator[None]:
    """Going over them, as they load and again at exit, takes a fifth of a short run."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
