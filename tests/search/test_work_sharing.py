"""Threads pass boxes to one another, and between slices none is missing or doubled."""

import contextlib
import random

import numpy as np
import pytest

import infimum
from infimum.language.builder import build_model
from infimum.solving import plan_search

# Every point is a minimizer, and every cut is exact, so the boxes always tile the square.
FLAT = {"variables": {"x": [0, 1], "y": [0, 1]}, "minimize": "sin(x + y)^2 + cos(x + y)^2"}
SIDE = 256  # finished boxes along each edge


@pytest.mark.parametrize("parallel", ["local", "global"])
@pytest.mark.parametrize("constraints", [[], ["x*y <= 2"]])
@pytest.mark.parametrize("threads", [2, 3, 9])
def test_the_boxes_always_tile_the_domain(threads, constraints, parallel):
    rng, model = (
        random.Random(threads),
        build_model(infimum.Problem(**FLAT, constraints=constraints)),
    )
    settings = infimum.Settings(
        algorithm="mtiam",
        rules={"selection": "depth_first"},
        x_tolerance=1 / SIDE,
        threads=threads,
        parallel=parallel,
    )
    with contextlib.closing(plan_search(model, settings).start()) as search:
        outcome = False
        while outcome != "idle":
            outcome = search.work(rng.choice([1e-5, 1e-3, 1]), rng.choice([300, 20_000]))
            ends = search.save().arrays["ends"]
            assert np.diff(ends).prod(axis=1).sum() == 1
        assert len(np.unique(ends, axis=0)) == SIDE**2
        assert sum(thread.nodes > 0 for thread in search.metrics().threads) > 1
