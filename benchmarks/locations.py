"""Facility location at three sizes, checked against Nelder-Mead on distances found by NumPy"""

import numpy as np
import scipy.optimize

import infimum
from benchmarks.measuring import best_time, header, row
from infimum.applications.polygons import Polygons, generate


def independent_minimum(centre: Polygons, polygons: Polygons, weights: np.ndarray) -> float:
    """For a rectangular centre that no polygon meets. It uses none of our kernels."""
    corners = polygons.vertices @ np.array([1, 1j])
    following = np.roll(corners, -1)
    following[polygons.starts[1:] - 1] = corners[polygons.starts[:-1]]
    edges = following - corners

    def cost(point: np.ndarray) -> float:
        offsets = complex(*point) - corners
        to_edges = abs(offsets - np.clip((offsets / edges).real, 0, 1) * edges)
        return float(weights @ np.minimum.reduceat(to_edges, polygons.starts[:-1]))

    lower, upper = centre.vertices.min(axis=0), centre.vertices.max(axis=0)
    simplex = (lower + upper) / 2 + np.array([[0, 0], [0.01, 0], [0, 0.01]]) * (upper - lower)
    options = {"initial_simplex": simplex, "xatol": 1e-5 * (upper - lower).max(), "fatol": np.inf}
    bounds = scipy.optimize.Bounds(lower, upper)
    return scipy.optimize.minimize(
        cost, simplex[0], method="Nelder-Mead", bounds=bounds, options=options
    ).fun


def main() -> None:
    header(
        "Polygons",
        "Iterations",
        "Seconds",
        "ns for each polygon in an iteration",
        "Bytes for each",
        "Relative difference",
    )
    for side in (145, 457, 1444):
        request = {
            "generator": {"seed": 1, "columns": side, "rows": side},
            "settings": {"threads": 1},
        }
        making, parts = best_time(lambda side=side: generate(1, side, side, 0.5, (3, 6)))
        seconds, result = best_time(lambda request=request: infimum.locate(request))
        assert result.status == "locally_optimal"
        metrics, count = result.metrics, result.polygon_count
        each = 1e9 * (seconds - making) / (metrics.function_evaluations * count)
        difference = abs(result.value / independent_minimum(*parts) - 1)
        row(count, metrics.nodes, seconds, each, metrics.peak_memory_mb * 2**20 / count, difference)
