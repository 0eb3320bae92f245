"""The base of the output schemas, and enclosures and boxes as they are given out."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import ConfigDict, Field

from infimum.interval.decimals import format_interval, printable_lower, printable_upper
from infimum.interval.lanes import Floats
from infimum.model.documented import Documented


class Record(Documented):
    """The base of the output schemas."""

    model_config = ConfigDict(
        allow_inf_nan=False,
        json_schema_serialization_defaults_required=True,
    )


class Enclosure(Record):
    """A range that surely holds a value, whether its ends are read as binary64 or as decimals."""

    lower: float | None = Field(examples=[-1.0316284535])
    """Null is minus infinity."""
    upper: float | None = Field(examples=[-1.0316284534])
    """Null is plus infinity."""

    @classmethod
    def around(cls, lower: float, upper: float) -> "Enclosure":
        return cls(lower=printable_lower(lower), upper=printable_upper(upper))

    def ends(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )

    def __str__(self) -> str:
        return format_interval(self.lower, self.upper)


Box = dict[str, Enclosure]


def hull_of(ends: Floats) -> Floats:
    """The least box around those along the first axis. The last axis has the two ends."""
    return np.stack([ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)], axis=-1)


@dataclass(frozen=True, eq=False)
class BoxSet:
    """Many boxes, kept as one array indexed `[box, variable, end]`."""

    names: list[str]
    ends: Floats

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, index: int) -> Box:
        sides = self.ends[index].tolist()
        return {name: Enclosure.around(*side) for name, side in zip(self.names, sides, strict=True)}

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, BoxSet)
            and self.names == other.names
            and np.array_equal(self.ends, other.ends)
        )
