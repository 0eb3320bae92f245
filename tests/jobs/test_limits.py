"""However a search ends, and on however many threads, what it returns is true."""

import json

import pytest

import infimum
from benchmarks.problems import holds_optimum, load, lost_minimizers
from tests.support.problems import CIRCLE, ENDLESS, encloses, is_covered

CASES = load("multivariate")


def assert_still_true(result, reason):
    assert (result.status, result.stopped_by, result.boxes_resolved) == ("stopped", reason, False)
    assert encloses(result.objective, 1)
    assert is_covered(result, [0.25] * 12)
    json.dumps(result.model_dump(mode="json"), allow_nan=False)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("limit", [1, 2, 101, 50_000])
def test_node_limit(threads, limit):
    result = infimum.solve(ENDLESS, {"node_limit": limit, "threads": threads})
    assert_still_true(result, "node_limit")
    assert limit - 1 <= result.metrics.nodes <= limit


@pytest.mark.parametrize("seconds", [1e-9, 0.5])
def test_time_limit(seconds):
    assert_still_true(infimum.solve(ENDLESS, {"time_limit": seconds}), "time_limit")


def test_cancel_and_progress():
    seen = []
    result = infimum.solve(ENDLESS, on_progress=seen.append, cancelled=lambda: len(seen) >= 8)
    assert_still_true(result, "cancel")
    assert result.metrics.history[:-1] == seen
    assert all(encloses(progress.objective, 1) for progress in seen)
    assert [progress.nodes for progress in seen] == sorted(progress.nodes for progress in seen)


def test_near_its_memory_limit_a_search_turns_depth_first_and_finishes():
    case = CASES["kowalik"]
    roomy = infimum.solve(case["problem"], {"threads": 1})
    limit = 0.6 * roomy.metrics.peak_memory_mb
    tight = infimum.solve(case["problem"], {"threads": 1, "memory_limit_mb": max(limit, 1.5)})
    assert tight.status == "optimal"
    assert tight.metrics.peak_memory_mb <= max(limit, 1.5) < roomy.metrics.peak_memory_mb
    assert not lost_minimizers(tight, case["reference"])


def test_memory_limit():
    problem = {
        "variables": {"x": [-2, 2], "y": [-2, 2], "z": [-2, 2]},
        "minimize": "sin(x*y + z)^2 + cos(x*y + z)^2",
    }
    result = infimum.solve(problem, {"memory_limit_mb": 2})
    assert result.stopped_by == "memory_limit"
    assert result.metrics.peak_memory_mb <= 2
    assert encloses(result.objective, 1)
    assert all(is_covered(result, [x, -x, x / 2]) for x in (-2, -0.3, 0, 1.7, 2))


def test_a_limit_after_the_gap_has_closed_leaves_the_status_optimal():
    result = infimum.solve(CIRCLE, {"node_limit": 2000})
    assert (result.status, result.stopped_by, result.boxes_resolved) == ("optimal", None, False)
    assert "node limit" in result.message


@pytest.mark.parametrize("parallel", ["local", "global"])
@pytest.mark.parametrize("threads", [2, 5])
@pytest.mark.parametrize("name", ["kowalik", "henriksen_madsen4", "ex2", "box3d"])
def test_threads_share_the_work_and_lose_nothing(name, threads, parallel):
    result = infimum.solve(CASES[name]["problem"], {"threads": threads, "parallel": parallel})
    assert result.status == "optimal"
    assert holds_optimum(result, CASES[name]["reference"])
    assert not lost_minimizers(result, CASES[name]["reference"])
    shares = [thread.nodes for thread in result.metrics.threads]
    assert len(shares) == threads
    assert sum(shares) == result.metrics.nodes
    assert name != "kowalik" or sum(share > 0 for share in shares) > 1
