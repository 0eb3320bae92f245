"""The facility-location problem: what is asked, and what is answered."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from infimum.applications.polygons import Polygons
from infimum.model.errors import InputError
from infimum.model.schema import Schema
from infimum.output.report import Section
from infimum.results import Outcome
from infimum.settings import Real, Whole

MOST_POINTS_IN_A_RESULT = 10_000
_MOST_GENERATED_VERTICES = 20_000_000

Coordinate = Annotated[Real, Field(ge=-1e100, le=1e100)]
Vertex = Annotated[list[Coordinate], Field(min_length=2, max_length=2)]
Outline = Annotated[list[Vertex], Field(min_length=3)]


class PolygonGenerator(Schema):
    """Polygons at random points of a grid around a central rectangle, with weights 1 to 10."""

    seed: Whole = Field(0, ge=0, examples=[0])
    """The same seed gives the same polygons."""
    columns: Whole = Field(ge=3, le=100_000, examples=[100])
    """Of the grid."""
    rows: Whole = Field(ge=3, le=100_000, examples=[100])
    """Of the grid."""
    probability: Real = Field(0.5, gt=0, le=1, examples=[0.5])
    """That a point has a polygon."""
    min_vertices: Whole = Field(3, ge=3, examples=[3])
    """Of a polygon."""
    max_vertices: Whole = Field(6, ge=3, examples=[6])
    """Of a polygon."""

    @model_validator(mode="after")
    def _is_within_limits(self) -> Self:
        if self.min_vertices > self.max_vertices:
            raise InputError.at("min_vertices", "it is above max_vertices")
        if self.columns * self.rows * self.max_vertices > _MOST_GENERATED_VERTICES:
            message = f"columns * rows * max_vertices may be at most {_MOST_GENERATED_VERTICES:,}"
            raise InputError.at(None, message)
        return self


class LocationSettings(Schema):
    """Every field is optional."""

    time_limit: Real | None = Field(300.0, gt=0, examples=[60])
    """Seconds. Null is no limit."""
    iteration_limit: Whole = Field(10_000, ge=1, examples=[10_000])
    """Of SPG."""
    threads: Whole | None = Field(None, ge=1, le=1024, examples=[2])
    """Null is all the cores of the worker."""
    rel_tolerance: Real = Field(1e-8, ge=0, lt=1, examples=[1e-8])
    """How far above `lower_bound` the value may be, as a share of it."""


class LocationRequest(Schema):
    """A point in each convex polygon, at the least weighted distance from a central point."""

    name: str | None = Field(None, max_length=200, examples=["three plants"])
    """A label for people."""
    centre: Outline | None = Field(None, examples=[[[0, 0], [2, 0], [2, 2], [0, 2]]])
    """The central polygon's vertices, in either winding."""
    polygons: list[Outline] | None = Field(
        None, min_length=1, examples=[[[[5, 0], [6, 0], [5, 1]]]]
    )
    """The other polygons."""
    weights: list[Annotated[Real, Field(gt=0, le=1e100)]] | None = Field(None, examples=[[1]])
    """One for each of `polygons`. Null is all 1."""
    generator: PolygonGenerator | None = Field(None, examples=[None])
    """In place of `centre`, `polygons` and `weights`."""
    settings: LocationSettings = Field(default_factory=lambda: LocationSettings())

    @model_validator(mode="after")
    def _is_complete_and_convex(self) -> Self:
        if self.generator:
            if self.centre or self.polygons or self.weights:
                raise InputError.at("generator", "give this or polygons, not both")
            return self
        if not self.centre or not self.polygons:
            missing = "polygons" if self.centre else "centre"
            raise InputError.at(missing, "give 'centre' and 'polygons', or 'generator'")
        if self.weights is not None and len(self.weights) != len(self.polygons):
            raise InputError.at("weights", f"expected {len(self.polygons)}, one for each polygon")
        index = Polygons.of([self.centre, *self.polygons]).first_not_convex()
        if index is not None:
            field = f"polygons[{index - 1}]" if index else "centre"
            raise InputError.at(field, "the polygon is not convex, or has no area")
        return self


class LocationResult(Outcome):
    """The problem is convex, so a local optimum is global. It is computed in floating point."""

    kind: Literal["locations"] = "locations"
    """The kind of job that gave this result."""
    centre: list[float] = Field(examples=[[2.0, 0.5]])
    """The point in the central polygon."""
    value: float = Field(examples=[3.0])
    """The sum of the weighted distances."""
    lower_bound: float = Field(examples=[3.0])
    """By convexity, no choice of points does better, apart from rounding errors."""
    polygon_count: int = Field(examples=[1])
    """Apart from the central one."""
    points: list[list[float]] | None = Field(examples=[[[5.0, 0.5]]])
    """The point in each polygon, or null if there are over 10,000. The job's boxes are always
    these points."""

    def _draw(self, source: LocationRequest | None, ax: Any, view: dict[str, Any]) -> Any:
        from infimum.output import plots

        outlines = (
            [source.centre, *source.polygons]
            if source and source.centre and source.polygons
            else []
        )
        return plots.draw_locations(self.centre, self.points or [], self.value, outlines, ax)

    def _sections(self) -> list[Section]:
        return [
            Section(f"centre ({self.centre[0]:.10g}, {self.centre[1]:.10g})"),
            Section(f"weighted distance {self.value:.12g} to {self.polygon_count:,} polygons"),
        ]
