"""How a problem is to be solved."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from infimum.model.errors import InputError
from infimum.model.schema import Schema


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


Real = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]


class Settings(Schema):
    """Every field is optional."""

    method: Literal["interval"] = Field("interval", examples=["interval"])
    """`interval` proves the global optimum by branch and bound."""
    time_limit: Real | None = Field(300.0, gt=0, examples=[60])
    """Seconds of search. Null is no limit."""
    node_limit: Whole | None = Field(None, ge=1, le=10**18, examples=[1_000_000])
    """Boxes to examine. Null is no limit."""
    memory_limit_mb: Real = Field(2048.0, ge=1, le=2**30, examples=[2048])
    """MiB for the lists of boxes and the threads' working memory."""
    threads: Whole | None = Field(None, ge=1, le=1024, examples=[2])
    """Null is all the cores of the worker."""
    workers: Whole = Field(1, ge=1, examples=[1])
    """Celery workers for this job. Only 1 is supported yet."""
    find: Literal["minimizers", "value"] = Field("minimizers", examples=["minimizers"])
    """`minimizers` closes the gap, then encloses every global minimizer. `value` stops at the gap,
    is faster, and returns no boxes."""
    abs_tolerance: Real = Field(1e-6, ge=0, examples=[1e-6])
    """The gap is closed when it is at most this, or within `rel_tolerance`."""
    rel_tolerance: Real = Field(1e-6, ge=0, lt=1, examples=[1e-6])
    """The same, as a share of the smaller end of the objective's enclosure."""
    x_tolerance: Real = Field(1e-6, ge=0, examples=[1e-6])
    """The width that result boxes are narrowed to."""
    max_boxes: Whole = Field(100_000, ge=1, le=10_000_000, examples=[100_000])
    """Where more would be needed, as along a curve of minimizers, boxes stay wider."""
    equality_tolerance: Real = Field(1e-8, ge=0, examples=[1e-8])
    """How far an equality constraint may be from holding."""
    algorithm: Literal["auto"] = Field("auto", examples=["auto"])
    """The rules of the search."""
    parallel: Literal["local", "global"] = Field("local", examples=["local"])
    """`local`: a list for each thread, rebalanced. `global`: one list for all."""

    @model_validator(mode="after")
    def _is_supported(self) -> Self:
        if self.workers > 1:
            raise InputError.at("workers", "one job on several workers is not supported yet")
        return self

    def gap_is_closed(self, lower: float | None, upper: float | None) -> bool:
        if lower is None or upper is None:
            return False
        size = min(abs(lower), abs(upper)) if (lower > 0) == (upper > 0) else 0.0
        return upper - lower <= max(self.abs_tolerance, self.rel_tolerance * size)
