"""The verifier's own arithmetic agrees with mpmath."""

import contextlib
import random
from fractions import Fraction

import numpy as np
import pytest

from infimum.model.exact import Evaluator
from infimum.operators.scalar import Interval
from tests.support.repeated import (
    Atoms,
    DoubtError,
    minus,
    or_none,
    text,
    value_of,
)
from tests.support.transformations import (
    SEEDS,
    K,
    Tally,
    X,
    Y,
    built,
    random_point,
)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_verifiers_exact_values_and_linear_forms(seed):
    rng, tally = random.Random(seed), Tally()
    for _ in range(300):
        formula = Atoms(rng, rng.sample([X, Y, K], 2), rng.random() < 0.5).formula(3)
        if not (model := built(text(formula))):
            continue
        point = random_point(rng, model)
        values = [rng.choice([x, x, Interval(x)]) for x in point]
        evaluator = Evaluator(model.graph, dict(zip(model.graph.variables, values, strict=True)))
        with contextlib.suppress(DoubtError):
            true = or_none(value_of, formula, dict(zip("xyk", point, strict=True)))
            tally["undefined" if true is None else "defined"] += 1
            if true is None:
                assert not evaluator.is_defined(model.objective), text(formula)
            elif evaluator.is_defined(model.objective):
                slack = 0 if isinstance(true, int | Fraction) else 1e-60
                lower, upper = evaluator.difference(model.objective)
                assert lower == -np.inf or minus(true, lower) >= -slack, text(formula)
                assert upper == np.inf or minus(upper, true) >= -slack, text(formula)
            else:
                assert not getattr(evaluator.value(model.objective), "is_empty", False)
    assert tally["defined"] > 100 > tally["undefined"] > 20
