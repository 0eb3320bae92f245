"""Every algorithm and every rule keeps the guarantee, on any number of threads."""

import random

import pytest

import infimum
from benchmarks.problems import holds_optimum, load, lost_minimizers
from infimum.jobs import engine
from tests.support.oracle import random_formula
from tests.support.planted import planted_problem
from tests.support.problems import CAMEL, CAMEL_OPTIMUM, CIRCLE, encloses, is_covered

CASES = {
    name: case
    for name, case in load("univariate", "multivariate", "awkward").items()
    if not case["problem"].get("constraints")
}
PUBLISHED = ["tiam", "iag", "mtiam", "migo", "miag", "amigo"]
TESTS = [
    "midpoint",
    "cutoff",
    "monotonicity",
    "concavity",
    "gradient",
    "taylor1",
    "taylor2",
    "newton",
    "contraction",
]
SELECTIONS = ["best_first", "depth_first", "breadth_first", "rejection_index", "hybrid"]


def mtiam_with(**rules):
    return {"algorithm": "mtiam", "rules": rules}


VARIANTS = {
    **{name: {"algorithm": name} for name in PUBLISHED},
    **{name: mtiam_with(selection=name) for name in SELECTIONS[1:]},
    "a selection for each thread": mtiam_with(selection=SELECTIONS),
    **{f"direction {name}": mtiam_with(direction=name) for name in "BCDE"},
    "three parts": {"algorithm": "amigo", "rules": {"parts": 3}},
    "32 parts": mtiam_with(parts=32),
    # With no other test to remove a box first, a test's own mistakes would show.
    **{f"only {name}": mtiam_with(tests=[name]) for name in TESTS},
    "every test": {"algorithm": "amigo", "rules": {"tests": TESTS}},
    **{
        f"only {name} bounds": mtiam_with(bounds=[name], tests=TESTS[:2])
        for name in ("centred", "slopes")
    },
    **{name: mtiam_with(local_search=name) for name in ("steepest_descent", "dfp", "bfgs")},
    **{f"stop on {name}": mtiam_with(stop=name) for name in ("range", "both", "gap")},
    "global list": {"algorithm": "amigo", "parallel": "global"},
    "tests side by side": {
        "algorithm": "amigo",
        "parallel": "tests",
        "rules": {"tests": TESTS, "bounds": {"slopes": True}},
    },
    "auto, side by side": {"parallel": "tests"},
}


@pytest.fixture(autouse=True)
def _threads_start_at_once(monkeypatch):
    """Otherwise most of these searches would be over before a second thread joined."""
    monkeypatch.setattr(engine, "_FIRST_SLICE", 1e-4)


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("variant", VARIANTS)
def test_known_problems(variant, threads):
    settings = VARIANTS[variant] | {"threads": threads, "x_tolerance": 1e-3, "node_limit": 4000}
    cases = list(CASES.items())
    # An algorithm meets each problem on every number of threads, and a single rule on one of them.
    for name, case in cases if variant in PUBLISHED else cases[threads % 5 :: 3]:
        result = infimum.solve(case["problem"], settings)
        assert holds_optimum(result, case["reference"]), name
        assert not lost_minimizers(result, case["reference"]), name


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("variant", VARIANTS)
def test_planted_problems(variant, threads):
    rng = random.Random(f"{variant} {threads}")
    settings = VARIANTS[variant] | {"threads": threads, "x_tolerance": 1e-4, "node_limit": 6000}
    for _ in range(12):
        problem, optimum, minimizers = planted_problem(rng)
        result = infimum.solve(problem, settings)
        assert encloses(result.objective, optimum), problem
        assert all(is_covered(result, point) for point in minimizers), problem


