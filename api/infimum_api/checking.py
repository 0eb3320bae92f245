"""Checks a submitted problem. Run as a program, it does so for the body on its standard input."""

import math
import sys
from typing import Literal, cast

from pydantic import BaseModel, Field

from infimum.applications.location_schema import LocationRequest
from infimum.model.builder import build_model
from infimum.model.errors import Fault, InputError
from infimum.model.json_text import parse_json
from infimum.model.model import record_tape
from infimum.model.text import decode
from infimum.request import SolveRequest, parse_request
from infimum.results import Enclosure, Record
from infimum.solving import check_method

Purpose = Literal["solve", "describe", "locations"]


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


class Verdict(BaseModel):
    faults: list[Fault] = []
    name: str | None = None
    reply: str = ""  # the JSON of the request to store, or of its Description


def check(body: bytes, purpose: Purpose, seconds: float = math.inf) -> Verdict:
    """Raises TimeoutError if the model's arrays and sums take longer than `seconds`."""
    describe = purpose == "describe"
    try:
        document = parse_json(decode(body))
        if purpose == "locations":
            site = LocationRequest.parse(document)
            return Verdict(name=site.name, reply=site.model_dump_json(exclude_unset=True))
        is_bare = (
            isinstance(document, dict) and "variables" in document and "problem" not in document
        )
        if is_bare and not describe:
            raise InputError.at("problem", 'missing: the body is {"problem": ..., "settings": ...}')
        request = parse_request(document) if is_bare else SolveRequest.parse(document)
        try:
            model = build_model(request.problem, seconds)
        except InputError as error:
            raise error if is_bare else error.within("problem") from None
        try:
            if not is_bare:
                check_method(model, request.settings)
        except InputError as error:
            raise error.within("settings") from None
    except InputError as error:
        return Verdict(faults=error.faults)

    if not describe:
        return Verdict(name=request.problem.name, reply=request.model_dump_json(exclude_unset=True))
    bodies = [constraint.body for constraint in model.constraints]
    tape, _, outputs = record_tape(model.graph, [model.objective, *bodies])
    used = {*outputs, *tape.code["left"].tolist(), *tape.code["right"].tolist()}
    idle = [name for slot, name in enumerate(model.names, tape.first_variable) if slot not in used]
    description = Description(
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
    return Verdict(reply=description.model_dump_json())


if __name__ == "__main__":
    verdict = check(sys.stdin.buffer.read(), cast(Purpose, sys.argv[1]))
    sys.stdout.buffer.write(verdict.model_dump_json().encode())
