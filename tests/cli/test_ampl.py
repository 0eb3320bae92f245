"""The AMPL protocol, with real Pyomo."""

import os
import subprocess

import pyomo.environ as pyo
import pytest

from tests.support import nl_files
from tests.support.servers import INFIMUM

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.fixture
def solver():
    return pyo.SolverFactory("asl:infimum")


def design():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(["a b", "c"], bounds=(-3, 3), initialize=1)
    model.k = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    model.b = pyo.Var(domain=pyo.Binary)
    model.area = pyo.Expression(expr=model.x["a b"] * model.x["c"] + model.k)
    model.profit = pyo.Objective(
        expr=model.area - (model.k - 2.2) ** 2 + model.b, sense=pyo.maximize
    )
    model.ring = pyo.Constraint(expr=(1, model.x["a b"] ** 2 + model.x["c"] ** 2 + model.b, 4))
    model.side = pyo.Constraint(expr=model.area + model.x["c"] >= 5)
    return model


@pytest.mark.parametrize("remote", [False, True])
def test_pyomo(solver, remote, request):
    model, options = design(), {"time_limit": 60, "rules.direction": "C"}
    if remote:
        options["server"] = request.getfixturevalue("server").url
    results = solver.solve(model, options=options, symbolic_solver_labels=remote)
    assert pyo.check_optimal_termination(results)
    assert pyo.value(model.profit) == pytest.approx(4.86, abs=1e-5)
    assert (model.k.value, model.b.value) == (3, 1)


def test_pyomo_learns_of_infeasibility_and_limits(solver):
    model = design()
    model.impossible = pyo.Constraint(expr=model.area >= 7.5)
    results = solver.solve(model, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    results = solver.solve(
        design(), options={"node_limit": 1, "algorithm": "mtiam"}, load_solutions=False
    )
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations


def test_the_message_says_first_that_a_result_rests_on_a_tolerance(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-2, 2))
    model.cost = pyo.Objective(expr=model.x)
    model.double_root = pyo.Constraint(expr=(model.x**2 - 3) ** 2 == 0)
    results = solver.solve(model)
    assert pyo.check_optimal_termination(results)
    assert "only within a tolerance" in results.solver.message.split(". ")[0]
    assert model.x.value == pytest.approx(-(3**0.5))


def test_alspg_gives_duals(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=5)
    model.cost = pyo.Objective(expr=model.x**2)
    model.least = pyo.Constraint(expr=2 * model.x >= 3)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert pyo.check_optimal_termination(solver.solve(model, options={"method": "alspg"}))
    assert model.dual[model.least] == pytest.approx(1.5, abs=1e-5)


def call(stub, *arguments, options=""):
    environment = os.environ | {"infimum_options": options}
    command = [INFIMUM, stub, "-AMPL", *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


def test_a_stub_with_options_in_the_environment(tmp_path):
    (tmp_path / "m.1.nl").write_bytes(nl_files.binary())
    done = call(tmp_path / "m.1", "threads=1", options="time_limit 60 threads = 0 wantsol=1")
    assert done.returncode == 0, done.stderr
    message, *lines, x, y, status = (tmp_path / "m.1.sol").read_text().splitlines()
    assert message == done.stdout.strip()
    assert lines == ["", "Options", "3", "1", "1", "0", "3", "3", "2", "2", *lines[-3:]]
    assert (float(x), float(y), status) == (pytest.approx(-2), 11, "objno 0 0")


def test_a_misspelt_option(tmp_path):
    (tmp_path / "m.nl").write_text(nl_files.TEXT)
    done = call(tmp_path / "m.nl", options="timelimit=5")
    assert done.returncode == 2
    assert "did you mean 'time_limit'" in done.stderr
    assert not (tmp_path / "m.sol").exists()


@pytest.mark.parametrize("segment", ["b", "r"])
def test_crossed_bounds_are_infeasible(tmp_path, segment):
    head, _, rest = nl_files.TEXT.partition(f"\n{segment}")
    lines = rest.split("\n")
    lines[1] = "0 2 1"
    (tmp_path / "m.nl").write_text(f"{head}\n{segment}" + "\n".join(lines))
    assert call(tmp_path / "m.nl").returncode == 0
    assert (tmp_path / "m.sol").read_text().endswith("objno 0 200\n")


def test_the_flags_that_every_solver_takes(tmp_path):
    def output(*arguments):
        return subprocess.check_output([INFIMUM, *arguments], text=True, cwd=tmp_path)

    (tmp_path / "m.nl").write_text(nl_files.TEXT)
    assert "\ntime_limit " in output("-=")
    assert "infimum" in output("-v")
    assert "Usage" in output("-?")
    limited = output("-s", "-e", "m", "node_limit=9", "algorithm=mtiam")
    assert "node limit, feasible solution" in limited
    assert (tmp_path / "m.sol").read_text().endswith("objno 0 400\n")