def random_settings(rng):
    tests = [name for name in TESTS if rng.random() < 0.6]
    return {
        "algorithm": rng.choice([*PUBLISHED, "auto"]),
        "find": rng.choice(["minimizers"] * 4 + ["value"]),
        "threads": rng.choice([1, 2, 5]),
        "parallel": rng.choice(["local", "global"]),
        "x_tolerance": rng.choice([0, 1e-8, 1e-2]),
        "node_limit": rng.choice([30, 3000]),
        "rules": {
            "selection": rng.choice(SELECTIONS),
            "direction": rng.choice([*"ABCDE", *["miag", "amigo"] * 2 * ("gradient" in tests)]),
            "parts": rng.choice([2, 2, 3, 7]),
            "tests": tests,
            "bounds": rng.sample(["natural", "centred", "slopes"], rng.randint(1, 3)),
            "local_search": rng.choice(["none", "steepest_descent", "dfp", "bfgs"]),
            "stop": rng.choice(["gap", "width", "range", "both"]),
        },
    }


@pytest.mark.parametrize("seed", range(20))
def test_random_combinations_of_rules(seed):
    rng = random.Random(seed)
    for _ in range(40):
        (problem, optimum, minimizers), settings = planted_problem(rng), random_settings(rng)
        result = infimum.solve(problem, settings)
        assert encloses(result.objective, optimum), (problem, settings)
        if settings["find"] == "minimizers":
            assert all(is_covered(result, point) for point in minimizers), (problem, settings)


@pytest.mark.parametrize("seed", range(10))
def test_any_two_searches_agree_on_a_formula_with_poles_and_no_bounds(seed):
    rng = random.Random(seed)
    for _ in range(30):
        ranges = {name: [rng.choice([-2, 0, None]), rng.choice([1, 3.5, None])] for name in "xy"}
        problem = {"variables": ranges, "minimize": random_formula(rng, ["x", "y"], 3).text}
        results = [infimum.solve(problem, random_settings(rng)) for _ in range(3)]
        values = [result.value for result in results if result.point]
        for result in results if values else ():
            assert result.status != "infeasible", problem
            assert result.objective.lower is None or result.objective.lower <= min(values), problem


@pytest.mark.parametrize("test", TESTS)
def test_each_test_removes_boxes_and_only_when_chosen(test):
    settings = mtiam_with(tests=[test]) | {"x_tolerance": 0.01, "node_limit": 50_000, "threads": 1}
    removed = infimum.solve(CAMEL, settings).metrics.removed_by
    assert [name for name, count in removed.items() if count] == [test]


def effort(name, algorithm, **settings):
    width = CASES[name]["reference"]["published_effort"]["x_tolerance"]
    settings |= {"algorithm": algorithm, "x_tolerance": width, "threads": 1}
    return infimum.solve(CASES[name]["problem"], settings).metrics.effort


def test_effort_is_counted_as_published():
    for algorithm in ("mtiam", "migo", "miag"):
        assert (
            effort("shekel5", algorithm)
            == CASES["shekel5"]["reference"]["published_effort"][algorithm]
        )
    tiam, iag = (sum(effort(name, key) for name in load("univariate")) for key in ("tiam", "iag"))
    assert iag <= 1.25 * 11_139 < tiam <= 1.25 * 30_675
    assert effort("ratz6", "amigo") == pytest.approx(502_237, rel=0.02)
    assert effort("ratz6", "amigo") < effort("ratz6", "mtiam") / 2


def test_sharper_rules_save_work():
    def nodes(**rules):
        settings = mtiam_with(**rules) | {"threads": 1, "x_tolerance": 1e-4}
        return infimum.solve(CASES["goldstein_price"]["problem"], settings).metrics.nodes

    assert nodes(bounds=["natural", "slopes"]) < nodes(bounds=["natural", "centred"]) < nodes()


@pytest.mark.parametrize("method", ["steepest_descent", "dfp", "bfgs"])
def test_a_local_search_improves_the_first_midpoint(method):
    problem = {"variables": {"x": [-3, 9], "y": [0, 9]}, "minimize": "(x - 1)^2 + 3*(y + x/2)^2"}
    settings = {"node_limit": 1}
    assert infimum.solve(problem, settings | mtiam_with()).value > 50
    assert infimum.solve(
        problem, settings | mtiam_with(local_search=method)
    ).value == pytest.approx(3 / 7, abs=1e-4)


