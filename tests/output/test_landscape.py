"""The grids and curves behind the pictures."""

import numpy as np
import pytest

from infimum import InputError, Problem
from infimum.language.builder import build_model
from infimum.output.landscape import View, sample_landscape


def sampled(view=(), x=(-2, 2), **fields):
    problem = {"variables": {"x": list(x), "y": [-2, 2]}, "minimize": "x"} | fields
    return sample_landscape(build_model(Problem.parse(problem)), None, View(**dict(view)))


@pytest.mark.parametrize(
    ("fields", "distance", "tolerance"),
    [
        ({"constraints": ["x^2 + y^2 == 1"]}, lambda x, y: np.hypot(x, y) - 1, 1e-3),
        ({"constraints": ["1/(x - 0.1) == 1"]}, lambda x, y: x - 1.1, 1e-3),
        ({"constraints": ["(x - y^2)^2 == 0"]}, lambda x, y: x - y**2, 0.06),
        ({"domain": {"simplex": ["x", "y"]}}, lambda x, y: x + y - 1, 1e-9),
    ],
    ids=["circle", "with a pole", "with no change of sign", "mixture"],
)
def test_an_equality_is_a_curve(fields, distance, tolerance):
    landscape = sampled(**fields)
    (curve,) = landscape.curves
    assert len(curve.pieces) > 100
    assert abs(distance(*np.reshape(curve.pieces, (-1, 2)).T)).max() < tolerance
    assert np.mean(landscape.excluded) < 0.8 < np.mean(landscape.infeasible)


def test_along_one_variable_an_equality_is_some_places():
    landscape = sampled({"x": "x"}, constraints=["x^2 == 2", "y == 0", "x <= 1"])
    assert np.ravel(landscape.curves[0].pieces) == pytest.approx([-(2**0.5), 2**0.5], abs=1e-4)
    assert (len(landscape.curves), np.mean(landscape.excluded)) == (1, 0.25)


def test_logarithmic_axes():
    landscape = sampled({"x_scale": "auto", "y_scale": "auto"}, x=(1e-4, 1e4))
    assert landscape.logarithmic == ["x"]
    assert np.median(landscape.values) == pytest.approx(1, rel=0.01)
    assert sampled({"x_scale": "log"}, x=(0, 1)).x.lower == 1e-6
    with pytest.raises(InputError, match="needs positive values"):
        sampled({"x_scale": "log"}, x=(-2, -1))
