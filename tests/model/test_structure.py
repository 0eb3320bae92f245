"""A sum's parts and links have its value and its domain."""

# ruff: noqa: B023 (each function that a loop makes is called at once)

import random
from fractions import Fraction

import pytest

from infimum.model.decomposition import decompose
from infimum.model.links import find_tree
from tests.support.repeated import (
    Atoms,
    graph_value,
    or_none,
    real,
    text,
    variable,
)
from tests.support.transformations import (
    SEEDS,
    VARIABLES,
    Tally,
    built,
    cost_if_feasible,
    random_point,
)


def summed(rng, formulas):
    weights = rng.choices(["1", "1", "1", "-2", "0", "pi", "1/3"], k=len(formulas))
    terms = " + ".join(f"{w}*({each} - 0.5)" for w, each in zip(weights, formulas, strict=True))
    return f"-(1 - ({terms})/{rng.choice([1, 7])})"


def total_of(values, constant):
    total = real(Fraction(constant[0]))
    for value in values:
        if value is None:
            return None
        total += real(value)
    return total


@pytest.mark.parametrize("seed", SEEDS)
def test_decomposition(seed):
    rng, tally, copies = random.Random(seed), Tally(), 0
    for _ in range(120):
        atoms = Atoms(rng, [variable("x[#]"), variable("k[#]", True)][: rng.randint(1, 2)])
        shapes = [text(atoms.formula(2)) for _ in range(2)]
        row = f"{text(atoms.formula(1))} + x[#] <= 3"
        variables = {"x": {"size": 3, "lower": [-2, -2, rng.choice([-2, 0])], "upper": 4}}
        variables["k"] = VARIABLES["k"] | {"size": 3}
        terms = [rng.choice(shapes).replace("#", str(i)) for i in (1, 2, 3)]
        model = built(
            summed(rng, terms), *(row.replace("#", str(i)) for i in (1, 2, 3)), variables=variables
        )
        if not (found := model and decompose(model)):
            continue
        copies += any(len(part.copies) > 1 and part.model.constraints for part in found.parts)
        for point in (random_point(rng, model) for _ in range(10)):
            costs = (
                cost_if_feasible(part.model, [point[index] for index in each])
                for part in found.parts
                for each in part.copies
            )
            tally.compare(
                lambda: cost_if_feasible(model, point),
                lambda: total_of(costs, found.constant),
            )
    assert copies > 5
    tally.assert_both_were_seen()


def test_parts_whose_numbers_only_share_an_enclosure_are_no_copies():
    near = "0.1 + 1e-20"
    rows = [f"x + sqrt({c})*x^2 <= 1".replace("x", name) for name, c in (("x", "0.1"), ("y", near))]
    for model in (
        built("x + y", *rows, variables={"x": [0, 1], "y": [0, 1]}),
        built("x^2 + y^2", variables={"x": ["0.1", 1], "y": [near, 1]}),
    ):
        assert [part.copies for part in decompose(model).parts] == [[[0]], [[1]]]


@pytest.mark.parametrize("seed", SEEDS)
def test_links(seed):
    rng, tally = random.Random(seed), Tally()
    for _ in range(150):
        atoms = Atoms(rng, [variable("x[P]"), variable("x[C]")])
        shapes = [text(atoms.formula(2)) for _ in range(2)]
        terms = [
            rng.choice(shapes).replace("P", str(rng.randint(1, child - 1))).replace("C", str(child))
            for child in range(2, 5)
        ]
        model = built(summed(rng, terms), variables={"x": {"size": 4, "lower": -2, "upper": 4}})
        if not (tree := model and find_tree(model)):
            continue
        for point in (random_point(rng, model) for _ in range(8)):
            values = (
                or_none(
                    graph_value,
                    link.model.graph,
                    link.model.cost,
                    [point[link.parent], point[link.child]],
                )
                for link in tree.links
            )
            tally.compare(
                lambda: graph_value(model.graph, model.cost, point),
                lambda: total_of(values, tree.constant),
            )
    tally.assert_both_were_seen()
