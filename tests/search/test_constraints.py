"""Proofs under constraints and with integer variables."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import infimum
from benchmarks.problems import holds_optimum, load, lost_minimizers
from tests.support.problems import ENDLESS, encloses, is_covered

pytestmark = pytest.mark.usefixtures("kernels")

FREE = [None, None]
SQUARE = {"x": [-2, 2], "y": [-2, 2]}
ROOT_2 = Fraction("1.41421356237309504880168872420969807857")
AWKWARD = {name: case for name, case in load("awkward").items() if "constraints" in case["problem"]}
G06 = {
    "variables": {"x": [13, 100], "y": [0, 100]},
    "minimize": "(x - 10)^3 + (y - 20)^3",
    "constraints": ["(x - 5)^2 + (y - 5)^2 >= 100", "(x - 6)^2 + (y - 5)^2 <= 82.81"],
}
G06_MINIMIZER = "14.095", "0.84296078921547818412677"


def solve(variables, objective, *constraints, **settings):
    problem = {"variables": variables, "minimize": objective, "constraints": list(constraints)}
    return infimum.solve(problem, {"time_limit": 60} | settings)


@pytest.mark.parametrize("tolerance", [1e-8, 0])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_problem(name, tolerance):
    reference = AWKWARD[name]["reference"]
    result = infimum.solve(AWKWARD[name]["problem"], {"equality_tolerance": tolerance})
    if name == "double_root" and tolerance:
        # (x^2 - 3)^2 <= 1e-8 is the problem solved, and its least x is -sqrt(3.0001).
        assert result.status == "optimal"
        assert result.objective.lower**2 > Fraction("3.0001") > result.objective.upper**2
        return
    assert result.status == ("stopped" if name == "double_root" else reference["status"])
    if "optimum" in reference:
        assert holds_optimum(result, reference)
        assert not lost_minimizers(result, reference)
        assert result.box_count <= 100_000


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("parallel", ["local", "global", "tests"])
def test_g06(threads, parallel):
    result = infimum.solve(G06, {"threads": threads, "parallel": parallel})
    assert (result.status, result.feasibility, result.boxes_resolved) == ("optimal", "proven", True)
    assert encloses(result.objective, "-6961.81387558013927760")
    assert len(result.minimizers) == 1
    assert is_covered(result, G06_MINIMIZER)


@pytest.mark.parametrize("algorithm", ["tiam", "iag", "mtiam", "migo", "miag", "amigo"])
def test_published_algorithms_use_the_feasibility_test(algorithm):
    result = infimum.solve(G06, {"algorithm": algorithm})
    assert result.objective.upper - result.objective.lower < 0.1
    assert encloses(result.objective, "-6961.81387558013927760")
    assert is_covered(result, G06_MINIMIZER)
    assert result.metrics.removed_by["feasibility"] > 0 == result.metrics.removed_by["relaxation"]


@pytest.mark.parametrize("algorithm", ["auto", "mtiam", "amigo"])
def test_integers(algorithm):
    whole = {"lower": -4.5, "upper": "3*pi", "type": "integer"}
    result = solve(
        {"j": whole, "k": whole, "x": [0, 1]},
        "(j - 2.5)^2 + k/3 + (x - 0.25)^2",
        algorithm=algorithm,
    )
    assert encloses(result.objective, Fraction(1, 4) - Fraction(4, 3))
    assert result.point["k"] == -4
    assert all(is_covered(result, [j, -4, 0.25]) for j in (2, 3))
    assert len(result.minimizers) == 2


def test_a_superstructure():
    variables = {"b": {"size": 3, "type": "binary"}, "x": {"size": 3, "lower": 0}}
    cost = "sum(i*b[i] + (4 - i)*x[i]^2 for i in 1..3)"
    result = solve(variables, cost, "x[i] <= 5*b[i] for i in 1..3", "x[1] + x[2] + x[3] >= 3")
    assert result.status == "optimal"
    assert encloses(result.objective, Fraction(43, 4))
    assert [result.point[f"b[{i}]"] for i in (1, 2, 3)] == [1, 0, 1]


@pytest.mark.parametrize(
    ("variables", "constraints"),
    [
        ({"x": {"type": "integer", "lower": 0.2, "upper": 0.8}}, []),
        ({"x": FREE, "y": FREE}, ["x + y >= 1", "x - y >= 1", "x + 0.1*y <= 0"]),
        (SQUARE, ["x^2 + y^2 <= 1", "x*y >= 0.501"]),
        ({"x": {"type": "integer", "lower": 0, "upper": 99}}, ["x^2 == 50"]),
        ({"x": [0, 1]}, ["1 >= 2"]),
        ({"x": [-2, -1], "y": FREE}, ["y == log(x)"]),
    ],
)
def test_infeasibility_is_proved(variables, constraints):
    result = solve(variables, "x", *constraints)
    assert (result.status, result.objective, result.point) == ("infeasible", None, None)


def test_free_variables_get_bounds_from_the_relaxation():
    result = solve({"x": FREE, "y": FREE}, "0.3*x + y", "x + y >= 1", "x - y <= 0.7", "y - x <= 2")
    assert result.status == "optimal"
    assert encloses(result.objective, "0.405")
    assert is_covered(result, ["0.85", "0.15"])


def test_free_variables_get_bounds_from_growth():
    result = solve({"x": [0, None], "y": [1, 2]}, "-x", "x^3 - y*x^2 - 3*x <= 0")
    assert result.status == "optimal"
    assert encloses(result.objective, -3)


@pytest.mark.parametrize("tolerance", [1e-8, 0])
def test_a_minimizer_on_a_sphere_is_resolved(tolerance):
    variables, cost = {"x": {"size": 4}}, "x[1] + 2*x[2] + 2*x[3] + 4*x[4]"
    result = solve(variables, cost, "sum(x[i]^2 for i in 1..4) == 1", equality_tolerance=tolerance)
    assert (result.status, result.boxes_resolved, len(result.minimizers)) == ("optimal", True, 1)
    assert result.feasibility == ("within_tolerance" if tolerance else "proven")
    assert encloses(result.objective, -5)
    assert is_covered(result, ["-0.2", "-0.4", "-0.4", "-0.8"])


@pytest.mark.parametrize("constraint", ["x^2 + y^2 == 2", "x + y == -2"])
def test_a_wide_tolerance_is_part_of_the_problem(constraint):
    result = solve(SQUARE, "x + y", constraint, equality_tolerance=0.42, find="value")
    assert result.status == "optimal"
    assert encloses(result.objective, "-2.2" if "^" in constraint else "-2.42")


def test_opposite_inequalities_have_no_tolerance():
    result = solve(SQUARE, "x + y", "x^2 + y^2 <= 1", "2*y^2 + 2*x^2 >= 2")
    assert (result.status, result.feasibility) == ("optimal", "proven")
    assert encloses(result.objective, -ROOT_2)
    assert result.objective.upper - result.objective.lower < 1e-12


def test_a_defined_variable_is_removed_and_comes_back_narrow():
    variables = {"x": [-3, 3], "steep": FREE, "z": FREE}
    result = solve(variables, "z", "z == (x - 1)^4", "steep == 1000*x + x^2", equality_tolerance=0)
    assert (result.status, result.boxes_resolved) == ("optimal", True)
    assert is_covered(result, [1, 1001, 0])
    assert np.diff(result.boxes.ends).max() <= 1e-6
    assert result.point["steep"] == pytest.approx(1001, abs=1)


def test_a_removed_variable_keeps_its_bounds():
    result = solve({"x": [0, 5], "s": [0.1, 9]}, "-x", "x^2 + s == 4.1")
    assert encloses(result.objective, -2)
    assert is_covered(result, [2, "0.1"])
    assert result.point["s"] >= 0.1


@pytest.mark.parametrize(
    ("variables", "objective", "constraint"),
    [
        ({"x": FREE, "y": FREE}, "-x - y", "x - y <= 1"),
        ({"x": FREE, "y": FREE}, "-y", "y >= x^2"),
        ({"x": [0, None], "y": [0, None]}, "-x", "x*y == 1"),
        ({"x": {"type": "integer"}, "y": [0, 1]}, "x + y", "x <= y"),
        (SQUARE, "1/(x - y)", "x + y <= 0.5"),
    ],
)
def test_unbounded(variables, objective, constraint):
    result = solve(variables, objective, constraint)
    assert (result.stopped_by, result.objective.lower) == ("unbounded", None)


@pytest.mark.parametrize(
    ("constraints", "tolerance", "status"),
    [
        (["x^2 + y^2 == 1", "(x^2 + y^2)^2 == 1"], 1e-8, "optimal"),
        (["x^2 + y^2 == 1", "(x^2 + y^2)^2 == 1"], 0, "stopped"),
        (["(x^2 + y^2 - 1)^2 <= 0"], 1e-8, "stopped"),
    ],
)
def test_degenerate_constraints_end_honestly(constraints, tolerance, status):
    result = solve(SQUARE, "x + y", *constraints, equality_tolerance=tolerance)
    assert (result.status, result.stopped_by) in (("optimal", None), ("stopped", "precision"))
    assert result.status == status
    assert -ROOT_2 - Fraction("1e-6") < result.objective.lower <= -ROOT_2
    assert is_covered(result, [-ROOT_2 / 2] * 2)


def test_a_constraint_with_no_gradient_still_binds():
    result = solve(SQUARE, "-x + (y - 1)^2", "x^2 <= 0")
    assert encloses(result.objective, 0)
    assert is_covered(result, [0, 1])


@pytest.mark.parametrize("constraints", [[], ["x*y >= 1"]])
def test_the_start_is_tried_first(constraints):
    variables = {name: {"lower": 0, "upper": 1000, "start": 777} for name in "xy"}
    needle = "-exp(-100*((x - 777)^2 + (y - 777)^2))"
    assert solve(variables, needle, *constraints, node_limit=1).value == pytest.approx(-1)


def endless_chain(size):
    variables = ENDLESS["variables"] | {"w": {"size": size, "lower": -1, "upper": 2}}
    constraints = [f"w[i]*w[i+1] + sin(w[i] + x[1]) <= 0.3 for i in 1..{size - 1}", "s <= 50"]
    cost = f"{ENDLESS['minimize']} + sum(cos(3*w[i]) + 1 for i in 1..{size})"
    return ENDLESS | {"variables": variables, "minimize": cost, "constraints": constraints}


@pytest.mark.parametrize("size", [12, 300, 3000])
def test_the_time_limit_holds(size):
    result = infimum.solve(endless_chain(size), {"time_limit": 1})
    assert result.stopped_by == "time_limit"
    if "being prepared" in result.message:  # on a busy machine, the limit ends the set-up
        assert (result.objective.ends(), result.metrics.nodes) == ((-np.inf, np.inf), 0)
    else:
        assert result.objective.lower <= 1 + 2 * size


@pytest.mark.parametrize("size", [12, 300, 3000])
def test_a_cancel_is_asked_for_again_and_again(size):
    answers = iter([False, False, True])
    result = infimum.solve(endless_chain(size), {"time_limit": None}, cancelled=answers.__next__)
    assert (result.stopped_by, list(answers)) == ("cancel", [])


def test_scipy_constraints_are_traced():
    ring = NonlinearConstraint(lambda x: [x @ x, x[0] - x[1]], [1, 0], [4, 0])
    floor = {"type": "ineq", "fun": lambda x, least: x[0] - least, "args": (-1,)}
    result = infimum.minimize(np.sum, [(-3, 3)] * 2, [ring, floor])
    assert result.status == "optimal"
    assert encloses(result.objective, -2)
    with pytest.raises(infimum.InputError, match=r"constraints\[0\]: its bounds"):
        infimum.minimize(np.sum, [(-3, 3)] * 2, NonlinearConstraint(lambda x: x, [0, 0, 0], 1))


def test_an_lp_with_a_ray_of_optima_gives_a_point_near_its_vertex():
    problem = {"variables": {"x": [0, None], "y": [None, None]}, "minimize": "0.3*x - 0.1*y"}
    result = infimum.solve(problem | {"constraints": ["0.9*x - 0.3*y >= 0.7"]}, find="value")
    assert result.status == "optimal"
    assert abs(result.x).max() < 10
