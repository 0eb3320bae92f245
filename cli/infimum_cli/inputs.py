"""A command's file and `--set` options, as a request."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from infimum.applications.kinds import Request, read_any
from infimum.model.errors import InputError, quoted
from infimum.model.schema import Schema
from infimum_cli.faults import BadInput, faults_of

AnySettings = TypeVar("AnySettings", bound=Schema)


def load_request(file: Path, assignments: Sequence[str]) -> Request:
    """`--set` overrides the settings that the file has."""
    try:
        with faults_of(file):
            request = read_any(file)
    except OSError as error:
        raise BadInput(f"{file}: {error.strerror}") from None
    with faults_of("--set"):
        return request.model_copy(
            update={"settings": with_assignments(request.settings, assignments)}
        )


def with_assignments(settings: AnySettings, assignments: Sequence[str]) -> AnySettings:
    return settings.parse(assigned(settings.model_dump(exclude_unset=True), assignments))


def assigned(fields: dict[str, Any], assignments: Sequence[str]) -> dict[str, Any]:
    """A value is JSON, or else text. A name with dots reaches into an object."""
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
    return fields


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text
