"""The kinds of job: each one's request, result and plan."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, NamedTuple

from infimum.applications.conformations import plan_conformation, set_up_conformation
from infimum.applications.location_schema import LocationRequest, LocationResult
from infimum.applications.locations import plan_locations
from infimum.applications.molecule_schema import ConformationRequest, ConformationResult
from infimum.applications.simplex_study import plan_study
from infimum.applications.simplex_study_schema import StudyRequest, StudyResult
from infimum.jobs.engine import Plan
from infimum.jobs.preparing import SetUp
from infimum.language.builder import build_model
from infimum.language.json_text import parse_json
from infimum.language.text import decode
from infimum.request import SolveRequest, parse_request, read_bytes, read_request
from infimum.results import Outcome, Result
from infimum.solving import plan_search

JobKind = Literal["solve", "locations", "conformation", "simplex_study"]
Request = SolveRequest | LocationRequest | ConformationRequest | StudyRequest


class Kind(NamedTuple):
    request: type[Request]
    result: type[Outcome]
    plan: Callable[[Any], Plan[Any]]
    route: str
    marks: tuple[str, ...] = ()  # fields by which a file is known to hold one


def _plan_solve(request: SolveRequest) -> Plan[Result]:
    return plan_search(build_model(request.problem), request.settings)


KINDS: dict[JobKind, Kind] = {
    "solve": Kind(SolveRequest, Result, _plan_solve, "solves"),
    "locations": Kind(
        LocationRequest, LocationResult, plan_locations, "locations", ("polygons", "generator")
    ),
    "conformation": Kind(
        ConformationRequest,
        ConformationResult,
        plan_conformation,
        "conformations",
        ("molecule", "chain"),
    ),
    "simplex_study": Kind(
        StudyRequest, StudyResult, plan_study, "simplex-studies", ("dimension", "epsilon")
    ),
}


def kind_of(request: Request) -> Kind:
    return next(kind for kind in KINDS.values() if isinstance(request, kind.request))


def set_up_of(request: Request) -> SetUp:
    if isinstance(request, ConformationRequest):
        return set_up_conformation(request)
    return SetUp(lambda: kind_of(request).plan(request), request.settings)


def read_any(path: str | os.PathLike[str]) -> Request:
    """A file with a request of any kind."""
    if Path(path).suffix.lower() == ".json":
        document = parse_json(decode(read_bytes(path)))
        for kind in KINDS.values():
            if isinstance(document, dict) and document.keys() & kind.marks:
                return kind.request.parse(document)
        return parse_request(document)
    return read_request(path)
