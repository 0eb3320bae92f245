"""Loads a plug-in for another library when that library is imported, and not before."""

import sys
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


class _Watcher(MetaPathFinder):
    def __init__(self, host: str, plugin: str) -> None:
        self._host, self._plugin = host, plugin

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(fullname, path) if fullname == self._host else None
        if spec and spec.loader:
            loader: Any = spec.loader
            execute = loader.exec_module

            def execute_both(module: ModuleType) -> None:
                execute(module)
                import_module(self._plugin)

            loader.exec_module = execute_both
        return spec


def after_import(host: str, plugin: str) -> None:
    if host in sys.modules:
        import_module(plugin)
    else:
        sys.meta_path.insert(0, _Watcher(host, plugin))
