import pytest

import infimum
from benchmarks.problems import holds_optimum, load, lost_minimizers

CASES = {
    name: case
    for name, case in load("univariate", "multivariate", "rugged", "awkward").items()
    if not case["problem"].get("constraints")
}


@pytest.mark.parametrize("name", CASES)
def test_optimum_and_every_minimizer(name):
    result, reference = infimum.solve(CASES[name]["problem"]), CASES[name]["reference"]
    assert result.status == "optimal"
    assert holds_optimum(result, reference)
    assert not lost_minimizers(result, reference)
    assert result.box_count == len(result.boxes) <= 100_000
    assert result.boxes_resolved != reference.get("continuum", False)
    if result.boxes_resolved:
        assert len(result.minimizers) == len(reference["minimizers"])
        assert (result.boxes.ends[:, :, 1] - result.boxes.ends[:, :, 0]).max() <= 1e-6


@pytest.mark.parametrize("name", CASES)
def test_value_alone(name):
    result = infimum.solve(CASES[name]["problem"], {"find": "value"})
    assert result.status == "optimal"
    assert holds_optimum(result, CASES[name]["reference"])
    assert (result.minimizers, result.box_count) == ([], 0)
