"""Checks a submitted problem. Run as a program, it does so for the submission on its input."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from infimum.applications.kinds import KINDS, Kind, Request
from infimum.language.builder import build_model
from infimum.language.json_text import parse_json
from infimum.language.text import decode
from infimum.model.errors import Fault, InputError
from infimum.model.model import Model, record_tape
from infimum.output.landscape import View, sample_landscape
from infimum.records import Enclosure, Record
from infimum.request import SolveRequest, parse_file, parse_request
from infimum.runtime.watch import Interrupted, Watch, watching
from infimum.settings import Settings
from infimum.solving import check_method

Purpose = str  # a kind of job, "describe" or "draw"
_LIMITS = {"time_limit", "node_limit", "memory_limit_mb", "threads", "workers"}


class Description(Record):
    """A problem that passed every check."""

    name: str | None = Field(examples=["six-hump camel"])
    """The problem's name."""
    sense: str = Field(examples=["minimize"])
    """`minimize` or `maximize`."""
    variable_count: int = Field(examples=[2])
    """With each element of an array counted."""
    constraint_count: int = Field(examples=[0])
    """Apart from bounds."""
    operation_count: int = Field(examples=[14])
    """In the formulas, once constants are folded and equal parts are shared."""
    variables: dict[str, Enclosure] = Field(examples=[{"x": {"lower": -5, "upper": 5}}])
    """Each variable's bounds, rounded outward."""
    warnings: list[str] = Field(examples=[["'y' is not used"]])
    """What is allowed, but may be a mistake."""


class Submission(BaseModel):
    """A JSON body or, if there is a file name, the parts of a form."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    body: bytes
    filename: str | None = None
    settings: bytes | None = None
    columns: bytes | None = None
    rows: bytes | None = None
    kind: str = "solve"  # of a stored request, to draw it in this view through this point
    view: View | None = None
    point: dict[str, float] | None = None

    @property
    def size(self) -> int:
        return sum(len(part or b"") for part in (self.body, self.settings, self.columns, self.rows))


class Verdict(BaseModel):
    faults: list[Fault] = []
    name: str | None = None
    reply: str = ""  # the JSON of the request to store, or of its Description or Landscape
    limits: dict[str, Any] = {}
    asked: list[str] = []  # the limits that are not defaults

    @classmethod
    def accepting(cls, name: str | None, request: Request) -> "Verdict":
        limits = request.settings.model_dump(include=_LIMITS)
        asked = [name for name in limits if name in request.settings.model_fields_set]
        return cls(
            name=name, reply=request.model_dump_json(exclude_unset=True), limits=limits, asked=asked
        )


@contextlib.contextmanager
def _within(field: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.within(field) if field else error from None


def _from_form(submission: Submission, filename: str) -> SolveRequest:
    with _within("file"):
        request = parse_file(filename, submission.body, submission.columns, submission.rows)
    if submission.settings:
        with _within("settings"):
            given = parse_json(decode(submission.settings))
            own = request.settings.model_dump(exclude_unset=True)
            request.settings = Settings.parse(
                own | given if isinstance(given, dict) else {} if given is None else given
            )
    return request


def _check_application(kind: Kind, document: Any) -> Verdict:
    request: Request = kind.request.parse(document)
    if kind.model_of:
        kind.model_of(request)
    return Verdict.accepting(request.name, request)


def _draw(document: Any, submission: Submission) -> Verdict:
    kind = KINDS[submission.kind]
    assert kind.model_of
    model = kind.model_of(kind.request.parse(document))
    landscape = sample_landscape(model, submission.point, submission.view or View())
    return Verdict(reply=landscape.model_dump_json())


def check(submission: Submission, purpose: Purpose) -> Verdict:
    describe = purpose == "describe"
    try:
        if submission.filename is not None:
            request, field = _from_form(submission, submission.filename), "file"
        else:
            document = parse_json(decode(submission.body))
            if purpose == "draw":
                return _draw(document, submission)
            if purpose != "solve" and purpose != "describe":
                return _check_application(KINDS[purpose], document)
            is_bare = (
                isinstance(document, dict) and "variables" in document and "problem" not in document
            )
            if is_bare and not describe:
                raise InputError.at(
                    "problem", 'missing: the body is {"problem": ..., "settings": ...}'
                )
            request = parse_request(document) if is_bare else SolveRequest.parse(document)
            field = "" if is_bare else "problem"
        with _within(field):
            model = build_model(request.problem)
        if field:
            with _within("settings"):
                check_method(model, request.settings)
    except InputError as error:
        return Verdict(faults=error.faults)

    if not describe:
        return Verdict.accepting(request.problem.name, request)
    return Verdict(reply=_describe(request, model).model_dump_json())


def check_briefly(submission: Submission, purpose: Purpose, seconds: float) -> Verdict | None:
    """None if it would take longer."""
    with contextlib.suppress(Interrupted), watching(Watch(lambda: True, seconds)):
        return check(submission, purpose)
    return None


def _describe(request: SolveRequest, model: Model) -> Description:
    bodies = [constraint.body for constraint in model.constraints]
    tape, _, outputs = record_tape(model.graph, [model.objective, *bodies])
    used = {*outputs, *tape.code["left"].tolist(), *tape.code["right"].tolist()}
    idle = [name for slot, name in enumerate(model.names, tape.first_variable) if slot not in used]
    return Description(
        name=request.problem.name,
        sense="maximize" if model.maximizing else "minimize",
        variable_count=len(model.names),
        constraint_count=len(model.constraints),
        operation_count=len(tape.code) - tape.first_operation,
        variables={
            name: Enclosure.around(bounds.outer_lower, bounds.outer_upper)
            for name, bounds in zip(model.names, model.bounds, strict=True)
        },
        warnings=model.warnings
        + [f"{name!r} is not used" for name in idle[: 0 if model.evaluator else 10]],
    )


if __name__ == "__main__":
    verdict = check(Submission.model_validate_json(sys.stdin.buffer.read()), sys.argv[1])
    sys.stdout.buffer.write(verdict.model_dump_json().encode())
