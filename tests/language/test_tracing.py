import math
import random
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.special

import infimum
from infimum.language.tracing import _UFUNCS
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


@pytest.mark.parametrize("name", sorted(_UFUNCS.keys() - {"clip"}))
def test_each_ufunc_means_what_numpy_does(name):
    ufunc = getattr(np, name, None) or getattr(scipy.special, name)
    x = np.array([1.5 if name == "arccosh" else 0.75, 0.5])
    result = infimum.minimize(lambda x: ufunc(*x[: ufunc.nin]), list(zip(x, x, strict=True)))
    assert result.value == pytest.approx(ufunc(*x[: ufunc.nin]), rel=1e-12)


def test_bounds_arguments_and_settings():
    bounds = SimpleNamespace(lb=np.array([-np.inf, 1]), ub=np.inf)
    result = infimum.minimize(lambda x, a: (x[0] - a) ** 2 + x[1], bounds, args=(3,), threads=1)
    assert result.point == pytest.approx({"x[1]": 3, "x[2]": 1})
    assert infimum.minimize(lambda x: 7, [(0, 1)], find="value").value == 7


@pytest.mark.parametrize(
    ("choice", "where"),
    [
        ({"integers": [True, False, False]}, [0, 0.4, 0.4]),
        ({"integers": np.array([False, False, True])}, [0.4, 0.4, 0]),
        ({"binaries": (False, True, False)}, [0.4, 0, 0.4]),
        ({"integers": [1, 0]}, [0, 0, 0.4]),
        ({"integers": range(3)}, [0, 0, 0]),
        ({"integers": {2}, "binaries": np.array([0])}, [0, 0.4, 0]),
        ({"integrality": [1, 0, 1]}, [0, 0.4, 0]),
        ({"integrality": np.array([0.0, 1.0, 0.0])}, [0.4, 0, 0.4]),
        ({"integrality": True}, [0, 0, 0]),
    ],
)
def test_integers_by_index_or_by_mask(choice, where):
    result = infimum.minimize(lambda x: np.sum((x - 0.4) ** 2), [(0, 1)] * 3, **choice)
    assert result.x == pytest.approx(where, abs=1e-5)


def test_an_integer_exponent_takes_a_negative_base():
    result = infimum.minimize(lambda x: x[0] ** x[1], [(-2, 2), (1, 3)], integers=[1])
    assert result.status == "optimal"
    assert encloses(result.objective, -8)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.fmax(np.log(x[0]), -5) + x[0],
        lambda x: np.fmin(np.sqrt(x * x - x), 7)[0] + x[0],
        lambda x: np.fmax.reduce(np.log(x - [0, 0.5])),
        lambda x: np.nan_to_num(np.sqrt(x))[0] + x[0],
        lambda x: np.nan_to_num(np.sqrt(x[0])) + x[0],
        lambda x: np.nan_to_num([np.sqrt(x[0] + 2.9999)])[0] ** 2,
        lambda x: np.log(x[0]) ** 0 + x[0],
    ],
    ids=range(7),
)
def test_a_function_that_replaces_nan_is_traced_only_where_there_is_none(function):
    with pytest.raises(infimum.TraceError, match="NaN"):
        infimum.minimize(function, [(-3, 2)])
    assert infimum.minimize(function, [(1.5, 2)]).value == pytest.approx(function(np.array([1.5])))


def test_a_function_may_be_undefined_where_its_trace_is():
    result = infimum.minimize(lambda x: np.sqrt(x[0]) + x[0], [(-3, None)])
    assert result.status == "optimal"
    assert encloses(result.objective, 0)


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
        (lambda x: np.sum(x, dtype=int), "plain number"),
        (swallows_the_error, "plain number"),
        (fills_a_float_array, "float array"),
    ],
    ids=range(13),
)
def test_what_cannot_be_traced_is_named(function, cause):
    with pytest.raises(infimum.TraceError, match=cause):
        infimum.minimize(function, [(0, 1)])


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"bounds": [(1, 0)]}, "bounds"),
        ({"bounds": [0, 1]}, "bounds"),
        ({"bounds": [(0, 1)] * 2, "integers": [1, 0]}, "integers.*integrality"),
        ({"bounds": [(0, 1)] * 3, "binaries": [0, 1, 1]}, "binaries.*mask"),
        ({"bounds": [(0, 1)] * 2, "integers": [True]}, "integers.*2 variables"),
        ({"bounds": [(0, 1)] * 2, "integers": [True, 0]}, "integers"),
        ({"bounds": [(0, 1)] * 2, "integers": [0.0]}, "integers"),
        ({"bounds": [(0, 1)] * 2, "integers": [2]}, "integers"),
        ({"bounds": [(0, 1)] * 2, "integrality": [0, 2]}, "integrality.*semi"),
        ({"bounds": [(0, 1)] * 2, "integrality": [0, 1, 0]}, "integrality.*2 variables"),
        ({"bounds": [(0, 1)] * 2, "integrality": 1, "integers": [0]}, "integrality.*not both"),
        ({"bounds": [(0.2, 0.8)], "integers": [0]}, "integers.*no whole number"),
        ({"bounds": [(0, 1)], "tol": 1}, "tol"),
        ({"bounds": [(0, 1)], "constraints": [{}]}, "constraints"),
    ],
)
def test_bad_arguments(arguments, field):
    with pytest.raises(infimum.InputError, match=f"^{field}"):
        infimum.minimize(lambda x: x[0], **arguments)
