"""Faults in a user's input."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any

from pydantic import BaseModel, Field

MOST_FAULTS = 20  # that are reported together


class Fault(BaseModel):
    """One thing wrong with a request, and where it is."""

    field: str | None = Field(None, description="Path to the field.", examples=["problem.minimize"])
    message: str = Field(description="What is wrong.", examples=["unknown name 'z'"])
    line: int | None = Field(None, description="Line in the file or body, from 1.", examples=[3])
    column: int | None = Field(
        None,
        description="Position in the line if there is one, else in the expression, from 1.",
        examples=[7],
    )

    def __str__(self) -> str:
        places = [
            self.field,
            f"line {self.line}" if self.line else None,
            f"column {self.column}" if self.column else None,
        ]
        place = ", ".join(filter(None, places))
        return f"{place}: {self.message}" if place else self.message


class InputError(ValueError):
    """A problem or its settings cannot be accepted. `faults` says why and where."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__(list(faults))
        self.faults = list(faults)

    @classmethod
    def at(cls, field: str | None, message: str, **place: Any) -> "InputError":
        return cls([Fault(field=field, message=message, **place)])

    def within(self, parent: str) -> "InputError":
        """The same faults, for input that was the field `parent` of something larger."""
        return InputError(
            [
                fault.model_copy(update={"field": ".".join(filter(None, [parent, fault.field]))})
                for fault in self.faults
            ]
        )

    def __str__(self) -> str:
        return "; ".join(map(str, self.faults))


def quoted(text: object, longest: int = 40) -> str:
    """A user's text as it may appear in a message: short, with control characters escaped."""
    shown = str(text)
    return repr(shown if len(shown) <= longest else shown[:longest] + "...")


def suggestion(word: str, known: Iterable[str]) -> str:
    candidates = [name for name, _ in zip(known, range(2_000), strict=False)]
    close = difflib.get_close_matches(word[:100], candidates, n=1)
    return f"; did you mean {quoted(close[0])}?" if close else ""
