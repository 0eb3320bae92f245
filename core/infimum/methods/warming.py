"""Compiles or loads kernels beforehand, so that this never counts against a search's limits."""

import contextlib
import functools
import logging
import math
import subprocess
import sys
from collections.abc import Iterator
from typing import Any, Literal

import numba
import numpy as np

from infimum.jobs.engine import Plan, run
from infimum.language.builder import build_model
from infimum.methods.alspg.driver import LocalSearch
from infimum.methods.alspg.evaluators import BlackBox
from infimum.methods.alspg.kernels import loop as local_loop
from infimum.methods.simplicial.driver import SimplicialSearch
from infimum.methods.simplicial.kernels.bounding import bound_cells
from infimum.model.model import Model
from infimum.model.problem import Problem
from infimum.operators.scalar import Interval
from infimum.runtime.compilation import is_ready
from infimum.runtime.machine import available_cores
from infimum.search.chains.chain import Chain
from infimum.search.covers import merging
from infimum.search.driver import IntervalSearch
from infimum.search.tree.algorithms import choose_algorithm
from infimum.search.tree.constrained_rounds import advance_constrained
from infimum.search.tree.loop import advance
from infimum.settings import Settings

logger = logging.getLogger("infimum")

Part = Literal["interval", "alspg", "constraints", "simplicial"]
_LARGEST_KERNELS: dict[Part, Any] = {
    "interval": advance,
    "alspg": local_loop.advance,
    "constraints": advance_constrained,
    "simplicial": bound_cells,
}
_TITLES = {
    "interval": "the interval method",
    "alspg": "the ALSPG method",
    "constraints": "the rules for constraints",
    "simplicial": "the simplicial method",
}


def warm_up_for(model: Model, settings: Settings) -> None:
    """`auto` may turn to the rules for constraints on any model."""
    relaxes = settings.method == "interval" and (
        settings.algorithm == "auto" or choose_algorithm(model, settings).constrained
    )
    warm_up("constraints" if relaxes else settings.method)


@functools.cache
def warm_up(part: Part) -> None:
    """The rules for constraints need both methods, and the simplicial method needs those rules."""
    if part == "constraints":
        with _compiling_the_rest() as helper:
            warm_up("interval")
            _refine_a_chain()  # only `auto` needs it, and that always asks for this part
            if helper:
                helper.wait()
        warm_up("alspg")
    if part == "simplicial":
        warm_up("constraints")
    if not is_ready(_LARGEST_KERNELS[part]):
        _announce(part)
    if part == "alspg":
        model, settings = _waves(), Settings(method="alspg", threads=1)
        run(Plan(lambda: LocalSearch(model, settings)))
        run(Plan(lambda: LocalSearch(model, settings, BlackBox(lambda x: [np.sin(x)], []))))
        return
    if part == "simplicial":
        problem = Problem.parse(
            {"variables": {"w": {"size": 2}}, "minimize": "0", "domain": {"simplex": ["w"]}}
        )
        run(
            Plan(
                lambda: SimplicialSearch(build_model(problem), Settings(max_boxes=2)), node_limit=9
            )
        )
        return
    Interval(1).exp()  # constants need this kernel
    search = _small_search(part)
    run(Plan(lambda: search))
    search.restore(search.give_back() or search.save())
    merging.warm_up()


def _announce(part: Part) -> None:
    logger.warning("Compiling %s for this machine. This happens once.", _TITLES[part])


def _waves(*constraints: str) -> Model:
    variables = {"x": [0, "8*pi"]}
    return build_model(Problem(variables=variables, minimize="sin(x)", constraints=[*constraints]))


def _refine_a_chain() -> None:
    problem = Problem(variables={"x": {"lower": 0, "upper": 1, "size": 3}}, minimize="x[1]*x[2]")
    chain = Chain.find(IntervalSearch(build_model(problem), Settings(threads=1)).thread_pool)
    assert chain
    chain.work(math.inf)


def _small_search(part: Part) -> IntervalSearch:
    """Four minimizers in two boxes: this calls every kernel that one thread needs."""
    model = _waves("cos(x) <= 0.5") if part == "constraints" else _waves()
    return IntervalSearch(model, Settings(threads=1, max_boxes=2))


@contextlib.contextmanager
def _compiling_the_rest() -> Iterator[subprocess.Popen[bytes] | None]:
    """From cold, a second process puts all but the interval method in the cache meanwhile."""
    if is_ready(advance_constrained) or is_ready(advance) or available_cores() < 2:
        yield None
        return
    command = [sys.executable, "-P", "-c", f"import {__name__} as w; w.compile_the_rest()"]
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stderr"), subprocess.DEVNULL)
    with subprocess.Popen(command, **quiet) as helper:
        try:
            yield helper
        finally:
            helper.kill()


def compile_the_rest() -> None:
    """The rules for constraints are not run, since that would need the interval method."""
    warm_up("alspg")
    thread_pool = _small_search("constraints").thread_pool
    assert thread_pool.layout.constrained
    constrained = thread_pool.layout.constrained.make_constrained(thread_pool.layout.lanes)
    arguments = thread_pool.searchers[0], constrained, thread_pool.pools[0], 0, 0, 0, False
    _LARGEST_KERNELS["constraints"].compile(tuple(map(numba.typeof, arguments)))
