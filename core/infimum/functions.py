"""Minimising a Python function, as SciPy's users expect to."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from infimum.model.builder import build_model
from infimum.model.errors import InputError
from infimum.model.model import Model
from infimum.model.problem import Problem
from infimum.results import Result
from infimum.settings import Settings
from infimum.solving import solve_model
from infimum.tape.evaluation import Evaluation
from infimum.tracing import TraceError, trace


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    constraints: Sequence[Any] = (),
    *,
    args: Sequence[Any] = (),
    **settings: Any,
) -> Result:
    """Proves the global minimum of `fun(x, *args)`, where `x` is an array.

    `bounds` has a `(lower, upper)` for each variable, or is a `scipy.optimize.Bounds`. None or an
    infinity is no bound. The result names the variables `x[1]`, `x[2]` and so on.

    `fun` is traced into a formula, so it may use arithmetic and NumPy but may not branch on `x`;
    otherwise TraceError says what stood in the way. A float in it means its shortest decimal.
    """
    checked = Settings.parse(settings)
    if constraints:
        raise InputError.at("constraints", "constraints are not supported yet; only bounds are")
    model = _model_of_bounds(bounds)
    model = dataclasses.replace(model, objective=trace(lambda x: fun(x, *args), model.graph))
    _compare_on_numbers(lambda x: fun(x, *args), model)
    return solve_model(model, checked)


def _model_of_bounds(bounds: Any) -> Model:
    if hasattr(bounds, "lb"):
        bounds = zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub), strict=True)
    try:
        lower, upper = zip(*((low, high) for low, high in bounds), strict=True)
    except (TypeError, ValueError):
        raise InputError.at("bounds", "expected a (lower, upper) pair for each variable") from None
    variable = {
        "size": len(lower),
        "lower": [None if end == -math.inf else end for end in lower],
        "upper": [None if end == math.inf else end for end in upper],
    }
    try:
        return build_model(Problem.parse({"variables": {"x": variable}, "minimize": "0"}))
    except InputError as error:
        raise InputError.at("bounds", error.faults[0].message) from None


def _compare_on_numbers(function: Callable[[Any], Any], model: Model) -> None:
    """Catches a function that is random, or that treats symbols differently from numbers."""
    random = np.random.default_rng(0)
    ranges = np.array([(bounds.outer_lower, bounds.outer_upper) for bounds in model.bounds])
    nearest = np.clip(0.0, ranges[:, 0], ranges[:, 1])[:, None]
    lower, upper = np.clip(ranges, nearest - 10, nearest + 10).T
    points = random.uniform(lower, upper, (3, len(ranges)))
    # The margin around each point leaves room for the function's own rounding errors.
    margin = 1e-9 * abs(points)
    traced = Evaluation(*model.program, np.stack([points - margin, points + margin], axis=-1))
    for point, (low, high), regularity in zip(
        points, traced.values, traced.regularity, strict=True
    ):
        if regularity:
            continue
        try:
            with warnings.catch_warnings(action="ignore"):
                value = float(np.asarray(function(point.copy())).item())
        except ArithmeticError:
            continue
        slack = 1e-6 * (1 + abs(value))
        if math.isfinite(value) and not low - slack <= value <= high + slack:
            raise TraceError(
                f"on numbers it gives {value:.9g} where its trace gives {low:.9g}. It may be "
                "random, keep state, test the type of its argument, or lose all its digits"
            )
