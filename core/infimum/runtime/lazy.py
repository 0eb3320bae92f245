"""Modules that are slow to import, and that most runs never use."""

from importlib import import_module
from typing import Any

from infimum.runtime.watch import off_the_clock


class _LazyModule:
    def __init__(self, name: str) -> None:
        self.__name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):  # as `inspect` and `doctest` ask of every global
            raise AttributeError(attribute)
        with off_the_clock():
            value = vars(self)[attribute] = getattr(import_module(self.__name), attribute)
        return value


def lazy_module(name: str) -> Any:
    """Stands for another library's module, and imports it when an attribute is first read."""
    return _LazyModule(name)


sparse: Any = lazy_module("scipy.sparse")
sparse_linalg: Any = lazy_module("scipy.sparse.linalg")
qdldl: Any = lazy_module("qdldl")
