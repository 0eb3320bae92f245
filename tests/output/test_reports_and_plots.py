"""Results in a terminal, a notebook and a plot."""

import pickle

import numpy as np
import pytest
from matplotlib import pyplot

import infimum
from tests.support.problems import CAMEL


@pytest.fixture(autouse=True)
def _closing_figures():
    yield
    pyplot.close("all")


def rendered(ax):
    ax.figure.canvas.draw()
    return ax


def test_labels_stay_text():
    label = "<b>$\\oops$\x1b[2J"
    variables = {"x": {"lower": 0, "upper": 2, "label": label}}
    result = infimum.solve({"variables": variables, "minimize": "(x - 1)^2"})
    assert repr(result) == str(result)
    assert str(result).startswith("optimal: ")
    assert "\x1b" not in str(result)
    assert "&lt;b&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert rendered(result.plot()).collections[-1].get_offsets().tolist() == [pytest.approx([1, 0])]


def test_minimizers_are_marked():
    result = infimum.solve(CAMEL)
    rings = rendered(result.plot(x="y", y="x", x_lower=-1)).collections[-1].get_offsets()
    assert np.allclose(rings, result.hulls().mean(axis=2)[:, ::-1])
    with pytest.raises(infimum.InputError, match="no variable 'z'"):
        result.plot(x="z")

    stored = pickle.loads(pickle.dumps(result))
    assert stored == result
    with pytest.raises(infimum.InputError, match="pass its problem"):
        stored.plot()
    from_json = infimum.Result.model_validate_json(result.model_dump_json())
    assert rendered(from_json.plot(problem=CAMEL)).get_ylabel() == "y"


@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        ({"variables": {"x": [-2, -1], "y": [0, 1]}, "minimize": "log(x) + y"}, {}),
        ({"variables": {"x": [None, None], "y": [1, 1]}, "maximize": "y - x^2"}, {}),
        ({"variables": {"x": [3, 3]}, "minimize": "1"}, {"find": "value"}),
        (CAMEL | {"constraints": ["x^2 + y^2 == 2"]}, {"method": "alspg"}),
        (CAMEL | {"domain": {"simplex": ["x", "y"]}}, {"node_limit": 1}),
    ],
)
def test_awkward_results_are_drawn(problem, settings):
    assert rendered(infimum.solve(problem, settings).plot()).get_xlabel() == "x"


def test_the_other_kinds():
    molecule = infimum.conform({"chain": 5})
    study = infimum.study_simplex({"dimension": 2, "epsilon": 0.1})
    site = {"centre": [[0, 0], [1, 0], [0, 1]], "polygons": [[[3, 0], [4, 0], [3, 1]]]}
    located = infimum.locate(site)
    assert len(rendered(molecule.plot()).lines) == 4
    assert rendered(molecule.plot(x="torsion C4")).get_xlabel() == "torsion C4"
    assert len(rendered(study.plot()).collections[0].get_segments()) == 3
    assert rendered(located.plot()).get_title() == "weighted distance 2"
    for result, text in [(molecule, "degrees"), (study, "0.6429"), (located, "centre (1, ")]:
        assert text in str(result)
        assert text in result._repr_html_()
    regular = np.array(study.classes[0].vertices)
    assert np.linalg.norm(regular - np.roll(regular, 1, axis=0), axis=1) == pytest.approx(1)
