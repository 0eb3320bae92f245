"""A command's file and `--set` options, as a request."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from infimum.applications.kinds import Request, read_any
from infimum.language.assignments import assigned
from infimum.model.schema import Schema
from infimum.request import SolveRequest
from infimum.settings import Settings
from infimum_cli.faults import BadInput, faults_of

AnySettings = TypeVar("AnySettings", bound=Schema)


def load_request(
    file: Path, assignments: Sequence[str], read: Callable[[Path], Request] = read_any
) -> Request:
    """`--set` overrides the settings that the file has."""
    try:
        with faults_of(file):
            request = read(file)
    except OSError as error:
        raise BadInput(f"{file}: {error.strerror}") from None
    with faults_of("--set"):
        settings = with_assignments(request.settings, assignments)
        if isinstance(settings, Settings) and not isinstance(request, SolveRequest):
            settings.refuse_a_certificate()
        return request.model_copy(update={"settings": settings})


def with_assignments(settings: AnySettings, assignments: Sequence[str]) -> AnySettings:
    return settings.parse(assigned(settings.model_dump(exclude_unset=True), assignments))
