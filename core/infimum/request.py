"""A problem with its settings, as it is posted to a server or saved in a file."""

import os
import re
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from infimum.language.formats.minibex import read_minibex
from infimum.language.formats.nl import read_nl
from infimum.language.json_text import parse_json
from infimum.language.text import decode
from infimum.model.limits import MAX_BYTES, MAX_NAME_LENGTH
from infimum.model.problem import Problem
from infimum.model.schema import Schema
from infimum.settings import Settings


class SolveRequest(Schema):
    """A problem, and how to solve it."""

    problem: Problem
    settings: Settings = Field(default_factory=lambda: Settings())

    @field_validator("settings", mode="before")
    @classmethod
    def _null_means_defaults(cls, settings: Any) -> Any:
        return {} if settings is None else settings


def parse_request(document: Any) -> SolveRequest:
    """Takes a whole request, or a problem alone."""
    if isinstance(document, dict) and "problem" in document:
        return SolveRequest.parse(document)
    return SolveRequest(problem=Problem.parse(document))


def parse_file(
    name: str,
    data: bytes,
    columns: bytes | None = None,
    rows: bytes | None = None,
) -> SolveRequest:
    """The name's suffix tells the format; failing that, the contents do."""
    suffix = Path(name).suffix.lower()
    if suffix not in (".json", ".nl", ".bch"):
        suffix = _guess_suffix(data)
    if suffix == ".json":
        return parse_request(parse_json(decode(data)))
    problem = read_nl(data, columns, rows).problem if suffix == ".nl" else read_minibex(data)
    problem.name = Path(name).stem.encode(errors="replace").decode()[:MAX_NAME_LENGTH] or None
    return SolveRequest(problem=problem)


def _guess_suffix(data: bytes) -> str:
    start = data[:2].decode("latin-1") if re.match(rb"b\d", data) else decode(data).lstrip()
    if re.match(r"[gb]\d", start):
        return ".nl"
    return ".bch" if re.match(r"/[/*]|constants\b|variables\b", start, re.IGNORECASE) else ".json"


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Just enough of a file to tell that it is too large."""
    with open(path, "rb") as file:
        return file.read(MAX_BYTES + 1)


def names_beside(path: Path) -> tuple[bytes | None, bytes | None]:
    """The `.col` and `.row` files of an `.nl` file, where they exist."""
    columns, rows = (
        read_bytes(other) if (other := path.with_suffix(suffix)).is_file() else None
        for suffix in (".col", ".row")
    )
    return columns, rows


def read_request(path: str | os.PathLike[str]) -> SolveRequest:
    data, path = read_bytes(path), Path(path)
    return parse_file(
        path.name, data, *(names_beside(path) if path.suffix.lower() == ".nl" else (None, None))
    )


def read(path: str | os.PathLike[str]) -> Problem:
    """The problem in a `.json`, `.nl` or `.bch` file. Raises InputError for a fault, or OSError."""
    return read_request(path).problem
