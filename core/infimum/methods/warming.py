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
from infimum.language.fit_formula import read_regression
from infimum.language.formats.tables import table_of
from infimum.methods.alspg.attempt import Task
from infimum.methods.alspg.driver import LocalSearch
from infimum.methods.alspg.evaluators import BlackBox
from infimum.methods.alspg.formula_attempts import FormulaAttempts, TwoPhaseAttempt
from infimum.methods.alspg.kernels import loop as local_loop
from infimum.methods.batches import make_batch
from infimum.methods.branch_and_cut.driver import BranchAndCut
from infimum.methods.branch_and_cut.kernels.tasks import perform
from infimum.methods.fitting.driver import FitSearch
from infimum.methods.fitting.kernels.examination import examine_fits
from infimum.methods.fitting.rows import lay_out_rows
from infimum.methods.race import shares_for
from infimum.methods.roots.driver import RootSearch
from infimum.methods.roots.kernels.examination import examine_boxes
from infimum.methods.roots.schema import RootsSettings
from infimum.methods.simplicial.driver import SimplicialSearch
from infimum.methods.simplicial.kernels.bounding import bound_cells
from infimum.methods.torsions.examination import examine_torsions
from infimum.methods.torsions.state import make_torsion_workspace
from infimum.methods.torsions.tables import Arm, Hinge, Pair, Tabulator, TorsionalEnergy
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

Part = Literal[
    "interval", "alspg", "constraints", "sparse", "simplicial", "roots", "fits", "torsions"
]
_LARGEST_KERNELS: dict[Part, Any] = {
    "interval": advance,
    "alspg": local_loop.advance,
    "constraints": advance_constrained,
    "sparse": perform,
    "simplicial": bound_cells,
    "roots": examine_boxes,
    "fits": examine_fits,
    "torsions": examine_torsions,
}
_TITLES = {
    "interval": "the interval method",
    "alspg": "the ALSPG method",
    "constraints": "the rules for constraints",
    "sparse": "the search for large models",
    "simplicial": "the simplicial method",
    "roots": "the search for roots",
    "fits": "the search for fits",
    "torsions": "the search over torsions",
}


def warm_up_for(model: Model, settings: Settings) -> None:
    """`auto` may turn to the rules for constraints on any model."""
    if settings.method != "interval":
        warm_up(settings.method)
    elif BranchAndCut in shares_for(model, settings):
        warm_up("sparse")
    elif settings.algorithm == "auto" or choose_algorithm(model, settings).constrained:
        warm_up("constraints")
    else:
        warm_up("interval")


def warm_up_a_worker() -> None:
    """The sparse search is only loaded. If it must be compiled, that waits for a job's need."""
    warm_up("sparse" if is_ready(perform) else "constraints")


def warm_up_all() -> None:
    warm_up("sparse")
    warm_up("simplicial")
    warm_up("roots")
    warm_up("fits")
    warm_up("torsions")


@functools.cache
def warm_up(part: Part) -> None:
    """The rules for constraints need both methods, and the later parts need those rules."""
    if part == "sparse":
        return _warm_up_sparse()
    if part == "constraints":
        is_cold = not (is_ready(advance_constrained) or is_ready(advance))
        with _compiling_aside("compile_the_rest", is_cold) as helper:
            warm_up("interval")
            _refine_a_chain()  # only `auto` needs it, and that always asks for this part
            if helper:
                helper.wait()
        warm_up("alspg")
    if part == "simplicial":
        warm_up("constraints")
    if not is_ready(_LARGEST_KERNELS[part]):
        _announce(part)
    if part == "fits":
        table = table_of({"x": [1, 2, 3], "y": [1, 4, 8]})
        regression = read_regression("y = x^a", table, {"a": [1, 3]}, [], None, "squares")
        run(Plan(lambda: FitSearch(regression, *lay_out_rows(regression), Settings(threads=1))))
        return merging.warm_up()
    if part == "torsions":
        return _sieve_once()
    if part == "roots":
        run(
            Plan(lambda: RootSearch(_waves("sin(x)^2 == 0"), RootsSettings(threads=1, max_roots=1)))
        )
        return merging.warm_up()
    if part == "alspg":
        model, settings = _waves(), Settings(method="alspg", threads=1)
        run(Plan(lambda: LocalSearch(model, settings)))
        run(Plan(lambda: LocalSearch(model, settings, BlackBox(lambda x: [np.sin(x)], []))))
        model = _waves("x^2 <= 30")
        attempt = TwoPhaseAttempt(FormulaAttempts(model), model, settings, Task((), 0))
        attempt.patience = 0
        attempt.advance(math.inf, 1_000)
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


def _warm_up_sparse() -> None:
    is_cold = not is_ready(perform)
    with _compiling_aside("compile_the_sparse_search", is_cold and not is_ready(advance)) as helper:
        warm_up("constraints")
        if is_cold:
            _announce("sparse")
        if helper:
            helper.wait()
    model = _waves("x*cos(x) == 0.5")
    run(Plan(lambda: BranchAndCut(model, Settings(threads=1, find="value"))))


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


def _sieve_once() -> None:
    model = _waves()
    (angle,) = model.graph.variables
    pair = Pair(None, angle, 0, lambda distance: 0.0, [Hinge(0, True, Arm(0, 0, 0), Arm(0, 0, 0))])
    tables = Tabulator(model, TorsionalEnergy(0.0, [model.cost], [pair], 1, 1)).tables(0)
    examine_torsions(make_torsion_workspace(tables), make_batch(np.empty((0, 1, 2)), 0.0), 0.0, 0.0)


def _small_search(part: Part) -> IntervalSearch:
    """Four minimizers in two boxes: this calls every kernel that one thread needs."""
    model = _waves("cos(x) <= 0.5") if part == "constraints" else _waves()
    return IntervalSearch(model, Settings(threads=1, max_boxes=2))


@contextlib.contextmanager
def _compiling_aside(function: str, is_wanted: bool) -> Iterator[subprocess.Popen[bytes] | None]:
    """A second process calls that function of this module, and so fills the cache meanwhile."""
    if not is_wanted or available_cores() < 2:
        yield None
        return
    command = [sys.executable, "-P", "-c", f"import {__name__} as w; w.{function}()"]
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stderr"), subprocess.DEVNULL)
    with subprocess.Popen(command, **quiet) as helper:
        try:
            yield helper
        finally:
            helper.kill()


def compile_the_sparse_search() -> None:
    BranchAndCut(_waves(), Settings(threads=1)).work(0, 0)


def compile_the_rest() -> None:
    """The rules for constraints are not run, since that would need the interval method."""
    warm_up("alspg")
    thread_pool = _small_search("constraints").thread_pool
    assert thread_pool.layout.constrained
    constrained = thread_pool.layout.constrained.make_constrained(thread_pool.layout.lanes)
    arguments = thread_pool.searchers[0], constrained, thread_pool.pools[0], 0, 0, 0, False
    _LARGEST_KERNELS["constraints"].compile(tuple(map(numba.typeof, arguments)))
