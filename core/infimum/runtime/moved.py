"""Finds the classes that an earlier release's pickles name, in the modules where they are now."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "infimum.interval.scalar": "infimum.operators.scalar",
    "infimum.local.evaluators": "infimum.methods.alspg.evaluators",
    "infimum.simplex.study": "infimum.applications.simplex_study",
    "infimum.simplex.study_schema": "infimum.applications.simplex_study_schema",
    "infimum.tracing": "infimum.language.tracing.symbols",
}
_FORMER_PACKAGES = {"infimum.local", "infimum.simplex"}


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if fullname in _MOVED or fullname in _FORMER_PACKAGES:
            return ModuleSpec(fullname, self, is_package=fullname in _FORMER_PACKAGES)
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in _MOVED:
            sys.modules[module.__name__] = import_module(_MOVED[module.__name__])


def find_moved_modules() -> None:
    sys.meta_path.append(_Finder())
