"""A study of longest-edge bisection: what is asked, and what is answered."""

from typing import Any, Literal

from pydantic import Field

from infimum.model.schema import Schema
from infimum.output.report import Section
from infimum.records import Record
from infimum.results import Outcome
from infimum.settings import Real, Whole


class StudySettings(Schema):
    """Every field is optional."""

    time_limit: Real | None = Field(300.0, gt=0, examples=[60])
    """Seconds. Null is no limit."""
    node_limit: Whole | None = Field(None, ge=1, le=10**18, examples=[1_000_000])
    """Shapes to examine. One stands for all the simplices of a level that are equal to it."""


class StudyRequest(Schema):
    """Bisects a regular simplex with edges of 1, until no edge is longer than `epsilon`."""

    name: str | None = Field(None, max_length=200, examples=["tetrahedron"])
    """A label for people."""
    dimension: Whole = Field(ge=1, le=12, examples=[3])
    """2 is a triangle, and 3 a tetrahedron."""
    epsilon: Real = Field(ge=1e-15, examples=[0.03125])
    """The longest edge of a final simplex."""
    rule: Literal["first", "angle"] = Field("first", examples=["angle"])
    """Which of several longest edges is split: the first, or that with the least sum of angles."""
    max_classes: Whole = Field(10_000, ge=1, le=100_000, examples=[10_000])
    """Past this many, simplices are still counted but no longer classed."""
    settings: StudySettings = Field(default_factory=lambda: StudySettings())
    """Limits."""


class ShapeClass(Record):
    """Simplices that are similar, mirror images included."""

    quality: float = Field(examples=[0.7504])
    """NSQ, which is 1 for a regular simplex."""
    count: int = Field(examples=[12400])
    """At all levels."""
    vertices: list[list[float]] | None = Field(None, examples=[[[-0.5], [0.5]]])
    """Of one such simplex, with a longest edge of 1. Only the 24 largest classes have them."""


class StudyResult(Outcome):
    """Counts include every node of the tree. If it is `stopped`, they are of the part visited."""

    kind: Literal["simplex_study"] = Field("simplex_study", examples=["simplex_study"])
    """The kind of job that gave this result."""
    status: Literal["complete", "stopped"] = Field(examples=["complete"])  # type: ignore[assignment]
    """Whether the whole tree was counted."""
    simplices: int = Field(examples=[174847])
    """In the tree."""
    levels: int = Field(examples=[18])
    """The root is level 1."""
    level_sizes: list[int] = Field(examples=[[1, 2, 4]])
    """The simplices at each level."""
    classes: list[ShapeClass]
    """The best first."""
    mean_quality: float = Field(examples=[0.5926])
    """Over classes, not over simplices."""
    class_limit_reached: bool = Field(examples=[False])
    """If so, there are more classes than these, and their counts are incomplete."""

    def _draw(self, source: Any, ax: Any, view: dict[str, Any]) -> Any:
        from infimum.output import plots

        return plots.draw_classes([(each.quality, each.count) for each in self.classes], ax)

    def _sections(self) -> list[Section]:
        rows = [(f"{each.quality:.4f}", f"{each.count:,}") for each in self.classes]
        return [
            Section(f"mean quality {self.mean_quality:.4f}"),
            Section("the quality of each class, and its simplices", rows, "classes"),
        ]
