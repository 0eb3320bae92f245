"""Solving a problem in this process."""

import functools
import logging
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from infimum.compilation import is_ready
from infimum.engine import ProgressCallback, run
from infimum.model.builder import build_model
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
    """Finds the global optimum, and proves it. Raises InputError for a faulty problem or setting.

    `on_progress` and `cancelled` are called on this thread, up to about 20 times a second. Once
    `cancelled` returns true, the search ends and returns what it has proved.
    """
    checked = Settings.parse(settings if settings is not None else {})
    return solve_model(build_model(Problem.parse(problem)), checked, on_progress, cancelled)


def solve_model(
    model: Model,
    settings: Settings,
    on_progress: ProgressCallback | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Result:
    choose_algorithm(model, settings)  # a conflict is reported before any compiling
    _check_floating_point()
    warm_up()
    return run(lambda: IntervalSearch(model, settings), settings, on_progress, cancelled)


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
def warm_up() -> None:
    """Compiles or loads the kernels, so that this never counts against a search's limits."""
    if not is_ready(advance):
        logger.warning(
            "Compiling the solver for this machine. This happens once, in under a minute."
        )
    # Four minimizers in two boxes: this calls every kernel that one thread needs.
    problem = Problem(variables={"x": [0, "8*pi"]}, minimize="sin(x)")
    settings = Settings(threads=1, max_boxes=2, time_limit=None)
    search = IntervalSearch(build_model(problem), settings)
    run(lambda: search, settings)
    merging.warm_up()
    share_out(search.crew.pools[0], search.crew.pools[0], np.empty((0, 2), np.int64))
