"""What a solve returns."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_serializer

from infimum.interval.lanes import Floats
from infimum.metrics import Metrics
from infimum.parcel import Parcel
from infimum.records import Box, BoxSet, Enclosure, Record

StopReason = Literal[
    "time_limit",
    "node_limit",
    "memory_limit",
    "iteration_limit",
    "cancel",
    "precision",
    "unbounded",
    "no_progress",
]


class Minimizer(Record):
    """A group of result boxes that touch."""

    box: Box = Field(examples=[{"x": {"lower": 0.08984, "upper": 0.08985}}])
    """The group's hull, by variable."""
    unique: bool = Field(examples=[True])
    """True only with a proof that the box cannot hold two global minimizers."""


class ResultSimplex(Record):
    """A part of the problem's simplex."""

    vertices: list[Box] = Field(examples=[[{"a": {"lower": 0.25, "upper": 0.25}}]])
    """Each one's coordinates: exact, or enclosed."""
    box: Box = Field(examples=[{"a": {"lower": 0.25, "upper": 0.5}}])
    """Around it, with the ranges of any other variables."""


class ConstraintOutcome(Record):
    """One constraint at the result's point."""

    name: str = Field(examples=["constraints[0] i=2"])
    """Its place in the list, from 0, and its indices."""
    value: float = Field(examples=[1.0])
    """Of its side that varies, or of left minus right if both do."""
    violation: float = Field(examples=[0.0])
    """How far that is outside its range."""
    multiplier: float | None = Field(examples=[-0.5])
    """Raising the bound on that value changes the optimum at minus this rate."""


class LocalOptimum(Record):
    """One of the distinct points at which runs converged."""

    point: dict[str, float] = Field(examples=[{"x": 1.0}])
    """By variable."""
    value: float = Field(examples=[0.0])
    """The objective there."""
    starts: int = Field(examples=[3])
    """The runs that ended there."""


class AssignmentOutcome(Record):
    """The best run under one assignment of the binary variables."""

    binaries: dict[str, int] = Field(examples=[{"y": 1}])
    """The assignment."""
    status: Literal["locally_optimal", "stopped"] = Field(examples=["locally_optimal"])
    """Of that run."""
    stopped_by: StopReason | None = Field(examples=[None])
    """Why the status is `stopped`."""
    value: float | None = Field(examples=[2.5])
    """The objective at its last point."""
    violation: float | None = Field(examples=[0.0])
    """The largest violation there."""


class LocalDetails(Record):
    """What ALSPG adds to a result. Residuals are in the model's own units."""

    violation: float | None = Field(examples=[0.0])
    """The largest among the constraints."""
    stationarity: float | None = Field(examples=[1e-9])
    """The largest component of the Lagrangian's projected gradient. Null if a run was cut short."""
    constraints: list[ConstraintOutcome]
    """In the problem's order."""
    optima: list[LocalOptimum]
    """Best first, at most 100."""
    assignments: list[AssignmentOutcome]
    """Those that were begun. Empty without binary variables."""
    iterations: int = Field(examples=[25])
    """Of all runs."""
    outer_iterations: int = Field(examples=[5])
    """Updates of the multipliers."""
    line_searches: int = Field(examples=[25])
    """One for each iteration."""
    hessian_products: int = Field(examples=[120])
    """Of the Hessian with a vector, for Newton steps."""


class _Source:
    """What a result came from, for its picture. Copies, pickles and comparisons leave it out."""

    def __init__(self, source: object = None) -> None:
        self.source = source

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Source, ()

    def __eq__(self, other: object) -> bool:
        return True


class Outcome(Record):
    """What every kind of result has."""

    status: Literal["optimal", "infeasible", "locally_optimal", "stopped"] = Field(
        examples=["optimal"]
    )
    """`optimal` and `infeasible` are proofs."""
    stopped_by: StopReason | None = Field(examples=[None])
    """Why the status is `stopped`."""
    message: str = Field(examples=["The minimum is proved, with 2 minimizers."])
    """One sentence for a person."""
    metrics: Metrics

    _boxes: BoxSet | None = PrivateAttr(None)
    _source: _Source = PrivateAttr(default_factory=_Source)
    _checkpoint: Parcel | None = PrivateAttr(None)

    @property
    def checkpoint(self) -> Parcel | None:
        """What a search that was cut short needs to go on, if it was run with `Saving`."""
        return self._checkpoint

    def with_checkpoint(self, checkpoint: Parcel | None) -> Self:
        self._checkpoint = checkpoint
        return self

    @property
    def boxes(self) -> BoxSet | None:
        """The result boxes. They are no part of the JSON: a server gives them page by page."""
        return self._boxes

    def with_boxes(self, boxes: BoxSet) -> Self:
        self._boxes = boxes
        return self

    def with_source(self, source: object) -> Self:
        self._source = _Source(source)
        return self

    def plot(self, ax: Any = None, *, problem: Any = None, **view: Any) -> Any:
        """Draws it with matplotlib, and returns the axes.

        `x` and `y` choose variables; `x_lower`, `x_upper`, `y_lower` and `y_upper` zoom. A result
        that was read from JSON needs its `problem`.
        """
        from infimum.plotting import plot

        return plot(self, problem or self._source.source, ax, **view)

    # The modules that show results import this one.
    def __str__(self) -> str:
        from infimum.report import format_result

        return format_result(self)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from infimum.report import format_html

        return format_html(self)

    # A return annotation here would replace the fields in the OpenAPI schema.
    @model_serializer(mode="wrap", when_used="json")
    def _with_metrics_last(self, serialize: Any):  # type: ignore[no-untyped-def]  # noqa: ANN202
        fields = serialize(self)
        return dict(
            sorted(fields.items(), key=lambda field: (field[0] != "kind", field[0] == "metrics"))
        )


class Result(Outcome):
    """However an interval search ends, `objective` holds the optimum, and boxes the minimizers."""

    kind: Literal["solve"] = "solve"
    """The kind of job that gave this result."""
    objective: Enclosure | None
    """Holds the optimum. Null if no point is feasible, and for a local method."""
    point: dict[str, float] | None = Field(examples=[{"x": 0.0898, "y": -0.7127}])
    """The best point found."""
    value: float | None = Field(examples=[-1.0316284534])
    """The objective at `point`, rounded toward the worse side."""
    feasibility: Literal["proven", "within_tolerance", "unknown"] = Field(examples=["proven"])
    """Of `point`."""
    violation: float | None = Field(None, examples=[None])
    """Where that is `within_tolerance`, the most by which `point` misses a constraint."""
    minimizers: list[Minimizer]
    """The result boxes, merged into groups that touch. Empty under `find: value`."""
    box_count: int = Field(examples=[2])
    """The number of result boxes."""
    boxes_resolved: bool = Field(examples=[True])
    """Whether every box was narrowed to `x_tolerance`, or as far as binary64 allows."""
    local: LocalDetails | None = None
    """Null unless the method was ALSPG."""
    simplices: list[ResultSimplex] | None = None
    """From the simplicial method. They hold every minimizer. Too many give way to larger ones."""

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """An earlier release's pickle lacks the newer fields."""
        state["__dict__"].setdefault("violation", None)
        super().__setstate__(state)

    def hulls(self) -> Floats:
        """The boxes of `minimizers` as one array, indexed `[minimizer, variable, end]`."""
        return np.array([[side.ends() for side in each.box.values()] for each in self.minimizers])

    @property
    def x(self) -> Floats | None:
        """`point` as an array, in the order of the variables."""
        return None if self.point is None else np.array(list(self.point.values()))
