"""Fingerprints of the source that a kernel is compiled from."""

import functools
import hashlib
import os
import re

_ROOT = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_IMPORT = re.compile(rb"from (infimum[\w.]*) import (\([^)]*\)|.*)")


@functools.cache
def source_hash(module: str) -> str:
    """Of all that its kernels can call, as each file was when it was first read."""
    digests = (_read(each)[0] for each in sorted(modules_behind(module)))
    return hashlib.sha256(b"".join(digests)).hexdigest()


def is_unchanged(module: str) -> bool:
    """An upgrade may replace the files under a process that has imported only some of them."""
    try:
        return all(_read(each) == _read.__wrapped__(each) for each in modules_behind(module))
    except OSError:
        return False


def modules_behind(module: str) -> set[str]:
    """It, and all of ours that it imports, directly or not. So a kernel can call nothing else."""
    found, pending = set(), [module]
    while pending:
        if (each := pending.pop()) not in found:
            found.add(each)
            pending += _read(each)[1]
    return found


@functools.cache
def has_source(module: str) -> bool:
    return os.path.isfile(_file_of(module))


def _file_of(module: str) -> str:
    return f"{_ROOT}/{module.replace('.', '/')}.py"


@functools.cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """A module's digest and its imports. A pattern finds them far sooner than a parser would."""
    with open(_file_of(module), "rb") as file:
        source, imported = file.read(), []
    for found, names in _IMPORT.findall(source):
        if has_source(place := found.decode()):
            imported.append(place)
        else:
            members = re.findall(r"\w[\w ]*", re.sub("#.*", "", names.decode()))
            imported += filter(has_source, (f"{place}.{each.split()[0]}" for each in members))
    return hashlib.sha256(source).digest(), imported
