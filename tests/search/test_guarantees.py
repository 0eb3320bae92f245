"""The engine's guarantees, on the cases where solvers tend to break them."""

import contextlib
import ctypes.util
import platform
import random
from fractions import Fraction

import numpy as np
import pytest

import infimum
from infimum.language.builder import build_model
from infimum.presolve.growth import confined_by_cost
from infimum.tape.evaluation import Evaluation
from tests.support.oracle import mp, points_in, random_formula, value_at
from tests.support.planted import planted_problem
from tests.support.problems import CAMEL, CIRCLE, encloses, is_covered

FREE = [None, None]


@pytest.mark.parametrize("seed", range(20))
def test_planted_minimizers_are_never_lost(seed):
    rng = random.Random(seed)
    for _ in range(15):
        problem, optimum, minimizers = planted_problem(rng)
        for limit in (rng.randint(1, 100), 50_000):
            result = infimum.solve(problem, {"node_limit": limit})
            assert encloses(result.objective, optimum), problem
            assert all(is_covered(result, point) for point in minimizers), problem
            for minimizer in result.minimizers:
                held = [all(map(encloses, minimizer.box.values(), point)) for point in minimizers]
                assert sum(held) <= 1 or not minimizer.unique, problem


@pytest.mark.parametrize("seed", range(20))
def test_no_point_of_a_random_formula_beats_the_bound(seed):
    """With poles, kinks, holes in the domain and missing bounds."""
    rng = random.Random(seed)
    for _ in range(15):
        formula = random_formula(rng, ["x", "y"], rng.randint(2, 4))
        ranges = [[rng.choice([-2, -1, 0, 0.5, None]), rng.choice([1, 2, 3.5, None])] for _ in "xy"]
        problem = {"variables": dict(zip("xy", ranges, strict=True)), "minimize": formula.text}
        find = rng.choice(["minimizers", "value"])
        result = infimum.solve(problem, {"node_limit": 5_000, "max_boxes": 500, "find": find})

        axes = [
            points_in(rng, -50 if lo is None else lo, 50 if hi is None else hi, 6)
            for lo, hi in ranges
        ]
        values = [value_at(formula, (x, y)) for x in axes[0] for y in axes[1]]
        least = min((value for value in values if value is not None), default=None)
        if least is not None:
            assert result.status != "infeasible", problem
            assert result.objective.lower is None or result.objective.lower <= least + 1e-100, (
                problem
            )
        if result.point and max(map(abs, result.x)) < 1e3:
            assert all(lo is None or lo <= x for x, (lo, _) in zip(result.x, ranges, strict=True))
            assert all(hi is None or x <= hi for x, (_, hi) in zip(result.x, ranges, strict=True))
            with contextlib.suppress(OverflowError):
                value = formula.value([mp.mpf(x) for x in result.x])
                assert value <= result.value + mp.mpf(1e-100), problem


