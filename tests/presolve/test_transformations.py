"""Rewriting and presolve keep a model's value and its domain."""

# ruff: noqa: B023 (each function that a loop makes is called at once)

import contextlib
import dataclasses
import random
from fractions import Fraction

import pytest

from infimum.model.model import Kind
from infimum.operators.table import Op
from infimum.presolve.reductions import presolve
from infimum.presolve.rewriting import Rewriter
from tests.support.repeated import (
    Atoms,
    DoubtError,
    UndefinedError,
    are_equal,
    coordinate,
    graph_value,
    number,
    operate,
    text,
    value_of,
    variable,
)
from tests.support.transformations import (
    SEEDS,
    VARIABLES,
    K,
    Tally,
    X,
    Y,
    built,
    check_translation,
    cost_if_feasible,
    random_point,
)


@pytest.mark.parametrize("seed", range(12))
def test_rewriting(seed):
    def rewritten(formula):
        model = built(text(formula))
        rewriter = Rewriter(model.graph, [model.objective])
        with contextlib.suppress(ValueError):  # presolve then leaves the model as it is
            objective = rewriter.term_of(rewriter.form_of(model.objective))
            return dataclasses.replace(model, graph=rewriter.graph, objective=objective)

    check_translation(seed, rewritten, 400)


def short_number(rng):
    return text(number(coordinate(rng)))


def single_variables(rng, atoms):
    name, weight = rng.choice("xyk"), rng.choice(["1", "-3", "0.1", "sqrt(2)"])
    hidden, end = text(atoms.formula(1)), short_number(rng)
    rows = [f"{weight}*{name} + {hidden} - {hidden} {rng.choice(['<=', '>='])} {weight}*{end}"]
    return rows + [f"{name} <= {end}", f"2*{name} >= 2*{end}"][: rng.randint(0, 2)]


def parallel_rows(rng, atoms):
    body, ends = f"{text(atoms.formula(2))} + x - k", [short_number(rng) for _ in range(2)]
    weights = rng.choices(["1", "-2", "0.1", "1/3"], k=3)
    return [f"{w}*({body}) {rng.choice(['<=', '>='])} {w}*{rng.choice(ends)}" for w in weights]


def constant_rows(rng, atoms):
    hidden, comparison = text(atoms.formula(2)), rng.choice(["<=", ">=", "=="])
    return [f"x + {hidden} - x - {hidden} {comparison} {rng.choice([0, 0, 1, -1])}"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("rows", [single_variables, parallel_rows, constant_rows])
def test_presolve_removes_rows(seed, rows):
    rng, tally, removed = random.Random(seed), Tally(), 0
    for _ in range(100):
        atoms = Atoms(rng, rng.sample([X, Y, K], 2))
        if not (model := built(text(atoms.formula(2)), *rows(rng, atoms))):
            continue
        reduced = presolve(model, 0)
        removed += sum(each.body != 0 for each in reduced.model.constraints) < len(
            model.constraints
        )
        for point in (random_point(rng, model) for _ in range(0 if reduced.originals else 25)):
            tally.compare(
                lambda: cost_if_feasible(model, point),
                lambda: cost_if_feasible(reduced.model, point),
                point,
            )
    assert removed > 15
    tally.assert_both_were_seen()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("tolerance", [0, Fraction(1, 2)])
def test_presolve_substitutes_variables(seed, tolerance):
    """The reduced model's points map onto the feasible ones, with their costs."""
    rng, tally, replaced = random.Random(seed), Tally(), 0
    u, v = variable("u"), variable("v")
    for _ in range(150):
        first = rng.choice([Atoms(rng, [X, K]).formula(2), number(rng.randint(-1, 3))])
        second, atoms = Atoms(rng, [u, Y]).formula(1), Atoms(rng, [X, rng.choice([u, v])])
        model = built(
            text(atoms.formula(2)),
            f"u == {text(first)}",
            f"3*v - {text(second)} == 0.1",
            f"{text(atoms.formula(1))} <= 3",
            variables=VARIABLES | {"u": [None, None], "v": rng.choice([[None, None], ["-1/3", 2]])},
        )
        if not model:
            continue
        reduced = presolve(model, float(tolerance))
        replaced += len(reduced.originals)
        for _ in range(8):
            with contextlib.suppress(DoubtError):
                point = dict(zip("xykuv", random_point(rng, model), strict=True))
                with contextlib.suppress(
                    UndefinedError
                ):  # where they are undefined, any values will do
                    point["u"] = value_of(first, point)
                    point["v"] = operate(
                        Op.DIV, operate(Op.ADD, value_of(second, point), Fraction(1, 10)), 3
                    )
                check_substitution(rng, model, reduced, list(point.values()), tolerance, tally)
    assert replaced > 100
    tally.assert_both_were_seen()


def check_substitution(rng, model, reduced, solution, tolerance, tally):
    def mapped(point):
        terms = reduced.originals
        return [
            graph_value(reduced.model.graph, terms[i], point) if i in terms else x
            for i, x in enumerate(point)
        ]

    point = [0 if index in reduced.originals else x for index, x in enumerate(solution)]
    if (cost := cost_if_feasible(model, solution)) is not None:
        assert are_equal(cost, cost_if_feasible(reduced.model, point, tolerance))
        assert all(map(are_equal, solution, mapped(point)))
    for index in reduced.originals:
        point[index] = (
            rng.choice([-1, 0, 1]) * tolerance * (reduced.model.bounds[index].kind == Kind.SLACK)
        )
    tally.compare(
        lambda: cost_if_feasible(reduced.model, point, tolerance),
        lambda: cost_if_feasible(model, mapped(point), tolerance),
    )
