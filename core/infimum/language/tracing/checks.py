"""Checks that a traced formula is the function that it was traced from."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from infimum.interval.lanes import Floats
from infimum.interval.regularity import CONTINUOUS, PARTIAL, UNDEFINED
from infimum.language.tracing.symbols import Trace, TraceError
from infimum.model.graph import Node, Term
from infimum.model.model import Model, bounds_table, record_tape
from infimum.tape.evaluation import enclose_slots

_RANDOM_POINTS = 3
_MOST_UNDEFINED_POINTS = 4
# The search for undefined points ends after so many halvings, or operations on boxes.
_MOST_HALVINGS, _MOST_OPERATIONS = 64, 2_000_000
_MOST_DOUBTFUL_BOXES = 64


class _Domain(NamedTuple):
    is_whole: bool  # proved: the terms are defined throughout the bounds
    outside: list[Floats]  # points within the bounds at which they are proved not to be


def check_trace(function: Callable[[Any], Any], model: Model, trace: Trace) -> None:
    """Raises TraceError if the function may have a value that its trace lacks or contradicts."""
    for name, operands in trace.replacing_nan.items():
        if not _explore_domain(model, operands).is_whole:
            raise TraceError(
                f"{_described(name)} replaces the NaN of a formula that may be undefined within "
                "the bounds. Narrow them, or keep the argument valid, as in "
                "np.sqrt(np.maximum(x, 0))"
            )
    _compare_values(function, model, trace.terms)
    for point in _explore_domain(model, trace.terms).outside:
        values = _values_at(function, point)
        if values and all(map(math.isfinite, values)):
            raise TraceError(
                f"at x = {np.array2string(point, threshold=8)} it gives {values[0]:.9g}, where its "
                "trace is undefined. It may replace NaN or infinity, catch an error, or raise a "
                "negative number to a continuous variable"
            )


def _described(name: str) -> str:
    return "a comparison" if name.startswith(("less", "greater", "equal", "not_")) else f"np.{name}"


def _values_at(function: Callable[[Any], Any], point: Floats) -> list[float]:
    """Empty if it has no real value there."""
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.asarray(function(point.copy()))
            return [] if np.iscomplexobj(values) else values.astype(float).ravel().tolist()
    except (ArithmeticError, ValueError):
        return []


def _draw(model: Model, boxes: Floats) -> Floats:
    """A point in each box, among those of moderate size."""
    nearest = np.clip(0.0, boxes[..., :1], boxes[..., 1:])
    near = np.clip(boxes, nearest - 10, nearest + 10)
    points = np.random.default_rng(0).uniform(near[..., 0], near[..., 1])
    points[:, model.integers] = points[:, model.integers].round()
    return points


def _root(model: Model) -> Floats:
    return bounds_table(model.bounds)[None, :, [0, 3]]


def _compare_values(function: Callable[[Any], Any], model: Model, terms: list[Term]) -> None:
    """Catches a function that is random, or that treats symbols differently from numbers."""
    points = _draw(model, _root(model).repeat(_RANDOM_POINTS, axis=0))
    # The margin around each point leaves room for the function's own rounding errors.
    margin = 1e-9 * abs(points)
    margin[:, model.integers] = 0
    tape, constants, slots = record_tape(model.graph, terms or [0])
    boxes = np.stack([points - margin, points + margin], axis=-1)
    for point, enclosures, regularity in zip(
        points, *enclose_slots(tape, constants, boxes, slots), strict=True
    ):
        values = _values_at(function, point) if regularity <= CONTINUOUS else []
        for value, (low, high) in zip(values, enclosures, strict=False):
            slack = 1e-6 * (1 + abs(value))
            if math.isfinite(value) and not low - slack <= value <= high + slack:
                raise TraceError(
                    f"on numbers it gives {value:.9g} where its trace gives {low:.9g}. It may be "
                    "random, keep state, test the type of its argument, or lose all its digits"
                )


def _explore_domain(model: Model, terms: list[Term]) -> _Domain:
    """Halves the boxes on which intervals cannot tell whether the terms are defined."""
    if all(not isinstance(term, Node) or term.total for term in terms):
        return _Domain(True, [])
    tape, constants, _ = record_tape(model.graph, terms)
    boxes, is_complete = _root(model), True
    operands = np.concatenate([tape.code["left"], tape.code["right"]]) - tape.first_variable
    used = np.unique(operands[(operands >= 0) & (operands < len(model.bounds))])
    halvings = min(
        _MOST_HALVINGS, 1 + _MOST_OPERATIONS // (4 * _MOST_DOUBTFUL_BOXES * len(tape.code))
    )
    for halving in range(halvings):
        points = _draw(model, boxes)
        tried = np.concatenate([boxes, np.stack([points, points], axis=-1)])
        on_boxes, at_points = np.split(enclose_slots(tape, constants, tried, [])[1], 2)
        if (at_points == UNDEFINED).any():
            return _Domain(False, list(points[at_points == UNDEFINED][:_MOST_UNDEFINED_POINTS]))
        boxes = boxes[on_boxes >= PARTIAL]
        if not len(boxes) or not len(used):
            return _Domain(is_complete and not len(boxes), [])
        is_complete &= len(boxes) <= _MOST_DOUBTFUL_BOXES
        boxes = boxes[
            np.linspace(0, len(boxes) - 1, min(len(boxes), _MOST_DOUBTFUL_BOXES)).astype(int)
        ]
        axis = int(used[halving % len(used)])
        boxes = _halved(boxes, axis, axis in model.integers)
    return _Domain(False, [])


def _halved(boxes: Floats, axis: int, is_integer: bool) -> Floats:
    lower, upper = boxes[:, axis].T
    nearest = np.clip(0.0, lower, upper)
    reach = 4 * np.minimum(1 + abs(nearest), 1e300)
    near = np.where(np.isinf(lower), nearest - reach, lower)
    middle = near / 2 + np.where(np.isinf(upper), nearest + reach, upper) / 2
    middle = middle.clip(lower, upper)
    first, second = boxes.copy(), boxes.copy()
    first[:, axis, 1] = np.floor(middle) if is_integer else middle
    second[:, axis, 0] = np.ceil(middle) if is_integer else middle
    return np.concatenate([first, second])
