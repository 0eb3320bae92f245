"""Settings as `name=value`, from a command line or a model file."""

import json
from collections.abc import Sequence
from typing import Any

from infimum.model.errors import InputError, quoted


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
