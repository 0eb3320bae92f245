"""Molecules."""

import copy
import itertools
import json
import math
import random
import subprocess

import numpy as np
import pytest

import infimum
from infimum.applications.conformations import Energy
from infimum.applications.molecule_schema import ConformationRequest
from infimum.tape.evaluation import Evaluation
from tests.conftest import ROOT
from tests.support.molecules import cartesian_energy, dihedral, random_molecule
from tests.support.servers import INFIMUM

pytestmark = pytest.mark.usefixtures("kernels")

PSEUDOETHANE, PROPANE = (
    json.loads((ROOT / f"examples/{name}.json").read_text()) for name in ("pseudoethane", "propane")
)


@pytest.mark.parametrize("seed", range(25))
def test_the_energy_equals_a_cartesian_calculation(seed):
    rng = random.Random(seed)
    energy = Energy(ConformationRequest(molecule=(molecule := random_molecule(rng))))
    model = energy.model
    points = np.array([[rng.uniform(*bounds[1:3]) for bounds in model.bounds] for _ in range(4)])
    values = Evaluation(*model.program, np.stack([points, points], axis=-1)).values
    for point, value, shares, places in zip(points, values, *energy.at(points), strict=True):
        expected, theirs = cartesian_energy(molecule, dict(zip(model.names, point, strict=True)))
        assert list(value) == pytest.approx([expected] * 2, rel=1e-8)
        assert sum(share.lower for share in shares.values()) == pytest.approx(expected, rel=1e-8)
        assert (
            dihedral(*places[-4:]) == pytest.approx(dihedral(*theirs[-4:]), abs=1e-6)
            or abs(dihedral(*theirs[-4:])) > 3.14
        )
    whole = np.array([[(bounds.outer_lower, bounds.outer_upper) for bounds in model.bounds]])
    repelled = molecule | {
        "van_der_waals": [
            {"between": list(pair), "a": 2e5, "b": 300}
            for pair in itertools.combinations_with_replacement("COX", 2)
        ]
    }
    assert (
        Evaluation(*Energy(ConformationRequest(molecule=repelled)).model.program, whole).values[
            0, 0
        ]
        > -math.inf
    )


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"algorithm": "amigo", "x_tolerance": 1e-8},
        {"find": "value"},
        {"method": "alspg", "alspg": {"starts": 12}},
    ],
)
def test_pseudoethane(settings):
    result = infimum.conform(PSEUDOETHANE | {"settings": settings})
    assert result.status == ("locally_optimal" if "method" in settings else "optimal")
    assert result.value == pytest.approx(-1.07086, abs=2e-5)
    (best,) = result.conformations
    assert best.degrees == pytest.approx({"torsion Cb": 183.45}, abs=0.05)
    assert result.terms["van_der_waals"].upper == pytest.approx(result.value)
    count, _, *lines = best.xyz.splitlines()
    places = np.array([line.split()[1:] for line in lines], float)
    assert int(count) == len(lines) == 8
    assert dihedral(*places[[2, 0, 1, 5]]) % (2 * math.pi) == pytest.approx(
        best.point["torsion Cb"]
    )


def test_a_full_turn_is_the_same_conformation():
    chain = [{"name": "0"}] + [
        {"name": str(i), "bond": {"to": str(i - 1), "length": 1.5}} for i in range(1, 5)
    ]
    for atom in chain[2:]:
        atom["angle"] = {"degrees": 110}
    chain[3]["torsion"] = {"terms": [{"barrier": 1, "multiplicity": 1, "phase": 180}]}
    chain[4]["torsion"] = {"terms": [{"barrier": 1, "multiplicity": 2, "phase": 180}]}
    result = infimum.conform({"molecule": {"atoms": chain}})
    assert len(result.minimizers) == 6
    found = sorted(
        tuple(round(x, 3) for x in each.degrees.values()) for each in result.conformations
    )
    assert found == [(0, 0), (0, 180)]


def test_a_branched_propane_and_a_chain():
    for request in (PROPANE, {"chain": 6}):
        proved = infimum.conform(request)
        local = infimum.conform(
            request | {"settings": {"method": "alspg", "alspg": {"starts": 150}}}
        )
        assert (proved.status, proved.boxes_resolved) == ("optimal", True)
        assert local.value == pytest.approx(proved.energy.upper, abs=1e-6)
        assert len(local.conformations) == len(proved.conformations)


@pytest.mark.parametrize(
    ("index", "changes", "cause"),
    [
        (3, {"name": "Ca"}, "'Ca': an earlier atom"),
        (3, {"bond": {"to": "Ob", "length": 1}}, "'Na': it is bonded to 'Ob'"),
        (3, {"bond": None}, "'Na': it needs a 'bond'"),
        (3, {"bond": {"to": "C1", "length": -1}}, "'Na'"),
        (3, {"angle": {"degrees": 200}}, "'Na': its angle"),
        (3, {"offset": None}, "'Na': it needs an 'offset' from 'Ca'"),
        (2, {"torsion": {"degrees": 60}}, "'Ca': it has no torsion"),
        (6, {"torsion": {"degrees": 60}}, "'Nb': a branch's torsion"),
    ],
)
def test_a_malformed_molecule_is_refused_by_its_atom(index, changes, cause):
    request = copy.deepcopy(PSEUDOETHANE)
    request["molecule"]["atoms"][index] |= changes
    with pytest.raises(infimum.InputError, match=rf"atoms\[{index}\].*{cause}"):
        infimum.conform(request)


def test_through_the_command_and_a_server(server, tmp_path):
    command = [
        INFIMUM,
        "solve",
        ROOT / "examples/pseudoethane.json",
        "--xyz",
        tmp_path / "best.xyz",
    ]
    done = subprocess.run(
        [*command, "--server", server.url, "--set", "workers=2"], capture_output=True, text=True
    )
    assert "torsion Cb = 183.4" in done.stdout, done.stderr
    assert (tmp_path / "best.xyz").read_text().startswith("8\npseudoethane")
    command = [
        INFIMUM,
        "simplex-study",
        "--dimension",
        "2",
        "--epsilon",
        "0.5",
        "--server",
        server.url,
    ]
    assert (
        "11 simplices in 4 levels" in subprocess.run(command, capture_output=True, text=True).stdout
    )
