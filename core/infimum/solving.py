"""Solving a problem in this process."""

import functools
import logging
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from infimum.compilation import is_ready
from infimum.engine import ProgressCallback, run
from infimum.local.driver import LocalSearch
from infimum.local.evaluators import Costly, installed_evaluators
from infimum.local.kernels import loop as local_loop
from infimum.model.builder import build_model
from infimum.model.errors import InputError, quoted
from infimum.model.limits import MAX_BINARIES
from infimum.model.model import Model
from infimum.model.problem import Problem
from infimum.results import Result
from infimum.search import merging
from infimum.search.algorithms import choose_algorithm
from infimum.search.driver import IntervalSearch
from infimum.search.kernels.boxlist import share_out
from infimum.search.kernels.loop import advance
from infimum.settings import Settings

logger = logging.getLogger("infimum")


def solve(
    problem: Problem | Mapping[str, Any],
    settings: Settings | Mapping[str, Any] | None = None,
    *,
    on_progress: ProgressCallback | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Result:
    """Proves the global optimum, or with ALSPG finds a local one. Raises InputError for a fault.

    `on_progress` and `cancelled` are called on this thread, about 10 times a second. Once
    `cancelled` returns true, the search ends and returns what it has proved.
    """
    checked = Settings.parse(settings if settings is not None else {})
    return solve_model(build_model(Problem.parse(problem)), checked, on_progress, cancelled)


def solve_model(
    model: Model,
    settings: Settings,
    on_progress: ProgressCallback | None = None,
    cancelled: Callable[[], bool] | None = None,
    costly: Costly | None = None,
) -> Result:
    check_method(model, settings)
    warm_up(settings.method)
    limits = settings.time_limit, settings.node_limit
    if settings.method == "alspg":
        return run(lambda: LocalSearch(model, settings, costly), *limits, on_progress, cancelled)
    _check_floating_point()
    return run(lambda: IntervalSearch(model, settings), *limits, on_progress, cancelled)


def check_method(model: Model, settings: Settings) -> None:
    """Raises InputError, for a field of the settings, unless they can be applied to the model."""
    if settings.method == "interval":
        parts = {"constraints": model.constraints, "binary variables": model.binaries}
        for what in (what for what, present in parts.items() if present):
            message = f"proofs with {what} are not supported yet; 'alspg' finds a local optimum"
            raise InputError.at("method", message)
        if model.evaluator:
            raise InputError.at("method", "an evaluator has no formula to prove with; use 'alspg'")
        choose_algorithm(model, settings)
    elif sum(not model.bounds[index].fixed for index in model.binaries) > MAX_BINARIES:
        message = (
            f"'alspg' tries every assignment, so it takes at most {MAX_BINARIES} free binaries"
        )
        raise InputError.at("method", message)
    elif model.evaluator and model.evaluator not in (installed := installed_evaluators()):
        known = ", ".join(installed) or "none"
        message = (
            f"no evaluator {quoted(model.evaluator)} is installed; those installed are: {known}"
        )
        raise InputError.at("method", message)


def _check_floating_point() -> None:
    """Another native library may have changed the modes that every error bound assumes."""
    one, least = float("1"), float("5e-324")  # strings, or Python would fold these when it compiles
    rounds_to_nearest = one + least == one == one - least and one + 0.75 * 2**-52 > one
    if not rounds_to_nearest or (least + least) * 2.0**1000 == 0:
        raise RuntimeError(
            "this process does not round to nearest, or flushes subnormal numbers to zero, so "
            "nothing can be proved; a library built with -ffast-math may have been loaded"
        )


@functools.cache
def warm_up(method: str) -> None:
    """Compiles or loads a method's kernels, so that this never counts against a search's limits."""
    if not is_compiled(method):
        logger.warning("Compiling the %s method for this machine. This happens once.", method)
    # Four minimizers in two boxes: this calls every kernel that one thread needs.
    model = build_model(Problem(variables={"x": [0, "8*pi"]}, minimize="sin(x)"))
    if method == "interval":
        search = IntervalSearch(model, Settings(threads=1, max_boxes=2))
        run(lambda: search, None, None)
        merging.warm_up()
        share_out(search.crew.pools[0], search.crew.pools[0], np.empty((0, 2), np.int64))
    else:
        settings = Settings(method="alspg", threads=1)
        run(lambda: LocalSearch(model, settings), None, None)
        run(lambda: LocalSearch(model, settings, Costly(lambda x: [np.sin(x)], [])), None, None)


def is_compiled(method: str) -> bool:
    return is_ready(advance if method == "interval" else local_loop.advance)