def test_depth_first_keeps_the_list_short():
    def longest(selection):
        settings = mtiam_with(selection=selection, local_search="bfgs") | {"threads": 1}
        return infimum.solve(CASES["goldstein_price"]["problem"], settings).metrics.longest_list

    assert longest("depth_first") < longest("breadth_first") / 3


def test_published_algorithms_stop_on_width_alone():
    result = infimum.solve(CAMEL, {"algorithm": "mtiam", "x_tolerance": 0.01})
    assert (result.status, result.stopped_by, result.boxes_resolved) == (
        "stopped",
        "precision",
        True,
    )
    assert encloses(result.objective, CAMEL_OPTIMUM)
    both = infimum.solve(CAMEL, mtiam_with(stop="both") | {"x_tolerance": 0.01})
    assert both.status == "optimal"
    assert (
        infimum.solve(
            CIRCLE, {"algorithm": "amigo", "x_tolerance": 1e-3, "max_boxes": 10}
        ).box_count
        > 1000
    )


@pytest.mark.parametrize("algorithm", PUBLISHED)
def test_every_box_is_accounted_for(algorithm):
    result = infimum.solve(CASES["hartman3"]["problem"], {"algorithm": algorithm, "threads": 2})
    metrics = result.metrics
    assert metrics.effort == metrics.function_evaluations + 3 * metrics.gradient_evaluations
    assert metrics.effort == sum(thread.effort for thread in metrics.threads)
    assert 1 + metrics.boxes_made // 2 == sum(metrics.removed_by.values()) + result.box_count
    assert 0 < metrics.best_found.effort <= metrics.effort
    assert result.box_count <= metrics.longest_list


def test_the_papers_spellings_are_understood():
    rules = infimum.Rules(
        selection="Depth-First", direction="c", tests={"cut-off": False}, local_search="BFGS"
    )
    assert rules == infimum.Rules(
        selection="depth_first", direction="C", tests={"cutoff": False}, local_search="bfgs"
    )


@pytest.mark.parametrize(
    ("settings", "field", "reason"),
    [
        (mtiam_with(direction="amigo"), "rules.direction", "gradient test"),
        (mtiam_with(bounds=[]), "rules.bounds", "at least one"),
        (mtiam_with(selection=SELECTIONS) | {"parallel": "global"}, "rules.selection", "one list"),
        ({"algorithm": "iag", "parallel": "tests"}, "parallel", "side by side"),
        (mtiam_with(tests={"newton": True}), "rules.tests", "Hessians"),
        (mtiam_with(tests={"krawczyk": True}), "rules.tests.krawczyk", "'newton'"),
        (mtiam_with(tests=["midpoint", "x"]), "rules.tests[1]", "'newton'"),
        (mtiam_with(parts=1), "rules.parts", "2"),
    ],
)
def test_an_impossible_choice_is_refused_with_the_reason(server, settings, field, reason):
    problem = {"variables": {"x": {"lower": 0, "upper": 1, "size": 200}}, "minimize": "x[1]"}
    response = server.http.post("/v1/solves", json={"problem": problem, "settings": settings})
    fault = response.json()["errors"][0]
    assert (response.status_code, fault["field"]) == (422, f"settings.{field}")
    assert reason in fault["message"]


def test_rules_reach_the_worker(server):
    settings = {
        "algorithm": "amigo",
        "threads": 1,
        "rules": {"parts": 3, "tests": {"newton": True}},
    }
    metrics = server.result(server.submit(CAMEL, **settings))["metrics"]
    assert metrics["removed_by"] == infimum.solve(CAMEL, settings).metrics.removed_by
    assert metrics["hessian_evaluations"] > 0
