"""The extended formulation keeps a formula's value wherever the formula has one."""

import random
from fractions import Fraction

import numpy as np
import pytest

import infimum
from infimum.formulation.formulation import formulate
from infimum.formulation.semidefinite import factor_semidefinite
from infimum.language.builder import build_model
from infimum.operators.table import Op
from tests.support.lifted import broken, cost_at, lift
from tests.support.oracle import mp, random_formula, value_at


@pytest.mark.parametrize("first", range(0, 600, 100))
def test_a_point_extends_with_its_cost(first):
    checked = 0
    for seed in range(first, first + 100):
        rng = random.Random(seed)
        formula, ends = random_formula(rng, ["x", "y"], 4), rng.choice([(-2, 3), (0, 3), (0.5, 3)])
        try:
            problem = infimum.Problem(variables={"x": ends, "y": ends}, minimize=formula.text)
            formulation = formulate(build_model(problem))
        except infimum.InputError:
            continue
        for _ in range(4):
            point = [rng.choice([*ends, 1.0, rng.uniform(*ends)]) for _ in range(2)]
            if (value := value_at(formula, point)) is None or not abs(value) < 1e100:
                continue
            values, rows = lift(formulation, list(map(Fraction, point))), len(formulation.sides)
            assert not broken(formulation, rows, formulation.bounds, formulation.kinds, values), (
                seed
            )
            cost, doubt = cost_at(formulation, values), mp.mpf(2) ** -1200
            assert cost.lower <= value + doubt, seed
            assert cost.upper >= value - doubt - 1e-9 * (1 + abs(value)), seed
            checked += 1
    assert checked > 100


@pytest.mark.parametrize("seed", range(30))
def test_the_squares_are_at_most_the_form(seed):
    """Along the least eigenvector, where they come nearest, and in rational arithmetic."""
    rng, size = np.random.default_rng(seed), 2 + seed % 7
    basis = rng.normal(size=(size - seed % 2, size)) * 10.0 ** rng.integers(-3, 4, size)
    form = basis.T @ basis
    form = (form + form.T) / 2
    pairs = np.indices(form.shape).reshape(2, -1).T
    factor, deficits = factor_semidefinite(pairs, np.repeat(form.reshape(-1, 1), 2, axis=1))
    assert (deficits <= 1e-9 * form.diagonal()).all()
    exact, scales = np.vectorize(Fraction), np.sqrt(form.diagonal())
    for x in map(exact, np.linalg.eigh(form / np.outer(scales, scales))[1].T / scales):
        squares = sum((exact(factor.toarray()) @ x) ** 2) - exact(deficits) @ x**2
        assert squares <= x @ exact(form) @ x


def test_an_indefinite_form_is_refused():
    pairs = np.indices((2, 2)).reshape(2, -1).T
    assert factor_semidefinite(pairs, np.array([[1, 1], [1.001] * 2, [1.001] * 2, [1, 1]])) is None


def test_clearing_divisors_keeps_every_feasible_point():
    cleared = 0
    for seed in range(150):
        rng = random.Random(seed)
        ranges = {name: rng.choice([(1, 4), (1, 4), (1, 4), (-4, -1), (0, 4)]) for name in "xyz"}
        terms = rng.sample(["z/x/y", "1/x", "z/y", "1/(x*y)", "1/y", "z/x^2"], 3)
        weights = [rng.choice([-3, -1, 2, 5]) for _ in terms]
        point = {
            name: Fraction(rng.choice([x for x in ends if x])) for name, ends in ranges.items()
        }
        pairs = list(zip(weights, terms, strict=True))
        value = sum(weight * eval(term.replace("^", "**"), {}, point) for weight, term in pairs)
        sign, room = rng.choice([("<=", 0), ("<=", 1), ("==", 0), (">=", 0), (">=", -1)])
        row = f"{' + '.join(f'{weight}*{term}' for weight, term in pairs)} {sign} {value + room}"
        problem = infimum.Problem(variables=ranges, minimize="x", constraints=[row])
        formulation = formulate(build_model(problem))
        values, rows = lift(formulation, list(point.values())), len(formulation.sides)
        assert not broken(formulation, rows, formulation.bounds, formulation.kinds, values), seed
        cleared += set(formulation.definitions["op"]) <= {Op.MUL, Op.SQUARE}
    assert cleared > 8
