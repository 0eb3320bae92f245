"""Minimising a Python function, as SciPy's users expect to."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np

from infimum.local.evaluators import Costly
from infimum.model.builder import build_model
from infimum.model.errors import InputError
from infimum.model.graph import Term
from infimum.model.model import Constraint, Model, binary_bounds, integer_bounds, record_tape
from infimum.model.numbers import Exact, as_written, to_exact
from infimum.model.problem import Problem
from infimum.results import Result
from infimum.settings import Settings
from infimum.solving import solve_model
from infimum.tape.evaluation import enclose_slots
from infimum.tracing import TraceError, trace, trace_all


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    constraints: Any = (),
    *,
    args: Sequence[Any] = (),
    x0: Any = None,
    binaries: Sequence[int] = (),
    integers: Sequence[int] = (),
    pool: Literal["thread", "process"] = "thread",
    **settings: Any,
) -> Result:
    """Minimises `fun(x, *args)`, where `x` is an array.

    `bounds` has a `(lower, upper)` for each variable, or is a `scipy.optimize.Bounds`. None or an
    infinity is no bound. The result names the variables `x[1]`, `x[2]` and so on.

    `constraints` are SciPy's kinds. `binaries` and `integers` list indices in `x`.

    By default the global minimum is proved. Each function is traced into a formula, so it may use
    arithmetic and NumPy but may not branch on `x`; otherwise TraceError says why not.

    With `method="alspg"`, a local minimum is sought from `x0`. Then the functions may be any
    callables, which run on a `pool` of `threads` threads or processes. EvaluatorError reports a
    failed call.
    """
    checked = Settings.parse(settings)
    model = _model_of_bounds(bounds, x0, binaries, integers)
    constraints = constraints if isinstance(constraints, Sequence) else [constraints]
    groups = [_group(f"constraints[{index}]", given) for index, given in enumerate(constraints)]
    functions = [lambda x: fun(x, *args), *(group.function for group in groups)]
    if checked.method == "alspg":
        if pool not in ("thread", "process"):
            raise InputError.at("pool", "expected 'thread' or 'process'")
        ranges = [(group.name, group.lower, group.upper) for group in groups]
        costly = Costly(lambda x: [each(x.copy()) for each in functions], ranges, pool == "process")
        return solve_model(model, checked, costly=costly)
    objective = trace(functions[0], model.graph)
    _compare_on_numbers(functions[0], model, [objective])
    traced = [constraint for group in groups for constraint in _traced(group, model)]
    return solve_model(dataclasses.replace(model, objective=objective, constraints=traced), checked)


class _Group(NamedTuple):
    """One of SciPy's constraints, whose function may give many values."""

    name: str
    function: Callable[[Any], Any]
    lower: Any
    upper: Any


def _group(name: str, given: Any) -> _Group:
    if isinstance(given, dict) and given.get("type") in ("eq", "ineq") and "fun" in given:
        upper = 0 if given["type"] == "eq" else math.inf
        return _Group(name, lambda x: given["fun"](x, *given.get("args", ())), 0, upper)
    if hasattr(given, "fun") and hasattr(given, "lb"):
        return _Group(name, given.fun, given.lb, given.ub)
    if hasattr(given, "A"):
        matrix = given.A.toarray() if hasattr(given.A, "toarray") else given.A
        return _Group(name, matrix.dot, given.lb, given.ub)
    message = "expected a dict with 'type' ('eq' or 'ineq') and 'fun', or a SciPy constraint"
    raise InputError.at(name, message)


def _traced(group: _Group, model: Model) -> Iterator[Constraint]:
    bodies = trace_all(group.function, model.graph)
    _compare_on_numbers(group.function, model, bodies)
    try:
        lowers, uppers = (np.broadcast_to(end, len(bodies)).tolist() for end in group[2:])
        for body, lower, upper in zip(bodies, lowers, uppers, strict=True):
            if lower > upper:
                raise ValueError(f"the lower bound {lower} is above the upper bound {upper}")
            ends = (
                None if end == far else _exact(end)
                for end, far in ((lower, -math.inf), (upper, math.inf))
            )
            yield Constraint(group.name, body, next(ends), next(ends))
    except (ValueError, TypeError) as error:
        raise InputError.at(
            group.name, f"its bounds do not suit its {len(bodies)} values: {error}"
        ) from None


def _exact(number: Any) -> Exact:
    written = as_written(number)
    return Fraction(written) if isinstance(written, str) else to_exact(written)


def _model_of_bounds(
    bounds: Any, start: Any, binaries: Sequence[int], integers: Sequence[int]
) -> Model:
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
        model.bounds[index] = binary_bounds(int(lower[index] or 0), int(upper[index] != 0))
    for index in set(integers) - set(binaries):
        if not 0 <= index < len(lower):
            raise InputError.at("integers", f"{index} is not the index of a variable")
        ends = (None if math.isinf(end) else _exact(end) for end in model.bounds[index][1:3])
        whole, is_sure = integer_bounds(next(ends), next(ends))
        if not is_sure:
            raise InputError.at("integers", f"no whole number lies within the bounds at {index}")
        model.bounds[index] = whole._replace(start=model.bounds[index].start)
    return model


def _compare_on_numbers(function: Callable[[Any], Any], model: Model, terms: list[Term]) -> None:
    """Catches a function that is random, or that treats symbols differently from numbers."""
    random = np.random.default_rng(0)
    ranges = np.array([(bounds.outer_lower, bounds.outer_upper) for bounds in model.bounds])
    nearest = np.clip(0.0, ranges[:, 0], ranges[:, 1])[:, None]
    lower, upper = np.clip(ranges, nearest - 10, nearest + 10).T
    points = random.uniform(lower, upper, (3, len(ranges)))
    # The margin around each point leaves room for the function's own rounding errors.
    margin = 1e-9 * abs(points)
    tape, constants, slots = record_tape(model.graph, terms or [0])
    boxes = np.stack([points - margin, points + margin], axis=-1)
    for point, enclosures, regularity in zip(
        points, *enclose_slots(tape, constants, boxes, slots), strict=True
    ):
        if regularity:
            continue
        try:
            with warnings.catch_warnings(action="ignore"):
                values = np.asarray(function(point.copy()), dtype=float).ravel().tolist()
        except ArithmeticError:
            continue
        for value, (low, high) in zip(values, enclosures, strict=False):
            slack = 1e-6 * (1 + abs(value))
            if math.isfinite(value) and not low - slack <= value <= high + slack:
                raise TraceError(
                    f"on numbers it gives {value:.9g} where its trace gives {low:.9g}. It may be "
                    "random, keep state, test the type of its argument, or lose all its digits"
                )
