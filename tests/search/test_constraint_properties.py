"""Seeded random models under constraints: no rule may remove a planted point."""

import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import infimum
from infimum.interval.regularity import UNDEFINED
from infimum.language.builder import build_model
from infimum.model.model import record_tape
from infimum.presolve.rewriting import Rewriter
from infimum.tape.evaluation import enclose_slots
from tests.support.oracle import random_formula, value_at
from tests.support.planted import planted_constraints
from tests.support.problems import is_covered

pytestmark = pytest.mark.usefixtures("kernels")

ALONE = ("contraction", "shaving", "relaxation", "fritz_john")
CHOICES = [
    {},
    {"equality_tolerance": 0},
    {"threads": 2, "parallel": "global"},
    *({"rules": {"tests": [test, "cutoff"]}} for test in ALONE),
    *({"algorithm": name} for name in ("mtiam", "iag", "amigo")),
]


@pytest.mark.parametrize("seed", range(200))
def test_a_planted_minimizer_is_never_removed(seed):
    problem, point, (least, most) = planted_constraints(random.Random(seed), as_minimizer=True)
    settings = {"threads": 1, "node_limit": 600} | CHOICES[seed % len(CHOICES)]
    result = infimum.solve(problem, settings)
    assert result.status != "infeasible"
    assert result.objective.lower is None or result.objective.lower <= most
    assert result.objective.upper is None or result.objective.upper >= least
    assert is_covered(result, point)


@pytest.mark.parametrize("seed", range(200, 300))
def test_no_bound_passes_a_planted_point(seed):
    problem, point, (_, most) = planted_constraints(random.Random(seed), as_minimizer=False)
    result = infimum.solve(problem, {"threads": 1, "node_limit": 600, "find": "value"})
    assert result.status != "infeasible"
    assert result.objective.lower is None or result.objective.lower <= most, point


@pytest.mark.parametrize("seed", range(40))
def test_a_proven_point_is_feasible_in_high_precision(seed):
    rng, names = random.Random(seed), ["x", "y", "z"]
    cost, *rows = (random_formula(rng, names, 3, total=row == 0) for row in range(3))
    problem = {
        "variables": dict.fromkeys(names, (-2, 3)),
        "minimize": cost.text,
        "constraints": [f"{row.text} <= 0.7" for row in rows],
    }
    result = infimum.solve(problem, {"threads": 1, "node_limit": 500})
    samples = [[rng.uniform(-2, 3) for _ in names] for _ in range(50)]
    for point in samples + ([list(result.x)] if result.point else []):
        value, *sides = (value_at(each, point) for each in (cost, *rows))
        is_feasible = value is not None and all(
            side is not None and 10 * side <= 7 for side in sides
        )
        if point not in samples:
            assert is_feasible
            assert value <= result.value
        if is_feasible:
            assert result.objective.lower is None or result.objective.lower <= value


@pytest.mark.parametrize("seed", range(30))
def test_linear_programs_agree_with_highs(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 9), rng.integers(6, 14)
    rows, cost = rng.integers(-9, 10, (m, n)), rng.integers(-9, 10, n)
    ends, is_integer = rng.integers(-8, 30, m), rng.random(n) < 0.3 * (seed % 2)
    theirs = milp(
        cost, constraints=LinearConstraint(rows, ub=ends), bounds=(-20, 20), integrality=is_integer
    )
    result = infimum.minimize(
        cost.dot,
        [(-20, 20)] * n,
        LinearConstraint(rows, ub=ends),
        integers=np.flatnonzero(is_integer).tolist(),
        find="value",
        threads=1,
        node_limit=5_000,
    )
    assert result.status == ("optimal" if theirs.success else "infeasible")
    if theirs.success:
        assert result.value == pytest.approx(theirs.fun, rel=1e-4, abs=1e-5)
        assert all(
            sum(map(Fraction.__mul__, map(Fraction, result.x), row)) <= end
            for row, end in zip(rows.tolist(), ends.tolist(), strict=True)
        )


@pytest.mark.parametrize("seed", range(100))
def test_rewriting_keeps_values_and_domains(seed):
    rng, names = random.Random(seed), ["x", "y"]
    a, b = (random_formula(rng, names, 2) for _ in range(2))
    shapes = [
        "3*A*B*A/7",
        "A*(2 + log(A))",
        "B*A*log(A)",
        "A - B + 2*(B/2 - A)",
        "(2*A)^3*A - B/(4*A)",
    ]
    text = rng.choice(shapes).replace("A", f"({a.text})").replace("B", f"({b.text})")
    model = build_model(infimum.Problem(variables=dict.fromkeys(names, (-3, 3)), minimize=text))
    rewriter = Rewriter(model.graph, [model.objective])
    rewritten = rewriter.term_of(rewriter.form_of(model.objective))
    points = np.array([[[rng.randint(-8, 8) / 4] * 2 for _ in names] for _ in range(40)])
    (before, was), (after, now) = (
        enclose_slots(*record_tape(graph, [term])[:2], points, record_tape(graph, [term])[2])
        for graph, term in ((model.graph, model.objective), (rewriter.graph, rewritten))
    )
    assert not ((was == UNDEFINED) & (now <= 2)).any()
    assert not ((now == UNDEFINED) & (was <= 2)).any()
    defined = (was <= 2) & (now <= 2)
    assert (
        np.maximum(before, after)[defined, 0, 0] <= np.minimum(before, after)[defined, 0, 1]
    ).all()