@pytest.mark.parametrize(
    ("variables", "objective", "optimum", "minimizers"),
    [
        # Monotone or concave up to the edge of the box.
        ({"x": [0.1, 0.7], "y": [-0.3, 0.3]}, "x - y", "-0.2", [["0.1", "0.3"]]),
        (
            {"x": [-0.3, 0.3], "y": [-0.7, 0.7]},
            "x*x*(0 - 1) - y^2 + x*y - y*x",
            "-0.58",
            [[a, b] for a in ("-0.3", "0.3") for b in ("-0.7", "0.7")],
        ),
        ({"x": [-1, 1], "y": [-1, 1]}, "x^2 - x*y - y^2", "-1.25", [["0.5", 1], ["-0.5", -1]]),
        # Monotone up to a kink, or to the edge of the domain, that lies on a cut.
        ({"x": [-1, 1]}, "abs(x) + x*(x + 1) - x^2 - x", 0, [[0]]),
        ({"x": [-1, 1]}, "x + sqrt(x)", 0, [[0]]),
        ({"x": [-3, 3]}, "x + acos(x) + asin(x) - pi/2", -1, [[-1]]),
        ({"x": [-3, 3], "y": [-3, 3]}, "max(x + y, x - y, -x)", 0, [[0, 0]]),
        # Fixed variables.
        ({"x": [0.1, 0.1], "y": [-1, 1]}, "(y - x)^2 + x", "0.1", [["0.1", "0.1"]]),
        ({"x": [2, 2]}, "x^2", 4, [[2]]),
        # Missing bounds.
        ({"x": FREE, "y": FREE}, "(x - 1e6)^2 + (y + 2)^2", 0, [[10**6, -2]]),
        ({"x": FREE}, "x^2 - 4*x", -4, [[2]]),
        ({"x": FREE}, "x^4 - 2*x^2", -1, [[-1], [1]]),
        ({"x": FREE}, "exp(x) - x", 1, [[0]]),
        ({"x": [0, None]}, "x + 1/x", 2, [[1]]),
        ({"x": FREE}, "x - log(x)", 1, [[1]]),
        ({"x": FREE, "y": FREE}, "x^2 + x*y + y^2 - 3*x", -3, [[2, -1]]),
        ({"x": FREE, "y": FREE}, "100*(y - x^2)^2 + (1 - x)^2", 0, [[1, 1]]),
        ({"x": FREE}, "x^6 - 15*x^4 + 27*x^2 + 250", 7, [[-3], [3]]),
        ({"x": FREE, "y": FREE}, "x^4 + y^4 - 4*x*y", -2, [[-1, -1], [1, 1]]),
        ({"x": FREE, "y": FREE}, "2*x^2 - 1.05*x^4 + x^6/6 + x*y + y^2", 0, [[0, 0]]),
        ({"x": [-1e300, 1e300]}, "x^2 - 4*x", -4, [[2]]),
    ],
)
def test_awkward_minimizers(variables, objective, optimum, minimizers):
    result = infimum.solve({"variables": variables, "minimize": objective}, {"node_limit": 10**6})
    assert result.status == "optimal"
    assert encloses(result.objective, optimum)
    assert all(is_covered(result, point) for point in minimizers)
    assert len(result.minimizers) == len(minimizers)


def test_maximising():
    result = infimum.solve({"variables": {"x": [0, 3]}, "maximize": "x*(2 - x)"})
    assert encloses(result.objective, 1)
    assert result.value == result.objective.lower
    assert is_covered(result, [1])
    assert "maximum" in result.message


@pytest.mark.parametrize(
    ("variables", "objective"),
    [
        ({"x": FREE}, "x"),
        ({"x": FREE}, "-x^2"),
        ({"x": FREE}, "x^3 - x"),
        ({"x": [0, 1]}, "log(x)"),
        ({"x": [0, 3]}, "tan(x)"),
        ({"x": [-1, 1], "y": [-1, 1]}, "1/x + y^2"),
        ({"x": FREE, "y": FREE}, "x^2 + 3*x*y + y^2"),
        ({"x": FREE, "y": [0, 1]}, "x*y + y^2"),
    ],
)
def test_an_unbounded_objective_is_never_called_optimal(variables, objective):
    result = infimum.solve({"variables": variables, "minimize": objective}, {"node_limit": 10**7})
    assert (result.status, result.stopped_by) == ("stopped", "unbounded")
    assert result.objective.lower is None


@pytest.mark.parametrize(
    ("bounds", "objective"), [([0, None], "exp(-x)"), ([0, 1], "x + 0*log(x)")]
)
def test_an_infimum_that_is_not_attained_is_still_enclosed(bounds, objective):
    result = infimum.solve({"variables": {"x": bounds}, "minimize": objective})
    assert encloses(result.objective, 0)


def test_a_gap_below_rounding_ends_in_precision():
    result = infimum.solve(CAMEL, {"abs_tolerance": 0, "rel_tolerance": 0, "x_tolerance": 0})
    assert (result.status, result.stopped_by) == ("stopped", "precision")
    assert result.objective.upper - result.objective.lower < 1e-13


