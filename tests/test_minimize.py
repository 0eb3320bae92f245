import math
import random
from types import SimpleNamespace

import numpy as np
import pytest

import infimum
from tests.support.problems import encloses

MATRIX = np.array([[2.0, 0.5], [0.5, 1.0]])


def in_place(x):
    y = x - 1
    y *= 2
    return (y**2).sum()


@pytest.mark.parametrize(
    ("function", "optimum", "where"),
    [
        (lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, 0, [1, 1]),
        (lambda x: np.sum(x**2 - 10 * np.cos(2 * np.pi * x)) + 20, 0, [0, 0]),
        (lambda x: (x - 1) @ MATRIX @ (x - 1) + np.dot(x - 1, x - 1), 0, [1, 1]),
        (lambda x: np.linalg.norm(x - [0.5, -1]), 0, [0.5, -1]),
        (lambda x: np.max(np.abs(x - 0.25)), 0, [0.25, 0.25]),
        (lambda x: np.maximum(x[0], -x[0]) + np.hypot(x[1], 3), 3, [0, 0]),
        (lambda x: np.mean(np.cosh(np.asarray(x))) * np.float64(2), 2, [0, 0]),
        (lambda x: np.prod(np.exp(np.square(x))) + np.clip(x, 0.5, 1).sum(), 2, [0, 0]),
        (lambda x: sum(np.log1p(np.array([x[0], x[1] - 1]) ** 2)), 0, [0, 1]),
        (lambda x: np.sum((np.array([1.0, 2.0]) * x[0] - x[1] - [0, 1]) ** 2), 0, [1, 1]),
        (lambda x: 2 ** x[:1] + np.arctan(x[1:]) ** 2, 0.25, [-2, 0]),
        (in_place, 0, [1, 1]),
    ],
    ids=range(12),
)
def test_traced_function(function, optimum, where):
    result = infimum.minimize(function, [(-2, 2), (-2, 2)])
    assert result.status == "optimal"
    assert encloses(result.objective, optimum)
    assert result.x == pytest.approx(where, abs=1e-5)


@pytest.mark.parametrize("name", sorted(infimum.tracing._UFUNCS.keys() - {"clip"}))
def test_each_ufunc_means_what_numpy_does(name):
    ufunc, x = getattr(np, name), np.array([1.5 if name == "arccosh" else 0.75, 0.5])
    result = infimum.minimize(lambda x: ufunc(*x[: ufunc.nin]), list(zip(x, x, strict=True)))
    assert result.value == pytest.approx(ufunc(*x[: ufunc.nin]), rel=1e-12)


def test_bounds_arguments_and_settings():
    bounds = SimpleNamespace(lb=np.array([-np.inf, 1]), ub=np.inf)
    result = infimum.minimize(lambda x, a: (x[0] - a) ** 2 + x[1], bounds, args=(3,), threads=1)
    assert result.point == pytest.approx({"x[1]": 3, "x[2]": 1})
    assert infimum.minimize(lambda x: 7, [(0, 1)], find="value").value == 7


def swallows_the_error(x):
    try:
        return math.sqrt(x[0])
    except TypeError:
        return 1e9


def fills_a_float_array(x):
    terms = np.zeros(1)
    terms[0] = x[0]
    return terms.sum()


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x: x[0] if x[0] > 0 else -x[0], "branches"),
        (lambda x: max(x[0], 0.5), "np.maximum"),
        (lambda x: 0 if x[0] == 0.5 else 1, "branches"),
        (lambda x: np.where(x > 0, x, 0).sum(), "branches"),
        (lambda x: math.sin(x[0]), "np.sin"),
        (lambda x: np.floor(x[0]), "np.floor is not supported"),
        (lambda x: np.array([x[0], x[0]]), "2 values"),
        (lambda x: None, "NoneType"),
        (lambda x: x[0] + math.nan, "nan"),
        (lambda x: x[0] + random.random(), "random"),
        (swallows_the_error, "plain number"),
        (fills_a_float_array, "float array"),
    ],
    ids=range(12),
)
def test_what_cannot_be_traced_is_named(function, cause):
    with pytest.raises(infimum.TraceError, match=cause):
        infimum.minimize(function, [(0, 1)])


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"bounds": [(1, 0)]}, "bounds"),
        ({"bounds": [0, 1]}, "bounds"),
        ({"bounds": [(0, 1)], "tol": 1}, "tol"),
        ({"bounds": [(0, 1)], "constraints": [{}]}, "constraints"),
    ],
)
def test_bad_arguments(arguments, field):
    with pytest.raises(infimum.InputError, match=f"^{field}"):
        infimum.minimize(lambda x: x[0], **arguments)
