"""MINLPLib, Hock-Schittkowski and Minibex models, which are not part of the project."""

import pytest

import infimum
from benchmarks.public import agrees, instances
from infimum.language.builder import build_model

QUICK = (
    "ex3_1_1 ex5_2_4 ex5_3_2 ex5_4_2 ex7_2_2 ex6_2_14 haverly process alkyl gkocis "
    "ex2_1_7 ex7_3_5 ex7_3_6 ex8_5_3 ex9_2_3 ex14_2_7 nvs05 st_e36 st_e40 ex1224 alkylation"
)


def test_every_file_reads(public_data):
    paths = [*public_data.rglob("*.nl"), *public_data.rglob("*.bch")]
    assert len(paths) > 300
    for path in paths:
        assert build_model(infimum.read(path)).names


def test_counts_of_variables_and_integers(public_data):
    for row in instances("minlplib"):
        model = build_model(infimum.read(row["path"]))
        assert (len(model.names), len(model.integers)) == (int(row["n"]), int(row["n_int"]))


@pytest.mark.parametrize("name", QUICK.split())
def test_minlplib_model_is_proved(public_data, name):
    (row,) = (row for row in instances("minlplib") if row["name"] == name)
    settings = {"threads": 1, "find": "value", "node_limit": 50_000}
    result = infimum.solve(infimum.read(row["path"]), settings)
    assert result.status != "stopped"
    assert result.feasibility != "within_tolerance"
    assert agrees(result, row["best_known"])


def test_minibex_and_nl_agree(public_data):
    for name in ("ex3_1_1", "ex7_2_2", "nvs05"):
        paths = public_data / f"minibex/{name}.bch", public_data / f"minlplib/nl/{name}.nl"
        first, second = (infimum.solve(infimum.read(path), {"find": "value"}) for path in paths)
        assert first.value == pytest.approx(second.value, rel=1e-5)
