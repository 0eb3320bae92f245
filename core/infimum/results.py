"""What a solve returns, and what it reports on the way."""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, model_serializer

from infimum.interval.decimals import format_interval, printable_lower, printable_upper
from infimum.interval.lanes import Floats
from infimum.parcel import Parcel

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


class Record(BaseModel):
    """The base of the output schemas."""

    model_config = ConfigDict(
        use_attribute_docstrings=True,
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


class Progress(Record):
    """The state of a running job."""

    objective: Enclosure | None
    """What is proved so far."""
    nodes: int = Field(examples=[310])
    """Boxes examined."""
    seconds: float = Field(examples=[0.5])
    """Time spent on the search."""
    value: float | None = Field(None, examples=[None])
    """For a local method, the objective at its best point."""
    violation: float | None = Field(None, examples=[None])
    """For a local method, how far that point is from feasible."""


class Work(Record):
    """The work of one thread or worker."""

    nodes: int = Field(examples=[310])
    """Boxes examined."""
    effort: int = Field(examples=[1240])
    """Function evaluations, plus the number of variables times the gradient evaluations."""


class Moment(Work):
    """The work done up to some time."""

    seconds: float = Field(examples=[0.001])
    """Since the search began."""


class Metrics(Record):
    """How the search went."""

    seconds: float = Field(examples=[0.002])
    """Wall time of the search."""
    cpu_seconds: float = Field(examples=[0.002])
    """Processor time of all its threads."""
    queue_seconds: float = Field(0.0, examples=[0.01])
    """Time that the job waited for a worker."""
    peak_memory_mb: float = Field(examples=[0.4])
    """MiB for the lists of boxes and the threads' working memory."""
    nodes: int = Field(examples=[310])
    """Boxes examined."""
    function_evaluations: int = Field(examples=[620])
    """Of the objective, over a box or at a point."""
    gradient_evaluations: int = Field(examples=[310])
    """Of its gradient or its slopes."""
    hessian_evaluations: int = Field(0, examples=[40])
    """Of its Hessian."""
    effort: int = Field(examples=[1240])
    """Function evaluations, plus the number of variables times the gradient evaluations."""
    boxes_made: int = Field(0, examples=[300])
    """By cutting other boxes."""
    removed_by: dict[str, int] = Field({}, examples=[{"midpoint": 90, "monotonicity": 55}])
    """The boxes that each test removed."""
    longest_list: int = Field(0, examples=[48])
    """The most boxes that were stored at once."""
    best_found: Moment | None = None
    """When the best point was found."""
    history: list[Progress]
    """The bounds over time, at most 200 entries."""
    threads: list[Work]
    """Each thread's share."""
    workers: list[Work]
    """Each worker's share."""
    imbalance: float = Field(examples=[0.02])
    """The standard deviation of the threads' effort over its mean."""

    @classmethod
    def of_threads(cls, threads: list[Work], **counts: Any) -> "Metrics":
        """The time and the history are left for `engine.run` to fill in."""
        efforts = [thread.effort for thread in threads] or [0]
        total = Work(nodes=sum(thread.nodes for thread in threads), effort=sum(efforts))
        mean = total.effort / len(efforts)
        deviation = math.sqrt(sum((effort - mean) ** 2 for effort in efforts) / len(efforts))
        return cls(
            seconds=0.0,
            history=[],
            nodes=total.nodes,
            effort=total.effort,
            threads=threads,
            workers=[total],
            imbalance=deviation / mean if mean else 0.0,
            **counts,
        )

    def followed_by(self, later: "Metrics") -> "Metrics":
        """For work that went on from a checkpoint."""
        found = later.best_found
        if found:
            found = Moment(
                seconds=self.seconds + found.seconds,
                nodes=self.nodes + found.nodes,
                effort=self.effort + found.effort,
            )
        threads, workers = _added(self.threads, later.threads), _added(self.workers, later.workers)
        return _combined([self, later], threads, workers, max, found or self.best_found)

    @classmethod
    def in_turn(cls, parts: list["Metrics"]) -> "Metrics":
        """For searches that took turns on the same threads."""
        threads = functools.reduce(
            _added, (part.threads for part in parts), [Work(nodes=0, effort=0)]
        )
        found = [part.best_found for part in parts if part.best_found]
        moment = Moment(
            **{name: sum(getattr(each, name) for each in found) for name in Moment.model_fields}
        )
        total = functools.reduce(_added, ([thread] for thread in threads))
        return _combined(
            parts, threads, total, lambda sizes: max(sizes, default=0), moment if found else None
        )

    def beside(self, others: list["Metrics"]) -> "Metrics":
        """For work that other workers did meanwhile."""
        if not others:
            return self
        parts = [self, *others]
        threads = [thread for part in parts for thread in part.threads]
        workers = [worker for part in parts for worker in part.workers]
        found = (part.best_found for part in parts if part.best_found)
        return _combined(
            parts,
            threads,
            workers,
            sum,
            max(found, key=lambda moment: moment.seconds, default=None),
        )


def _added(first: list[Work], second: list[Work]) -> list[Work]:
    pairs = itertools.zip_longest(first, second, fillvalue=Work(nodes=0, effort=0))
    return [Work(nodes=a.nodes + b.nodes, effort=a.effort + b.effort) for a, b in pairs]


def _combined(
    parts: list[Metrics], threads: list[Work], workers: list[Work], peak: Any, found: Moment | None
) -> Metrics:
    counts = (
        "cpu_seconds",
        "function_evaluations",
        "gradient_evaluations",
        "hessian_evaluations",
        "boxes_made",
    )
    tests = {test: None for part in parts for test in part.removed_by}
    metrics = Metrics.of_threads(
        threads,
        **{name: sum(getattr(part, name) for part in parts) for name in counts},
        removed_by={test: sum(part.removed_by.get(test, 0) for part in parts) for test in tests},
        peak_memory_mb=peak(part.peak_memory_mb for part in parts),
        longest_list=peak(part.longest_list for part in parts),
        best_found=found,
    )
    metrics.workers = workers
    return metrics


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

    def hulls(self) -> Floats:
        """The boxes of `minimizers` as one array, indexed `[minimizer, variable, end]`."""
        return np.array([[side.ends() for side in each.box.values()] for each in self.minimizers])

    @property
    def x(self) -> Floats | None:
        """`point` as an array, in the order of the variables."""
        return None if self.point is None else np.array(list(self.point.values()))
