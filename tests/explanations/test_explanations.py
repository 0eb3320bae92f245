"""What a result says beyond its verdict."""

import pickle

import pytest

import infimum
from infimum.metrics import Progress
from infimum.output.report import ProgressLog
from infimum.records import Enclosure
from tests.support.problems import ENDLESS

pytestmark = pytest.mark.usefixtures("kernels")

CAN = {
    "variables": {"r": [1, 20], "h": [1, 40]},
    "definitions": {"area": "2*pi*r^2 + 2*pi*r*h", "odd": "log(-r)"},
    "minimize": "area",
    "constraints": {"volume": "pi*r^2*h >= 330", "slim": "r <= h"},
}


@pytest.mark.parametrize("settings", [{}, {"algorithm": "branch_and_cut"}, {"method": "alspg"}])
def test_values_slacks_and_multipliers(settings):
    result = infimum.solve(CAN, settings)
    volume, slim = result.constraints
    assert result.definitions == {"area": pytest.approx(264.356811), "odd": None}
    assert (volume.name, volume.active, slim.active) == ("volume", True, False)
    assert (volume.value, volume.slack) == pytest.approx((330, 0), abs=1e-3)
    # The area grows as the volume to the power 2/3.
    assert -volume.multiplier == pytest.approx(2 / 3 * 264.356811 / 330, rel=1e-3)
    assert (slim.slack, slim.multiplier) == pytest.approx((3.745, 0), abs=1e-2)
    assert "area = 264.35" in str(result)
    assert "volume  active, multiplier -0.53" in str(result)
    assert pickle.loads(pickle.dumps(result)) == result


def test_multipliers_of_a_maximum_at_a_vertex():
    result = infimum.solve(
        {
            "variables": {"x": [0, 3], "y": [0, 9], "k": {"type": "binary"}},
            "maximize": "3*x + 2*y + k",
            "constraints": ["x + y + k <= 5.5", "x - y == 0.5*k - 0.5", "x <= 7"],
        }
    )
    assert [each.multiplier for each in result.constraints] == pytest.approx([-2.5, -0.5, 0])


def test_a_conflict_is_small_and_in_the_users_names():
    constraints = {
        "volume": "pi*r^2*h >= 330",
        "slim": "r <= h",
        "low": "h <= 2",
        "sum": "r + h <= 50",
    }
    result = infimum.solve(CAN | {"constraints": constraints})
    assert result.status == "infeasible"
    assert result.conflict == ["volume", "slim", "low", "r >= 1"]
    assert "these cannot all hold\n  volume" in str(result)


def test_a_conflict_among_many_rows():
    result = infimum.solve(
        {
            "variables": {"x": {"lower": 0, "upper": 5, "size": 300}},
            "minimize": "sum(x)",
            "constraints": {
                "pair": "x[i] + x[i + 1] <= 6 for i in 1..299",
                "need": "x[7] + x[8] + x[9] >= 12",
            },
        }
    )
    assert result.conflict in (["pair i=7", "need", "x[9] <= 5"], ["pair i=8", "need", "x[7] <= 5"])


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (
            {"variables": {"x": [0, 3]}, "minimize": "x + 1/(x - 1)"},
            "'1/(x - 1)' has a pole where 'x - 1' is 0",
        ),
        (
            {"variables": {"x": [0, None], "y": [0, 1]}, "minimize": "y - sqrt(x)"},
            "'x' has no bound",
        ),
        (ENDLESS, "Raise `node_limit`, which was 3000"),
        (ENDLESS, "' varies most"),
        (
            ENDLESS | {"constraints": {"mix": "1e-7*x[1] + 1e5*x[2] <= 1e9"}},
            "'mix' is badly scaled",
        ),
    ],
)
def test_advice(problem, words):
    result = infimum.solve(problem, node_limit=3000, threads=1)
    assert result.status == "stopped"
    assert words in " ".join(result.advice)
    assert result.advice[0] in str(result)


def test_a_problem_with_no_objective_gets_a_point_and_a_pointer():
    result = infimum.solve({"variables": {"x": [0, 3]}, "constraints": ["x^2 == 2"]})
    assert result.x == pytest.approx([2**0.5])
    assert "no objective" in result.message
    assert "infimum roots" in result.advice[0]


def test_the_log_has_both_bounds_and_the_gap():
    log, bounds = ProgressLog(), Enclosure(lower=95, upper=100)
    rows = [
        log.lines(Progress(objective=bounds, nodes=1234, seconds=each))
        for each in (0.2, 1.2, 1.4, 2.3)
    ]
    assert list(map(len, rows)) == [0, 2, 0, 1]
    assert " ".join(rows[1][0].split()) == "time nodes lower bound upper bound gap"
    assert rows[1][1].split() == ["1.2", "s", "1,234", "95", "100", "5%"]
