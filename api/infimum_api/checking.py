"""Checks a submitted problem. Run as a program, it does so for the submission on its input."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from infimum.applications.kinds import KINDS, Kind, Request
from infimum.applications.systems import check_system
from infimum.language.builder import build_model
from infimum.language.formats.tables import read_table
from infimum.language.formats.text_writer import write_text_model
from infimum.language.json_text import parse_json
from infimum.language.text import decode
from infimum.model.errors import Fault, InputError
from infimum.model.model import Model, record_tape
from infimum.output.landscape import View, sample_landscape
from infimum.records import Enclosure, Record
from infimum.request import name_of_file, parse_file, parse_request
from infimum.runtime.watch import Interrupted, Watch, watching
from infimum.solving import check_method

Purpose = str  # a kind of job, "describe", "describe roots" or "draw"
_LIMITS = {"time_limit", "node_limit", "memory_limit_mb", "threads", "workers"}
_LONGEST_TEXT = 20_000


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
    text: str | None = Field(None, examples=["variables\n  x in [-5, 5]\nminimize\n  x^2\n"])
    """The request as a model file, unless that would lose something or be very long."""


class Submission(BaseModel):
    """A JSON body or, if there is a file name, the parts of a form."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    body: bytes
    filename: str | None = None
    parts: dict[str, bytes] = {}  # apart from the file
    kind: str = "solve"  # of a stored request, to draw it in this view through this point
    view: View | None = None
    point: dict[str, float] | None = None

    @property
    def size(self) -> int:
        return len(self.body) + sum(map(len, self.parts.values()))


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


def _json_part(submission: Submission, name: str) -> Any:
    with _within(name):
        return parse_json(decode(submission.parts[name])) if name in submission.parts else None


def _from_form(submission: Submission, filename: str, schema: Any) -> Request:
    names, given = map(submission.parts.get, ("col", "row")), _json_part(submission, "settings")
    with _within("file"):
        request = parse_file(filename, submission.body, next(names), next(names), schema)
    if given is not None:
        with _within("settings"):
            own = request.settings.model_dump(exclude_unset=True)
            request.settings = request.settings.parse(
                own | given if isinstance(given, dict) else given
            )
    return request


def _fit_from_form(submission: Submission, filename: str) -> dict[str, Any]:
    fields: dict[str, Any] = {"data": read_table(submission.body), "name": name_of_file(filename)}
    for name, part in submission.parts.items():
        is_json = name in ("bounds", "constraints", "settings")
        with _within(name):
            text = decode(part).strip()
        fields[name] = _json_part(submission, name) if is_json else text
    return fields


def _check_application(kind: Kind, document: Any) -> Verdict:
    request: Request = kind.checked(kind.request.parse(document))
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
    try:
        if purpose in ("solve", "roots", "describe", "describe roots"):
            return _check_problem(
                submission, purpose.startswith("describe"), purpose.endswith("roots")
            )
        if submission.filename is not None:
            return _check_application(
                KINDS[purpose], _fit_from_form(submission, submission.filename)
            )
        document = parse_json(decode(submission.body))
        if purpose == "draw":
            return _draw(document, submission)
        return _check_application(KINDS[purpose], document)
    except InputError as error:
        return Verdict(faults=error.faults)


def _check_problem(submission: Submission, describes: bool, is_system: bool) -> Verdict:
    schema = KINDS["roots" if is_system else "solve"].request
    if submission.filename is not None:
        request, field = _from_form(submission, submission.filename, schema), "file"
    else:
        document = parse_json(decode(submission.body))
        is_bare = (
            isinstance(document, dict) and "variables" in document and "problem" not in document
        )
        if is_bare and not (describes or is_system):
            raise InputError.at("problem", 'missing: the body is {"problem": ..., "settings": ...}')
        request = parse_request(document, schema) if is_bare else schema.parse(document)
        field = "" if is_bare else "problem"
    with _within(field):
        model = build_model(request.problem)
        if is_system:
            check_system(model)
    if field and not is_system:
        with _within("settings"):
            check_method(model, request.settings)
    if describes:
        return Verdict(reply=_describe(request, model).model_dump_json())
    return Verdict.accepting(request.problem.name, request)


def check_briefly(submission: Submission, purpose: Purpose, seconds: float) -> Verdict | None:
    """None if it would take longer."""
    with contextlib.suppress(Interrupted), watching(Watch(lambda: True, seconds)):
        return check(submission, purpose)
    return None


def _describe(request: Request, model: Model) -> Description:
    bodies = [constraint.body for constraint in model.constraints]
    tape, _, outputs = record_tape(model.graph, [model.objective, *bodies])
    used = {*outputs, *tape.code["left"].tolist(), *tape.code["right"].tolist()}
    idle = [name for slot, name in enumerate(model.names, tape.first_variable) if slot not in used]
    text = write_text_model(request.problem, request.settings.model_dump(exclude_unset=True))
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
        text=text if text and len(text) <= _LONGEST_TEXT else None,
    )


if __name__ == "__main__":
    verdict = check(Submission.model_validate_json(sys.stdin.buffer.read()), sys.argv[1])
    sys.stdout.buffer.write(verdict.model_dump_json().encode())
