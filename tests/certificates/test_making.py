"""Solves that ask for a certificate, and what the checker then confirms."""

import math

import pytest

import infimum
from infimum_checker.numbers import INFINITY
from tests.support.certificates import certified, confirmed_ends, verdict_of
from tests.support.problems import CAMEL, CAMEL_OPTIMUM, ENDLESS

pytestmark = pytest.mark.usefixtures("kernels")

SQUARE = {"x": [-2, 2], "y": [-2, 2]}
WHOLE = {"lower": 0, "upper": 6, "type": "integer", "size": 3}
CASES = {
    "bounds": (CAMEL, float(CAMEL_OPTIMUM)),
    "a circle": (
        {"variables": SQUARE, "maximize": "x + y", "constraints": ["x^2 + y^2 == 1"]},
        2**0.5,
    ),
    "an equality twice, and as two inequalities": (
        {
            "variables": SQUARE,
            "minimize": "x + 2*y",
            "constraints": ["exp(x) + y^2 <= 2", "exp(x) + y^2 >= 2", "2*exp(x) + 2*y^2 == 4"],
        },
        -2 - 2 * math.sqrt(2 - math.exp(-2)),
    ),
    "integers": (
        {
            "variables": {"k": WHOLE},
            "maximize": "5*k[1] + 4*k[2] + 3*k[3]",
            "constraints": ["2*k[1] + 3*k[2] + k[3] <= 5.5", "4*k[1] + k[2] + 2*k[3] <= 11"],
        },
        15,
    ),
    "no bounds": (
        {
            "variables": {"x": [0, None], "y": [None, None]},
            "minimize": "0.3*x - 0.1*y",
            "constraints": ["0.9*x - 0.3*y >= 0.7"],
        },
        0.7 / 3,
    ),
    "a jump": (
        {"variables": {"x": [0, 9]}, "maximize": "3*x if x <= 4 else 8 - log(x - 4 + 1)"},
        12,
    ),
    "steps": (
        {"variables": SQUARE, "minimize": "floor(x) + (x - 1)^2 + abs(y - 0.5) + sign(y)"},
        -0.5,
    ),
    "entropy": ({"variables": {"x": [0, 1]}, "minimize": "x*log(x)"}, -1 / math.e),
    "separate parts": (
        {
            "variables": {"x": {"lower": 0, "upper": "2*pi", "size": 9}},
            "minimize": "sum(cos(x[i])*i for i in 1..9)",
        },
        -45,
    ),
    "a simplex": (
        {
            "variables": SQUARE,
            "minimize": "(x - 1)^2 + (y - 1)^2",
            "domain": {"simplex": ["x", "y"], "vertices": [[0, 0], [1, 0], [0, 1]]},
        },
        0.5,
    ),
    "a bound that is irrational": (
        {"variables": {"x": ["sqrt(2)", "sqrt(2)"], "y": [0, "pi"]}, "maximize": "x*y"},
        2**0.5 * math.pi,
    ),
    "no objective": ({"variables": SQUARE, "constraints": ["x^3 + y == 1", "x == 2*y"]}, 0),
    "a tiny objective": ({"variables": SQUARE, "minimize": "1e-12*(x^4 - 2*x^2 + y^2)"}, -1e-12),
}


@pytest.mark.parametrize(
    ("name", "algorithm"),
    [(name, "auto") for name in CASES] + [(name, "branch_and_cut") for name in list(CASES)[:5]],
)
def test_the_certificate_confirms_the_enclosure(name, algorithm):
    problem, optimum = CASES[name]
    result = certified(problem, algorithm=algorithm)
    lower, upper = confirmed_ends(problem, result)
    assert result.status == "optimal"
    assert "only" not in result.certificate.message
    assert result.certificate.bytes == len(result.certificate_data)
    assert lower - 1e-15 * abs(optimum) <= optimum <= upper + 1e-15 * abs(optimum)
    assert upper - lower <= (1e-16 if "tiny" in name else 1e-6 * max(abs(optimum), 1))
    assert (
        result.certificate.objective.lower <= lower <= upper <= result.certificate.objective.upper
    )
    if "this enclosure" in result.certificate.message:
        assert result.objective.lower <= lower <= upper <= result.objective.upper


@pytest.mark.parametrize(
    "constraints",
    [
        ["x^2 + y^2 <= 1", "x*y >= 0.6"],
        ["log(-1 - x^2) <= y"],
        ["x + y >= 3", "x - y >= 1.5"],
        ["1 <= 0*x"],
    ],
)
def test_infeasibility(constraints):
    problem = {"variables": SQUARE, "minimize": "x", "constraints": constraints}
    result = certified(problem)
    assert (result.status, result.certificate.objective) == ("infeasible", None)
    assert verdict_of(problem, result.certificate_data).least is INFINITY


def test_a_stopped_solve_certifies_the_bounds_that_it_has():
    result = certified(CAMEL, node_limit=12)
    lower, upper = confirmed_ends(CAMEL, result)
    assert result.stopped_by == "node_limit"
    assert result.certificate.message == "The certificate proves this enclosure."
    assert result.objective.lower <= lower < CAMEL_OPTIMUM < upper <= result.objective.upper


def test_a_second_pass_that_is_cut_short_says_what_it_has_proved():
    problem = {
        "variables": {"x": {"lower": -512, "upper": 512, "size": 4}},
        "minimize": "sum(x[i]*sin(sqrt(abs(x[i] - x[i+1] - 47))) for i in 1..3)",
    }
    plain = infimum.solve(problem, find="value", threads=1)
    result = certified(problem, memory_limit_mb=8, time_limit=1.5)
    lower, upper = confirmed_ends(problem, result)
    assert -math.inf < lower < plain.objective.upper
    assert plain.objective.lower < upper
    assert result.certificate.objective.lower <= lower


def test_without_a_certificate_the_result_stands_and_says_why():
    """The solver knows that sin(x)/x stays under 1 near 0, and the checker does not."""
    problem = {"variables": {"x": [-1, 1]}, "minimize": "x", "constraints": ["sin(x)/x >= 2"]}
    result = certified(problem, time_limit=1)
    assert result.status == "infeasible"
    assert (result.certificate.available, result.certificate_data) == (False, None)
    assert "No certificate could be made" in str(result)


def test_a_cancel_ends_the_second_pass():
    result = infimum.solve(ENDLESS, certificate=True, time_limit=None, cancelled=lambda: True)
    assert result.stopped_by == "cancel"
    assert confirmed_ends(ENDLESS, result)[0] <= 1


@pytest.mark.parametrize(
    "call",
    [
        lambda: infimum.solve(CAMEL, method="alspg", certificate=True),
        lambda: infimum.minimize(lambda x: x[0], [(0, 1)], certificate=True),
        lambda: infimum.conform({"chain": 4, "settings": {"certificate": True}}),
        lambda: infimum.fit("y = a*x", {"x": [1, 2], "y": [2, 4]}, certificate=True),
    ],
)
def test_a_job_that_can_have_none_refuses_the_setting(call):
    with pytest.raises(infimum.InputError, match="certificate"):
        call()
