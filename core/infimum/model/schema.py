"""The base of the input schemas, and their errors in users' terms."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from infimum.model.documented import Documented
from infimum.model.errors import MOST_FAULTS, Fault, InputError, quoted, suggestion


class Schema(Documented):
    """Refuses unknown fields: a misspelt one must not be ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.__pydantic_fields__:
                known = ", ".join(cls.model_fields)
                hint = suggestion(str(key), cls.model_fields) or f"; the fields are {known}"
                raise InputError.at(printable_key(key), f"unknown field {quoted(key)}{hint}")
        return data

    @classmethod
    def parse(cls, data: Any) -> Self:
        """Like `model_validate`, but raises InputError."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(faults_in(error)[:MOST_FAULTS]) from None

    @classmethod
    def parse_with(cls, data: Any, overrides: dict[str, Any]) -> Self:
        """None is no data."""
        if overrides and isinstance(data, BaseModel):
            data = data.model_dump(exclude_unset=True)
        data = {} if data is None else data
        return cls.parse({**data, **overrides} if isinstance(data, Mapping) else data)


def printable_key(key: object) -> str:
    return quoted(key, 60)[1:-1]


def faults_in(error: ValidationError) -> list[Fault]:
    faults = []
    for detail in error.errors(include_url=False, include_input=False)[:MOST_FAULTS]:
        # Our tags for a union's members, and pydantic's for a key, are not in the user's document.
        steps = [step for step in detail["loc"] if not str(step).startswith(("<", "[key]"))]
        path = "".join(
            f"[{step}]" if isinstance(step, int) else f".{printable_key(step)}" for step in steps
        ).removeprefix(".")
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            faults += cause.within(path).faults
        elif detail["type"] == "model_type":
            faults.append(Fault(field=path or None, message="expected a JSON object"))
        else:
            message = str(cause) if cause else detail["msg"][0].lower() + detail["msg"][1:]
            faults.append(Fault(field=path or None, message=message))
    return faults
