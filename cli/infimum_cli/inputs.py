"""A command's file and `--set` options, as a request."""

import contextlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from infimum.model.errors import InputError, quoted
from infimum.request import SolveRequest, read_request
from infimum.settings import Settings


class BadInput(click.ClickException):
    exit_code = 2


@contextlib.contextmanager
def faults_of(source: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise BadInput("\n".join(f"{source}: {fault}" for fault in error.faults)) from None


def load_request(file: Path, assignments: Sequence[str]) -> SolveRequest:
    """`--set` overrides the settings that the file has."""
    try:
        with faults_of(file):
            request = read_request(file)
    except OSError as error:
        raise BadInput(f"{file}: {error.strerror}") from None
    with faults_of("--set"):
        request.settings = with_assignments(request.settings, assignments)
    return request


def with_assignments(settings: Settings, assignments: Sequence[str]) -> Settings:
    """A value is JSON, or else text. A name with dots reaches into an object."""
    fields = settings.model_dump(exclude_unset=True)
    for assignment in assignments:
        path, is_assigned, text = assignment.partition("=")
        if not is_assigned:
            raise InputError.at(None, f"expected NAME=VALUE, found {quoted(assignment)}")
        *parents, name = path.strip().split(".")
        target = fields
        for parent in parents:
            if not isinstance(target.get(parent), dict):
                target[parent] = {}
            target = target[parent]
        target[name] = _value(text.strip())
    return Settings.parse(fields)


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text
