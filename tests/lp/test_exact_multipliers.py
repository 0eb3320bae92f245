"""Rounded multipliers are repaired until free columns have no reduced cost at all."""

import math
import random
from fractions import Fraction

import pytest

from infimum.lp.exact_multipliers import reduced_costs, repaired

FREE, BOUNDED = (-math.inf, math.inf), (0, 1)


@pytest.mark.parametrize("seed", range(40))
def test_free_columns_end_with_a_reduced_cost_of_exactly_zero(seed):
    rng, count = random.Random(seed), 7

    def number():
        return Fraction(rng.choice([-1, 1]) * rng.randint(1, 30), rng.choice([1, 3, 7, 10]))

    rows = [{c: number() for c in rng.sample(range(count), 4)} for _ in range(rng.randint(1, 9))]
    truth = [number() for _ in rows]
    cost = {c: -weight for c, weight in reduced_costs({}, rows, truth).items()}
    bounds = [rng.choice([FREE, FREE, BOUNDED]) for _ in range(count)]
    multipliers = repaired(cost, rows, list(map(float, truth)), bounds)
    reduced = reduced_costs(cost, rows, multipliers)
    assert not any(weight for c, weight in reduced.items() if bounds[c] == FREE)
    assert list(map(float, multipliers)) == pytest.approx(list(map(float, truth)), rel=1e-9)


def test_a_reduced_cost_that_a_bound_absorbs_is_left_alone():
    assert repaired({0: 1}, [{0: 1}], [0.25], [(0, math.inf)]) == [Fraction(1, 4)]
    assert repaired({0: 1}, [{0: 1}], [0.25], [(-math.inf, 0)]) == [1]
