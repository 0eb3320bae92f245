"""`SolverFactory("infimum")`, and what Pyomo writes for jumps and tables."""

import itertools
import runpy
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

import infimum
from tests.conftest import ROOT

pytestmark = pytest.mark.usefixtures("kernels")


def solved(model, **keywords):
    return pyo.SolverFactory("infimum").solve(model, **keywords)


def one_variable(bounds, cost):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=bounds)
    model.cost = pyo.Objective(expr=cost(model.x))
    return model


@pytest.mark.parametrize("order", ["infimum, pyomo.environ as p", "pyomo.environ as p, infimum"])
def test_it_is_registered_in_either_order_of_imports(order):
    script = (
        f"import sys, {order}; s = p.SolverFactory('infimum');"
        "print(type(s).__name__, s.available(), 'numba' in sys.modules)"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script], text=True)
        == "InfimumSolver True False\n"
    )


@pytest.mark.parametrize(
    ("bounds", "cost", "value"),
    [
        ((0, 10), lambda x: pyo.Expr_if(IF=x <= 4, THEN=3 * x, ELSE=8 + x) + (x - 6) ** 2, 13.75),
        (
            (-2, 4),
            lambda x: pyo.Expr_if(
                pyo.inequality(1, x, 3), -pyo.log(x), pyo.Expr_if(x == 4, 2, x * x)
            ),
            -np.log(3),
        ),
        ((0, 50), lambda x: 30 * pyo.ceil(x / 12) + 0.5 * (x - 27) ** 2, 64.5),
        (
            (0, 9),
            lambda x: pyo.floor(x) ** 2 + pyo.acosh(x) + pyo.atanh(x / 2),
            1 + np.arctanh(0.5),
        ),
    ],
)
def test_operators_and_both_bounds(bounds, cost, value):
    results = solved(model := one_variable(bounds, cost))
    assert pyo.check_optimal_termination(results)
    assert pyo.value(model.cost) == pytest.approx(value, rel=1e-5)
    assert results.problem.lower_bound - 1e-12 <= value <= results.problem.upper_bound + 1e-12
    assert results.problem.upper_bound - results.problem.lower_bound < 1e-4


def test_piecewise_as_it_comes():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 8)), pyo.Var()
    model.curve = pyo.Piecewise(
        model.y, model.x, pw_pts=[0, 2, 5, 8], f_rule=[4, 1, 6, 0], pw_constr_type="EQ"
    )
    model.cost = pyo.Objective(expr=model.y + 0.2 * (model.x - 4) ** 2)
    assert pyo.check_optimal_termination(solved(model))
    assert pyo.value(model.cost) == pytest.approx(1.8)


@pytest.mark.parametrize("seed", range(8))
def test_ordered_sets_against_enumeration(seed):
    rng, width, model = np.random.default_rng(seed), 1 + seed % 2, pyo.ConcreteModel()
    aims, weights = rng.uniform(-3, 3, 5).round(1), rng.permutation(5)
    lower, upper = rng.choice([-2, 0, -np.inf], 5), rng.choice([2, 0, np.inf], 5)
    model.x = pyo.Var(range(5), bounds=lambda _, i: (lower[i], upper[i]))
    model.set = pyo.SOSConstraint(
        var=model.x, sos=width, weights=dict(enumerate((weights + 1).tolist()))
    )
    model.cost = pyo.Objective(expr=sum((model.x[i] - aims[i]) ** 2 for i in range(5)))
    assert pyo.check_optimal_termination(solved(model))
    costs = [
        (
            (aims.clip(lower, upper) * ((first <= weights) & (weights < first + width)) - aims) ** 2
        ).sum()
        for first in range(5)
    ]
    assert pyo.value(model.cost) == pytest.approx(min(costs), abs=1e-4)


@pytest.mark.parametrize("sense", [1, -1])
def test_duals_at_the_proved_point(sense):
    model = pyo.ConcreteModel()
    model.p = pyo.Var([1, 2], bounds=(0, 10))
    model.need = pyo.Constraint(expr=model.p[1] + model.p[2] >= 6)
    model.cost = pyo.Objective(expr=sense * (model.p[1] ** 2 + 2 * model.p[2] ** 2), sense=sense)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solved(model)
    assert model.dual[model.need] == pytest.approx(8 * sense, rel=1e-3)


def test_a_time_limit_keeps_the_best_point(capsys):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(12), bounds=(-9, 10))
    s = sum(model.x[i] * model.x[j] for i, j in itertools.pairwise(range(12)))
    model.cost = pyo.Objective(expr=1e4 * (pyo.sin(s) ** 2 + pyo.cos(s) ** 2) + model.x[0] ** 2)
    solver = pyo.SolverFactory("infimum")
    results = solver.solve(model, timelimit=1.5, tee=True)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    assert results.problem.lower_bound < 1e4 <= results.problem.upper_bound
    assert pyo.value(model.cost) == pytest.approx(results.problem.upper_bound)
    assert isinstance(solver.result, infimum.Result)
    assert "lower bound" in capsys.readouterr().out


def test_infeasible_and_a_misspelt_option():
    model = one_variable((0, 1), lambda x: x)
    model.far = pyo.Constraint(expr=model.x**2 >= 2)
    assert solved(model).solver.termination_condition == pyo.TerminationCondition.infeasible
    with pytest.raises(infimum.InputError, match="did you mean 'threads'"):
        solved(model, options={"thread": 1})


def test_the_example_of_a_superstructure(capsys):
    """Kocis and Grossmann give a profit of 1.9231, without the first of their two routes."""
    names = runpy.run_path(ROOT / "examples" / "superstructure.py")
    assert "The profit is 1.9231." in capsys.readouterr().out
    assert sum(round(each.value) for each in names["plant"].built.values()) == 2
    assert names["results"].problem.upper_bound == pytest.approx(1.9231, abs=1e-4)
