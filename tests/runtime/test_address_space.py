"""A list's memory is reused only once nothing refers to it."""

import gc

import numpy as np
import pytest

import infimum
from infimum.runtime import address_space
from infimum.runtime.address_space import reserve_reusing
from infimum.search.tree import workspace

SIZES = 5_000, 9_000


@pytest.fixture(autouse=True)
def no_spare(monkeypatch):
    gc.collect()
    monkeypatch.setattr(address_space, "_spare", {})


def test_memory_is_reused_only_after_its_last_view_has_gone():
    first, second = reserve_reusing(SIZES, lambda: True)
    assert not np.shares_memory(first, second)
    first[0] = 7
    view = np.ndarray((2, 2), np.int32, second)[1]
    del first, second
    other = reserve_reusing(SIZES, lambda: False)
    assert other[0][0] == 0
    del view
    assert reserve_reusing(SIZES, lambda: False)[0][0] == 7


def test_memory_that_was_much_used_is_given_back():
    reserve_reusing(SIZES, lambda: False)[0][0] = 7
    assert reserve_reusing(SIZES, lambda: False)[0][0] == 0


def test_a_search_does_not_depend_on_what_its_list_held(monkeypatch):
    def soiled(sizes, _):
        parts = reserve_reusing(sizes, lambda: False)
        for part in parts:
            part[:] = np.random.default_rng(0).integers(0, 256, len(part), np.uint8)
        return parts

    problem = {"variables": {"x": [-9, 9], "y": [-9, 9]}, "minimize": "sin(x*y) + (x - y)^2"}
    clean = infimum.solve(problem, threads=1, memory_limit_mb=8)
    monkeypatch.setattr(workspace, "reserve_reusing", soiled)
    again = infimum.solve(problem, threads=1, memory_limit_mb=8)
    assert clean.status == "optimal"
    assert (again.objective, again.boxes) == (clean.objective, clean.boxes)
    assert again.metrics.nodes == clean.metrics.nodes
