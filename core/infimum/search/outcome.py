"""From a search that has ended to its result."""

import math
import statistics
from typing import TYPE_CHECKING

import numpy as np

from infimum.interval.lanes import Floats
from infimum.results import BoxSet, Metrics, Minimizer, Moment, Result, StopReason, Work
from infimum.search import merging
from infimum.search.kernels import state
from infimum.search.kernels.rules import Test
from infimum.search.kernels.system import clock
from infimum.search.kernels.uniqueness import prove_unique
from infimum.search.wording import describe
from infimum.settings import Settings

if TYPE_CHECKING:
    from infimum.search.driver import IntervalSearch

# Sides of boxes, and of minimizers, that a result may hold: after a full search, and after a limit
# or cancel, when the answer is due within a second.
_BOX_SIDES, _BOX_SIDES_IN_HASTE = 8_000_000, 500_000
_MINIMIZER_SIDES, _MINIMIZER_SIDES_IN_HASTE = 200_000, 10_000
_SECONDS_PER_STEP, _SECONDS_PER_STEP_IN_HASTE = 30.0, 0.15
_CELLS_QUICKLY_GROUPED = 512


def most_result_boxes(settings: Settings, variables: int, sides: int = _BOX_SIDES) -> int:
    return max(min(settings.max_boxes, sides // variables), 1)


def summarise(search: "IntervalSearch", stopped_by: StopReason | None) -> Result:
    model, settings, crew = search.model, search.settings, search.crew
    objective = search.enclosure()
    point = _best_point(search)
    boxes, minimizers, merged = np.empty((0, len(model.names), 2)), [], False
    if settings.find == "minimizers":
        boxes, merged = _result_boxes(search, in_haste=stopped_by is not None)
        if point and not len(boxes):
            raise RuntimeError("the search lost the box of its own best point; please report this")
        minimizers = _minimizers(search, boxes, in_haste=stopped_by is not None)
    unfinished = crew.count(state.OPEN) + crew.count(state.SETTLED)
    resolved = not (unfinished or merged or settings.find == "value" or np.isinf(boxes).any())

    reason = stopped_by
    if objective is None or settings.gap_is_closed(objective.lower, objective.upper):
        reason = None
    elif reason is None:
        open_end = objective.upper if model.maximizing else objective.lower
        reason = "unbounded" if open_end is None and point else "precision"
    result = Result(
        status="stopped" if reason else "optimal" if objective else "infeasible",
        stopped_by=reason,
        message="",
        objective=objective,
        point=point,
        value=(-search.best if model.maximizing else search.best) + 0.0 if point else None,
        feasibility="proven" if point else "unknown",
        minimizers=minimizers,
        box_count=len(boxes),
        boxes_resolved=resolved,
        metrics=_metrics(search),
    )
    result.message = describe(result, model, stopped_by)
    return result.with_boxes(BoxSet(model.names, boxes))


def _best_point(search: "IntervalSearch") -> dict[str, float] | None:
    if search.best == math.inf:
        return None
    found = search.crew.searchers[int(search.crew.tallies["best"].argmin())].best_point
    point = {}
    for name, x, bounds in zip(search.model.names, found.tolist(), search.model.bounds, strict=True):
        # Where no binary64 number lies within the bounds, the nearest one stands for the point.
        representable = bounds.inner_lower <= bounds.inner_upper
        point[name] = max(x, bounds.inner_lower) + 0.0 if representable else bounds.start
    return point


def _scales(search: "IntervalSearch") -> Floats:
    domain = search.layout.domain
    widths = 0.5 * domain[:, state.OUTER_UPPER] - 0.5 * domain[:, state.OUTER_LOWER]
    return np.where((widths > 0) & (widths < np.inf) & (domain[:, state.FIXED] == 0), widths, 1.0)


def _result_boxes(search: "IntervalSearch", in_haste: bool) -> tuple[Floats, bool]:
    layout = search.layout
    ceiling = search.ceiling if search.crew.rules[0]["cutoff"] else math.inf
    stocks = []
    for pool in search.crew.pools:
        bounds = pool.bounds[: pool.sizes[state.USED]]
        wanted = bounds <= ceiling if ceiling < math.inf else bounds < math.inf
        stocks.append(merging.Stock(pool.records, layout.box_column, layout.variables, wanted))
    sides = _BOX_SIDES_IN_HASTE if in_haste else _BOX_SIDES
    most = most_result_boxes(search.settings, layout.variables, sides)
    return merging.gather(stocks, most if in_haste or search.stops_on_gap else None, _scales(search))


def _minimizers(search: "IntervalSearch", boxes: Floats, in_haste: bool) -> list[Minimizer]:
    if not len(boxes):
        return []
    scales, slack = _scales(search), search.settings.x_tolerance
    seconds = _SECONDS_PER_STEP_IN_HASTE if in_haste else _SECONDS_PER_STEP
    sides = _MINIMIZER_SIDES_IN_HASTE if in_haste else _MINIMIZER_SIDES
    most = max(sides // len(scales), 1)
    hulls = merging.group(boxes, slack, scales, clock() + seconds)
    if hulls is None or len(hulls) > most:
        stock = merging.Stock.of(boxes if hulls is None else hulls)
        cells, _ = merging.gather([stock], min(most, _CELLS_QUICKLY_GROUPED), scales)
        hulls = merging.group(cells, slack, scales, math.inf)
    assert hulls is not None

    searcher, unique = search.crew.searchers[0], np.zeros(len(hulls), bool)
    counts = search.crew.tallies.copy()  # these proofs are no part of the search's effort
    searcher.tally["deadline"] = clock() + seconds
    prove_unique(searcher, hulls, unique)
    search.crew.tallies[:] = counts
    sides_of = BoxSet(search.model.names, hulls)
    return [Minimizer(box=sides_of[i], unique=proved) for i, proved in enumerate(unique.tolist())]


def _metrics(search: "IntervalSearch") -> Metrics:
    crew, layout = search.crew, search.layout
    tallies = crew.tallies
    functions, gradients = tallies["function_evaluations"], tallies["gradient_evaluations"]
    efforts = (functions + layout.variables * gradients).tolist()
    best, best_found = tallies[tallies["best"].argmin()], None
    if best["best"] < math.inf:
        seconds = best["best_clock"] - search.began
        best_found = Moment(seconds=seconds, nodes=best["best_nodes"], effort=best["best_effort"])
    removed = tallies["removed"].sum(axis=0).tolist()
    memory = len(crew.searchers) * layout.bytes_per_thread + crew.count(state.USED) * layout.bytes_per_box
    mean = statistics.fmean(efforts)
    spread = math.sqrt(statistics.fmean((effort - mean) ** 2 for effort in efforts))
    return Metrics(
        seconds=0.0,
        cpu_seconds=sum(crew.cpu_seconds),
        peak_memory_mb=memory / 2**20,
        nodes=search.nodes,
        function_evaluations=functions.sum(),
        gradient_evaluations=gradients.sum(),
        hessian_evaluations=tallies["hessian_evaluations"].sum(),
        effort=sum(efforts),
        boxes_made=tallies["boxes_made"].sum(),
        removed_by={test.name.lower(): removed[test] for test in Test},
        longest_list=max(search.longest_list, *(pool.sizes[state.LONGEST] for pool in crew.pools)),
        best_found=best_found,
        history=[],
        threads=[
            Work(nodes=nodes, effort=effort)
            for nodes, effort in zip(tallies["nodes"].tolist(), efforts, strict=True)
        ],
        workers=[Work(nodes=search.nodes, effort=sum(efforts))],
        imbalance=spread / mean if mean else 0.0,
    )
