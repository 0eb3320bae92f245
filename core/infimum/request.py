"""A problem with its settings, as it is posted to a server or saved in a file."""

import os
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from infimum.model.errors import InputError, quoted
from infimum.model.json_text import parse_json
from infimum.model.limits import MAX_BYTES
from infimum.model.problem import Problem
from infimum.model.schema import Schema
from infimum.model.text import decode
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


def read_request(path: str | os.PathLike[str]) -> SolveRequest:
    suffix = Path(path).suffix.lower()
    if suffix in (".nl", ".bch"):
        raise InputError.at(None, f"{quoted(suffix)} files are not supported yet; use JSON")
    with open(path, "rb") as file:
        return parse_request(parse_json(decode(file.read(MAX_BYTES + 1))))


def read(path: str | os.PathLike[str]) -> Problem:
    """The problem in a JSON file. Raises InputError for a fault in it, or OSError."""
    return read_request(path).problem
