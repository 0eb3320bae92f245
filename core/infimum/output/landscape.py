"""The objective on a grid through the best point, for pictures. It proves nothing."""

import math

import numpy as np
from pydantic import Field

from infimum.interval.lanes import Floats
from infimum.interval.regularity import CONTINUOUS
from infimum.model.errors import InputError, quoted
from infimum.model.model import Model, bounds_table, record_tape
from infimum.model.schema import Schema
from infimum.records import Record
from infimum.settings import Real
from infimum.tape.evaluation import enclose_slots

_MOST_SAMPLES = 800, 140  # along each side, with one axis and with two
_FEWEST_SAMPLES = 8
_MOST_TAPE_STEPS = 20_000_000
_MOST_NUMBERS = 2_000_000
_FARTHEST = 1e300


class View(Schema):
    """What to draw. Other variables stay at the best point."""

    x: str | None = Field(None, description="A variable. By default the first that is free.")
    y: str | None = Field(None, description="Another. With only `x`, the result is a curve.")
    x_lower: Real | None = Field(None, description="By default, from the variable's bounds.")
    x_upper: Real | None = Field(None, description="Likewise.")
    y_lower: Real | None = Field(None, description="Likewise.")
    y_upper: Real | None = Field(None, description="Likewise.")


class Axis(Record):
    """Samples are at the centres of equal cells."""

    name: str = Field(examples=["x"])
    """The variable."""
    lower: float = Field(examples=[-5])
    """Where the first cell begins."""
    upper: float = Field(examples=[5])
    """Where the last cell ends."""


class Landscape(Record):
    """The objective on a grid: a row for each step along `y`, or one row for a curve."""

    x: Axis
    """Along a row."""
    y: Axis | None
    """Null for a curve."""
    values: list[list[float | None]] = Field(examples=[[[2.5, 0.25, None]]])
    """Null where it is undefined."""
    infeasible: list[list[bool]] = Field(examples=[[[False, False, True]]])
    """Whether the centre breaks an inequality, or the whole cell an equality."""
    variables: list[str] = Field(examples=[["x", "y"]])
    """All the model's variables."""
    maximizing: bool = Field(examples=[False])
    """Whether higher values are better."""


def sample_landscape(model: Model, point: dict[str, float] | None, view: View) -> Landscape:
    """Raises InputError for a view that does not suit the model."""
    if model.evaluator:
        raise InputError.at(None, "an evaluator has no formula to draw")
    ends = bounds_table(model.bounds)[:, [0, 3]]
    middle = ends.clip(-_FARTHEST, _FARTHEST).mean(axis=1)
    guess = np.where(np.isfinite(ends).all(axis=1), middle, np.clip(0, *ends.T))
    through = np.array([point[name] for name in model.names]) if point else guess
    chosen = _chosen(model, view)
    axes = [
        _axis(view, letter, model.names[index], ends[index], through[index])
        for letter, index in zip("xy", chosen, strict=False)
    ]
    is_mixture = model.simplex is not None and model.simplex.vertices is None
    constraints = model.own_constraints() if is_mixture else model.constraints
    tape, constants, slots = record_tape(
        model.graph, [model.objective, *(each.body for each in constraints)]
    )
    affordable = min(_MOST_TAPE_STEPS / len(tape.code), _MOST_NUMBERS / (len(through) + len(slots)))
    count = int(
        np.clip(affordable ** (1 / len(axes)), _FEWEST_SAMPLES, _MOST_SAMPLES[len(axes) - 1])
    )

    cells = np.tile(through[:, None], (count ** len(axes), 1, 2))
    places = np.indices([count] * len(axes)).reshape(len(axes), -1)[::-1]
    for index, axis, place in zip(chosen, axes, places, strict=True):
        edges = np.linspace(axis.lower, axis.upper, count + 1)
        cells[:, index, 0], cells[:, index, 1] = edges[place], edges[place + 1]
    infeasible = _fill_mixture(model, cells, chosen) if is_mixture else np.zeros(len(cells), bool)
    centres = np.repeat(cells.mean(axis=2, keepdims=True), 2, axis=2)
    at_centres, regularity = enclose_slots(tape, constants, centres, slots)
    values = np.where(regularity <= CONTINUOUS, at_centres[:, 0, 1], math.nan)
    if constraints:
        # An equality's curve passes through cells, but hardly ever through their centres.
        on_cells = enclose_slots(tape, constants, cells, slots[1:])[0]
        is_equality = np.array([[each.is_equality] for each in constraints])
        bodies = np.where(is_equality, on_cells, at_centres[:, 1:])
        least, most = np.array([each.nearest_range() for each in constraints]).T
        slack = 1e-6  # the point itself may be off an equality by its tolerance
        infeasible |= ((bodies[..., 0] > most + slack) | (bodies[..., 1] < least - slack)).any(1)
    return Landscape(
        x=axes[0],
        y=axes[1] if axes[1:] else None,
        values=[
            [value if abs(value) < _FARTHEST else None for value in row]
            for row in values.reshape(-1, count).tolist()
        ],
        infeasible=infeasible.reshape(-1, count).tolist(),
        variables=model.names,
        maximizing=model.maximizing,
    )


def _chosen(model: Model, view: View) -> list[int]:
    for letter, name in (("x", view.x), ("y", view.y)):
        if name is not None and name not in model.names:
            raise InputError.at(letter, f"there is no variable {quoted(name)}")
    if view.y is not None and view.x in (None, view.y):
        raise InputError.at("x", "with 'y', give another variable as 'x'")
    named = [model.names.index(name) for name in (view.x, view.y) if name is not None]
    free = [index for index, bounds in enumerate(model.bounds) if not bounds.fixed]
    return named or free[:2] or [0]


def _axis(view: View, letter: str, name: str, ends: Floats, best: float) -> Axis:
    (lower, upper), reach = ends.tolist(), max(5.0, 2 * abs(best))
    first, last = getattr(view, f"{letter}_lower"), getattr(view, f"{letter}_upper")
    if lower == upper:
        lower, upper = -math.inf, math.inf
    first = (lower if lower > -math.inf else best - reach) if first is None else first
    last = (upper if upper < math.inf else best + reach) if last is None else last
    first, last = max(first, -_FARTHEST), min(last, _FARTHEST)
    if not first < last:
        raise InputError.at(f"{letter}_lower", f"it must be below {letter}_upper")
    return Axis(name=name, lower=first, upper=last)


def _fill_mixture(model: Model, cells: Floats, chosen: list[int]) -> np.ndarray:
    """The undrawn parts share what the drawn ones leave. Returns the cells where that fails."""
    assert model.simplex
    drawn = [index for index in model.simplex.variables if index in chosen]
    rest = [index for index in model.simplex.variables if index not in chosen]
    left = 1 - cells[:, drawn].sum(axis=1)[:, ::-1]
    if not rest:
        return (left[:, 0] > 0) | (left[:, 1] < 0)
    shares = cells[0, rest, 0] + 1e-12
    cells[:, rest] = (shares / shares.sum())[:, None] * left[:, None, :]
    return left.mean(axis=1) < -1e-12
