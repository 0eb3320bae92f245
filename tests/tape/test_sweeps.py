"""Values, derivatives and contraction of random formulas, against mpmath."""

import itertools
import random

import numpy as np
import pytest

from infimum import Problem
from infimum.interval.regularity import CONTINUOUS, KINKED, PARTIAL, SMOOTH, UNDEFINED
from infimum.language.builder import build_model
from infimum.tape.evaluation import Evaluation
from tests.support.oracle import UndefinedError, mp, random_formula, value_at

NAMES = ["x", "y", "z"]
STEP = mp.mpf(2) ** -100
NOISE = mp.mpf(2) ** -60  # of differences with that step, and of the oracle's own decimals


def evaluate(text, boxes):
    problem = Problem(variables={name: [None, None] for name in NAMES}, minimize=text)
    return Evaluation(*build_model(problem).program, boxes)


def random_boxes(rng, count=11):
    def side():
        start = rng.choice([0, 1, -1, rng.uniform(-3, 3), rng.uniform(0, 1)])
        return sorted([start, start + rng.choice([0, 1e-6, -1e-3, 0.1, -0.5, 2])])

    return [[side() for _ in NAMES] for _ in range(count)]


def random_point(rng, box):
    return [mp.mpf(rng.choice([lo, hi, min(rng.uniform(lo, hi), hi)])) for lo, hi in box]


def cases(seed):
    rng = random.Random(seed)
    for _ in range(40):
        formula, boxes = random_formula(rng, NAMES, rng.randint(1, 4)), random_boxes(rng)
        yield rng, formula, boxes, evaluate(formula.text, boxes)


def holds(ends, value):
    slack = NOISE * (1 + abs(value))
    return ends[0] - slack <= value <= ends[1] + slack


def moved(point, *steps):
    return [x + STEP * sum(sign for axis, sign in steps if axis == i) for i, x in enumerate(point)]


@pytest.mark.parametrize("seed", range(10))
def test_values_and_regularity(seed):
    for rng, formula, boxes, tape in cases(seed):
        for box, ends, regularity in zip(boxes, tape.values, tape.regularity, strict=True):
            for _ in range(3):
                try:
                    value = formula.value(random_point(rng, box))
                except OverflowError:
                    continue
                except UndefinedError:
                    assert regularity >= PARTIAL, (formula.text, box)
                else:
                    assert regularity < UNDEFINED, (formula.text, box)
                    assert holds(ends, value), (formula.text, box)


@pytest.mark.parametrize("seed", range(10))
def test_gradients_and_hessians(seed):
    checked = 0
    for rng, formula, boxes, tape in cases(seed):
        for box, regularity, gradient, hessian in zip(
            boxes, tape.regularity, *tape.derivatives(), strict=True
        ):
            point = random_point(rng, box)
            value = value_at(formula, point)
            if regularity > KINKED or value is None or abs(value) > 1e30:
                continue
            # Both one-sided derivatives, even out of the box: the monotonicity test relies on them.
            for i, sign in itertools.product(range(3), (-1, 1)):
                slope = (value_at(formula, moved(point, (i, sign))) - value) / (sign * STEP)
                assert holds(gradient[i], slope), (formula.text, box, i)
            for i, j in itertools.product(range(3), repeat=2) if regularity == SMOOTH else ():
                curvature = sum(
                    a * b * value_at(formula, moved(point, (i, a), (j, b)))
                    for a, b in itertools.product((-1, 1), repeat=2)
                )
                assert holds(hessian[i, j], curvature / (4 * STEP**2)), (formula.text, box, i, j)
                checked += 1
    assert checked > 1000


@pytest.mark.parametrize("seed", range(10))
def test_mean_value_theorem_holds_wherever_the_formula_is_continuous(seed):
    for rng, formula, boxes, tape in cases(seed):
        for box, regularity, gradient in zip(
            boxes, tape.regularity, tape.derivatives()[0], strict=True
        ):
            a, b = random_point(rng, box), random_point(rng, box)
            at_a, at_b = value_at(formula, a), value_at(formula, b)
            if regularity <= CONTINUOUS and at_a is not None and at_b is not None:
                terms = [
                    sorted(float(end) * (x - c) for end in slope)
                    for slope, x, c in zip(gradient, a, b, strict=True)
                    if x != c
                ]
                ends = [sum(term[end] for term in terms) for end in (0, 1)]
                assert holds(ends, at_a - at_b), (formula.text, box)


@pytest.mark.parametrize("seed", range(10))
def test_contraction_keeps_every_point_under_the_cutoff(seed):
    shrunk = 0
    for rng, formula, boxes, tape in cases(seed):
        points = [[random_point(rng, box) for _ in range(4)] for box in boxes]
        values = [[value_at(formula, point) for point in sample] for sample in points]
        known = [value for sample in values for value in sample if value is not None]
        for cutoff in rng.sample(known, min(len(known), 3)):
            cutoff = float(np.nextafter(float(cutoff), np.inf))
            for old, new, regularity, sample, sample_values in zip(
                boxes, *tape.contracted(cutoff), points, values, strict=True
            ):
                shrunk += not np.array_equal(old, new)
                for point, value in zip(sample, sample_values, strict=True):
                    if value is not None and value <= cutoff:
                        assert regularity < UNDEFINED, (formula.text, old, cutoff)
                        assert all(lo <= x <= hi for x, (lo, hi) in zip(point, new, strict=True))
    assert shrunk > 100


def test_derivatives_are_tight_at_a_point():
    gradients, hessians = evaluate("x^3*y + exp(z)*y", [[[2, 2], [3, 3], [0, 0]]]).derivatives()
    expected = [[36, 12, 0], [12, 0, 1], [0, 1, 3]]
    for end in (0, 1):
        assert gradients[0, :, end].tolist() == [36, 9, 3]
        assert hessians[0, :, :, end].tolist() == expected
