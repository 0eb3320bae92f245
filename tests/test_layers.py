"""Imports point down, never up."""

import ast
import subprocess
import sys

import pytest

import infimum
from infimum.compilation import KERNEL_FOLDERS
from tests.conftest import ROOT

SERVICE_LIBRARIES = ("fastapi", "starlette", "uvicorn", "celery", "kombu", "redis", "click")
FORBIDDEN = {
    "core": ("infimum_workers", "infimum_api", "infimum_cli", *SERVICE_LIBRARIES),
    "workers": ("infimum_api", "infimum_cli", "fastapi", "click"),
    "api": ("infimum_cli", "click"),
    "core/infimum/model": (
        "infimum.search",
        "infimum.settings",
        "infimum.results",
        "infimum.records",
    ),
}


def imports_under(folder):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield path, node.module


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_layer(folder):
    assert not [pair for pair in imports_under(folder) if pair[1].startswith(FORBIDDEN[folder])]


@pytest.mark.parametrize("folder", KERNEL_FOLDERS)
def test_a_kernel_uses_only_files_that_key_its_cache(folder):
    below = ("compilation", *KERNEL_FOLDERS[: KERNEL_FOLDERS.index(folder) + 1])
    allowed = tuple("infimum." + name.replace("/", ".") for name in below)
    ours = [
        pair for pair in imports_under(f"core/infimum/{folder}") if pair[1].startswith("infimum")
    ]
    assert not [pair for pair in ours if not pair[1].startswith(allowed)]


def test_the_supervisor_does_not_load_numba():
    modules = "infimum_cli.main, infimum_cli.supervisor, infimum_cli.faults, infimum_api.policy"
    script = f"import sys, {modules}; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_every_public_name_can_be_imported():
    assert all(getattr(infimum, name).__name__ == name for name in infimum.__all__)
