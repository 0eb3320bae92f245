"""Compares a model with its transformed copy, in value and in domain, at random points."""

# ruff: noqa: B023 (each function that a loop makes is called at once)

import contextlib
import random
from collections import Counter

from infimum import InputError, Problem
from infimum.language.builder import build_model
from infimum.model.model import Kind
from tests.support.repeated import (
    Atoms,
    DoubtError,
    are_equal,
    coordinate,
    graph_value,
    minus,
    or_none,
    sign,
    text,
    value_of,
    variable,
)

SEEDS = range(4)
X, Y, K = variable("x"), variable("y"), variable("k", is_integer=True)
VARIABLES = {"x": [-2, 4], "y": [-2, 4], "k": {"lower": -2, "upper": 4, "type": "integer"}}


def built(objective, *constraints, variables=VARIABLES):
    """None if the language refuses it, as it does an exponent that may or may not be whole."""
    try:
        return build_model(
            Problem(variables=variables, minimize=objective, constraints=[*constraints])
        )
    except InputError as error:
        if "this exponent may be a whole number" not in str(error):
            raise
        return None


def random_point(rng, model):
    return [coordinate(rng, bounds.kind == Kind.INTEGER) for bounds in model.bounds]


class Tally(Counter):
    """Compares two evaluations, and counts how often there was something to compare."""

    def compare(self, expected, found, *context):
        with contextlib.suppress(DoubtError):
            expected, found = or_none(expected), or_none(found)
            assert are_equal(expected, found), (expected, found, *context)
            self["undefined" if expected is None else "defined"] += 1

    def assert_both_were_seen(self):
        assert min(self["defined"], self["undefined"]) > 50, self


def check_translation(seed, translate, count=150):
    """`translate` makes a model of a formula in x, y and k, in that order."""
    rng, tally = random.Random(seed), Tally()
    for _ in range(count):
        formula = Atoms(rng, rng.sample([X, Y, K], rng.randint(1, 2))).formula(rng.randint(1, 3))
        model = built(text(formula)) and translate(formula)
        for point in (random_point(rng, model) for _ in range(8 if model else 0)):
            tally.compare(
                lambda: value_of(formula, dict(zip("xyk", point, strict=True))),
                lambda: graph_value(model.graph, model.objective, point),
                text(formula),
                point,
            )
    tally.assert_both_were_seen()


def cost_if_feasible(model, point, tolerance=0):
    """None if the point is not feasible."""
    for x, bounds in zip(point, model.bounds, strict=True):
        lower, upper = bounds.ends(model.graph)
        for end, side in ((lower, 1), (upper, -1)):
            if end is not None and side * sign(minus(x, graph_value(model.graph, end, point))) < 0:
                return None
    bodies = [or_none(graph_value, model.graph, each.body, point) for each in model.constraints]
    if any(body is None for body in bodies):
        return None
    for each, body in zip(model.constraints, bodies, strict=True):
        room = tolerance if each.is_equality and not each.is_exact else 0
        for end, side in ((each.lower, 1), (each.upper, -1)):
            excess = None if end is None else minus(body, graph_value(model.graph, end, point))
            is_solved = excess is not None and each.is_equality and abs(excess) < 1e-12
            if excess is not None and not is_solved and sign(minus(side * excess, -room)) < 0:
                return None
    return or_none(graph_value, model.graph, model.cost, point)
