"""Minimising a Python function, as SciPy's users expect to."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from infimum.local.evaluators import Costly
from infimum.model.builder import build_model
from infimum.model.errors import InputError
from infimum.model.model import Model, binary_bounds
from infimum.model.problem import Problem
from infimum.results import Result
from infimum.settings import Settings
from infimum.solving import solve_model
from infimum.tape.evaluation import Evaluation
from infimum.tracing import TraceError, trace


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    constraints: Any = (),
    *,
    args: Sequence[Any] = (),
    x0: Any = None,
    binaries: Sequence[int] = (),
    pool: Literal["thread", "process"] = "thread",
    **settings: Any,
) -> Result:
    """Minimises `fun(x, *args)`, where `x` is an array.

    `bounds` has a `(lower, upper)` for each variable, or is a `scipy.optimize.Bounds`. None or an
    infinity is no bound. The result names the variables `x[1]`, `x[2]` and so on.

    By default the global minimum is proved. `fun` is traced into a formula, so it may use
    arithmetic and NumPy but may not branch on `x`; otherwise TraceError says why not.

    With `method="alspg"`, a local minimum is sought from `x0`. Then `fun` and SciPy's kinds of
    `constraints` may be any callables, which run on a `pool` of `threads` threads or processes.
    `binaries` lists the indices in `x` that are 0 or 1. EvaluatorError reports a failed call.
    """
    checked = Settings.parse(settings)
    model = _model_of_bounds(bounds, x0, binaries)
    constraints = constraints if isinstance(constraints, Sequence) else [constraints]
    if checked.method == "alspg":
        if pool not in ("thread", "process"):
            raise InputError.at("pool", "expected 'thread' or 'process'")
        costly = _as_costly(fun, tuple(args), constraints, pool == "process")
        return solve_model(model, checked, costly=costly)
    if constraints:
        raise InputError.at("constraints", "proofs with them are not supported yet; see 'alspg'")
    model = dataclasses.replace(model, objective=trace(lambda x: fun(x, *args), model.graph))
    _compare_on_numbers(lambda x: fun(x, *args), model)
    return solve_model(model, checked)


def _as_costly(
    fun: Callable[..., Any], args: tuple[Any, ...], constraints: Sequence[Any], in_processes: bool
) -> Costly:
    functions, groups = [lambda x: fun(x, *args)], []
    for index, given in enumerate(constraints):
        name = f"constraints[{index}]"
        if isinstance(given, dict) and given.get("type") in ("eq", "ineq") and "fun" in given:
            functions.append(lambda x, given=given: given["fun"](x, *given.get("args", ())))  # type: ignore[misc]
            groups.append((name, 0, 0 if given["type"] == "eq" else math.inf))
        elif hasattr(given, "lb"):
            functions.append(given.fun if hasattr(given, "fun") else given.A.dot)
            groups.append((name, given.lb, given.ub))
        else:
            message = (
                "expected a dict with 'type' ('eq' or 'ineq') and 'fun', or a SciPy constraint"
            )
            raise InputError.at(name, message)
    return Costly(lambda x: [function(x.copy()) for function in functions], groups, in_processes)


def _model_of_bounds(bounds: Any, start: Any, binaries: Sequence[int]) -> Model:
    if bounds is None and start is not None:
        bounds = [(None, None)] * len(start)
    if hasattr(bounds, "lb"):
        bounds = zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub), strict=True)
    try:
        lower, upper = zip(*((low, high) for low, high in bounds), strict=True)
    except (TypeError, ValueError):
        raise InputError.at("bounds", "expected a (lower, upper) pair for each variable") from None
    variable = {
        "size": len(lower),
        "start": None if start is None else list(start),
        "lower": [None if end == -math.inf else end for end in lower],
        "upper": [None if end == math.inf else end for end in upper],
    }
    try:
        model = build_model(Problem.parse({"variables": {"x": variable}, "minimize": "0"}))
    except InputError as error:
        fault = error.faults[0]
        raise InputError.at(
            "x0" if "start" in str(fault.field) else "bounds", fault.message
        ) from None
    for index in sorted(set(binaries)):
        if not 0 <= index < len(lower) or {lower[index], upper[index]} - {0, 1, None}:
            raise InputError.at("binaries", f"{index} is not the index of a variable from 0 to 1")
        model.binaries.append(index)
        model.bounds[index] = binary_bounds(int(lower[index] or 0), int(upper[index] != 0))
    return model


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
