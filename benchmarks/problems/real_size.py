"""Models of the kinds that users have, at any size. Their data are seeded."""

import random
from typing import Any

import numpy as np

Problem = dict[str, Any]


def portfolio(assets: int, most_held: int) -> Problem:
    """The least variance under a model of three factors, with a cap on the assets held."""
    rng = np.random.default_rng(9)
    loadings = rng.normal(0.6, 0.5, (assets, 3))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.3, 2, assets))
    return {
        "variables": {
            "w": {"lower": 0, "upper": 1, "size": "n"},
            "held": {"type": "binary", "size": "n"},
        },
        "parameters": {"n": assets, "q": (0.02 * covariance).round(10).tolist()},
        "minimize": "sum(q[i, j]*w[i]*w[j] for i in 1..n for j in 1..n)",
        "constraints": [
            "w[i] <= held[i] for i in 1..n",
            "sum(w[i] for i in 1..n) == 1",
            f"sum(held[i] for i in 1..n) <= {most_held}",
        ],
    }


def assignment(size: int) -> Problem:
    rng = random.Random(size)
    costs = [[rng.randint(1, 99) for _ in range(size)] for _ in range(size)]
    return {
        "variables": {"x": {"type": "binary", "size": size * size}},
        "parameters": {"n": size, "c": costs},
        "minimize": "sum(c[i, j]*x[n*(i - 1) + j] for i in 1..n for j in 1..n)",
        "constraints": [
            "sum(x[n*(i - 1) + j] for j in 1..n) == 1 for i in 1..n",
            "sum(x[n*(i - 1) + j] for i in 1..n) == 1 for j in 1..n",
        ],
    }


def knapsack(items: int, rows: int, seed: int = 0) -> Problem:
    """Values follow weights, which makes it hard. Each row takes half of its total weight."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1000, (rows, items))
    values = weights.sum(axis=0) // rows + rng.integers(0, 500, items)
    room = weights.sum(axis=1) // 2
    return {
        "variables": {"x": {"type": "binary", "size": items}},
        "parameters": {"w": weights.tolist(), "v": values.tolist(), "room": room.tolist()},
        "maximize": f"sum(v[i]*x[i] for i in 1..{items})",
        "constraints": [f"sum(w[k, i]*x[i] for i in 1..{items}) <= room[k] for k in 1..{rows}"],
    }


def reservoir(periods: int) -> Problem:
    """A convex schedule of releases and levels, which equalities tie together."""
    rng = random.Random(0)
    return {
        "variables": {
            "release": {"lower": 0, "upper": 4, "size": "n"},
            "level": {"lower": 0, "upper": 6, "size": "n"},
        },
        "parameters": {"n": periods, "inflow": [rng.randint(5, 30) / 10 for _ in range(periods)]},
        "minimize": "sum(exp(-release[t]) + 0.05*(level[t] - 3)^2 for t in 1..n)",
        "constraints": [
            "level[1] == 3 + inflow[1] - release[1]",
            "level[t] == 0.98*level[t-1] + inflow[t] - release[t] for t in 2..n",
        ],
    }
