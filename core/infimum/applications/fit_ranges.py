"""Ranges for the parameters that have no bounds, around the best of many local fits."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from infimum.applications.fit_statistics import standard_errors
from infimum.interval.lanes import Floats
from infimum.jobs.engine import Engine
from infimum.methods.fitting.driver import ROWS_FOR_STARTS
from infimum.methods.fitting.kernels.state import Rows
from infimum.methods.fitting.local_fits import LocalFits
from infimum.methods.fitting.rows import make_fit_workspace, sampled
from infimum.model.model import Bounds
from infimum.model.regression import Regression
from infimum.runtime.snapshot import Snapshot

_SAMPLES_WITHOUT_BOUNDS, _STARTS_WITHOUT_BOUNDS, _STEPS_WITHOUT_BOUNDS = 1_500, 12, 150
_REACH = 10  # times the parameter's size, or its standard error


def is_open(bounds: Bounds) -> bool:
    return math.isinf(bounds.outer_upper - bounds.outer_lower)


def explored_bounds(regression: Regression, rows: Rows, constants: Floats) -> list[Bounds]:
    """All finite, and each with a start at the best local fit."""
    workspace = make_fit_workspace(sampled(rows, ROWS_FOR_STARTS), constants)
    local, nonlinear = LocalFits(workspace, regression.bounds), int((~rows.is_linear).sum())
    used = regression.variables_in(regression.predicted)
    is_used = [each in used for each in regression.graph.variables[: len(regression.headers)]]
    columns = regression.columns[is_used] if any(is_used) else regression.columns
    starts = local.best_starts(local.samples(1 + _SAMPLES_WITHOUT_BOUNDS * nonlinear, columns))
    # Beyond the very best, some from further down lead to other valleys.
    ranks = (
        np.unique(np.geomspace(1, 1 + len(starts) // 10, _STARTS_WITHOUT_BOUNDS).astype(int)) - 1
    )
    found = [local.polished(starts[rank], _STEPS_WITHOUT_BOUNDS) for rank in ranks if len(starts)]
    costs = [local.cost_at(each) for each in found]
    best = [
        each for each, cost in zip(found, costs, strict=True) if cost <= (1 + 1e-7) * min(costs)
    ]
    point = min(best, key=_strangeness, default=local.clipped(np.ones(len(rows.root))))
    residuals, jacobian = local.linearisation(point)
    errors = np.nan_to_num(standard_errors(residuals, jacobian)[0]).tolist()
    traits = zip(regression.bounds, point.tolist(), errors, rows.is_linear.tolist(), strict=True)
    return [_around(*each) for each in traits]


def _strangeness(point: Floats) -> tuple[int, float]:
    """Of fits that are equally good, people expect positive parameters of modest size."""
    return int((point < 0).sum()), float(abs(point).sum())


def _around(bounds: Bounds, value: float, error: float, is_linear: bool) -> Bounds:
    value = min(max(value, -1e100), 1e100)
    reach = _REACH * (max(abs(value), min(error, 1e100)) or 1)
    ends = [-reach, reach]
    if not is_linear and abs(value) > 3 * error > 0:  # a change of sign often passes a pole
        ends = sorted([value / _REACH, value * _REACH])
    lower, upper = (Fraction(f"{end:.1g}") for end in ends)
    return bounds.within(
        lower if bounds.outer_lower == -math.inf else None,
        upper if bounds.outer_upper == math.inf else None,
    )._replace(start=bounds.start if bounds.fixed else value)


class WithChosenRanges:
    """An `Engine`. Another machine may choose other ranges, and then it must begin anew."""

    def __init__(self, engine: Engine[Any], ranges: list[list[float]]) -> None:
        self._engine, self._ranges = engine, ranges

    def __getattr__(self, name: str) -> Any:
        return getattr(self._engine, name)

    def save(self) -> Snapshot:
        snapshot = self._engine.save()
        snapshot.facts["ranges"] = self._ranges
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        if snapshot.facts.get("ranges") == self._ranges:
            self._engine.restore(snapshot)