def test_a_close_local_minimum_is_told_from_the_global_one():
    result = infimum.solve({"variables": {"x": [-2, 2]}, "minimize": "(x^2 - 1)^2 + 1e-9*x"})
    assert [minimizer.box["x"].upper < 0 for minimizer in result.minimizers] == [True]


def test_unique_needs_a_proof():
    assert [minimizer.unique for minimizer in infimum.solve(CAMEL).minimizers] == [True, True]
    at_the_edge = infimum.solve({"variables": {"x": [0, 1]}, "minimize": "x^2 - x^3/2 + 1"})
    assert at_the_edge.minimizers[0].unique
    for objective in ("((x - 1)*(x - 1.0000001))^2", "max(abs(x - 1), 1e-7)"):
        twins = infimum.solve({"variables": {"x": [0, 3]}, "minimize": objective})
        assert len(twins.minimizers) == 2 or not twins.minimizers[0].unique


@pytest.mark.parametrize("max_boxes", [1, 7, 1000, 100_000])
def test_a_curve_of_minimizers_ends_within_max_boxes(max_boxes):
    result = infimum.solve(CIRCLE, {"max_boxes": max_boxes})
    assert (result.status, result.boxes_resolved) == ("optimal", False)
    assert 0 < result.box_count <= max_boxes
    assert [minimizer.unique for minimizer in result.minimizers] == [False]
    for t in np.linspace(-3, 3, 25).tolist():
        t = Fraction(t)
        assert is_covered(result, [(1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)])


def test_a_point_inside_a_ring_of_minimizers_is_its_own_group():
    result = infimum.solve(CIRCLE | {"minimize": "(x^2 + y^2 - 1)^2*(x^4 + y^4)"})
    assert len(result.minimizers) == 2
    assert is_covered(result, [0, 0])


def test_a_model_too_large_for_hessians():
    problem = {
        "variables": {"x": {"lower": -2, "upper": 3, "size": 2000}},
        "minimize": "sum((x[i] - i/1000)^2 for i in 1..2000) + 1",
    }
    result = infimum.solve(problem)
    assert result.status == "optimal"
    assert is_covered(result, [Fraction(i, 1000) for i in range(1, 2001)])


@pytest.mark.parametrize("seed", range(5))
def test_bounds_from_growth_keep_every_point_as_good_as_the_origin(seed):
    rng, confined = random.Random(seed), 0
    for _ in range(40):
        terms = [f"{rng.choice([0.01, 1, 1])}*{name}^{rng.choice([2, 4, 6])}" for name in "xy"]
        for _ in range(3):
            shape = rng.choice(["x*y", "x^3", "y", "x^2*y", "(x - y)^2", "(y + 2)^3", "x*sin(y)"])
            terms.append(f"{rng.choice([-30, -1, 0.5, 20])}*{shape}")
        text = " + ".join(terms)
        ranges = {name: rng.choice([FREE, [0, None], [None, 0], [-3, None]]) for name in "xy"}
        model = build_model(infimum.Problem(variables=ranges, minimize=text))
        whole = np.array([(bounds.outer_lower, bounds.outer_upper) for bounds in model.bounds])
        box = whole.copy()
        box = confined_by_cost(model, box)
        confined += np.isfinite(box).all()

        sizes = np.random.default_rng(seed).standard_cauchy((2000, 2)) * 5
        points = np.clip([[0, 0], [1, 1], [-1, -1], *sizes], *whole.T)
        values = Evaluation(*model.program, np.stack([points, points], axis=-1)).values
        good = points[values[:, 0] <= values[:3, 0].min()]
        assert ((box[:, 0] <= good) & (good <= box[:, 1])).all(), (text, ranges)
    assert confined >= 10


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the code of a rounding mode is x86's")
def test_nothing_is_proved_under_another_rounding_mode(kernels):
    c_library, upward = ctypes.CDLL(ctypes.util.find_library("m")), 0x800
    c_library.fesetround(upward)
    try:
        with pytest.raises(RuntimeError, match="round to nearest"):
            infimum.solve(CAMEL)
    finally:
        c_library.fesetround(0)
