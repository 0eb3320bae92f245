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
from tests.support.servers import INFIMUM

pytestmark = pytest.mark.usefixtures("kernels")

PSEUDOETHANE, PROPANE = (
    json.loads((ROOT / f"examples/{name}.json").read_text()) for name in ("pseudoethane", "propane")
)


def random_molecule(rng):
    atoms, used = [{"name": "0", "charge": 0.2}], set()
    for index in range(1, rng.randint(5, 10)):
        anchor = rng.choice([index - 1, rng.randrange(index)])
        atom = {"name": str(index), "element": rng.choice("CO"), "charge": rng.randint(-4, 4) / 10}
        atom["bond"] = {"to": str(anchor), "length": rng.randint(10, 18) / 10, "stiffness": 300}
        atom["bond"]["range"] = rng.choice([None, [0.9, 2]])
        if index > 1:
            atom["angle"] = {
                "degrees": rng.choice([90, 109.5, 120]),
                "stiffness": 40,
                "range": rng.choice([None, [80, 130]]),
            }
            if anchor in used:
                atom["offset"] = {
                    "degrees": rng.randint(30, 330),
                    "stiffness": 9,
                    "range": rng.choice([None, [20, 340]]),
                }
            if anchor > 1 or 1 - anchor in used:
                atom["torsion"] = {
                    "terms": [{"barrier": 1.5, "multiplicity": rng.randint(1, 3), "phase": 25}]
                }
            used.add(anchor)
        atoms.append(atom)
    atoms[1]["element"], atoms[2]["element"], atoms[2]["bond"]["range"] = "C", "O", [0.9, 2]
    return {
        "atoms": atoms,
        "van_der_waals": [
            {"between": ["C", "O"], "a": 2e5, "b": 300},
            {"between": ["C", "C"], "a": 3e5, "b": 400},
        ],
        "hydrogen_bonds": [{"between": ["O", "O"], "c": 7557, "d": 2385}],
        "dielectric": 78,
        "dielectric_steepness": rng.choice([None, 0.3]),
    }


def dihedral(a, b, c, d):
    first, second = np.cross(b - a, c - b), np.cross(c - b, d - c)
    return math.atan2(np.cross(first, second) @ (c - b) / np.linalg.norm(c - b), first @ second)


def cartesian_energy(molecule, point):
    """Places each atom from three earlier ones, as a Z-matrix is read, then measures everything."""
    atoms = molecule["atoms"]
    anchors = [1] + [int(atom["bond"]["to"]) for atom in atoms[1:]]
    places, energy, first_on = [np.zeros(3)], 0, {}

    def coordinate(kind, index, given, rest):
        nonlocal energy
        value = point.get(f"{kind} {index}", rest)
        energy += given["stiffness"] * (value - rest) ** 2
        return value

    for index, atom in enumerate(atoms[1:], 1):
        length = coordinate("length", index, atom["bond"], atom["bond"]["length"])
        if index == 1:
            places.append(np.array([0.3, -0.4, math.sqrt(0.75)]) * length)
            continue
        angle = coordinate("angle", index, atom["angle"], math.radians(atom["angle"]["degrees"]))
        c, b = anchors[index], anchors[anchors[index]]
        a = anchors[b] if c > 1 else first_on.get(b)
        if "offset" in atom:
            guide = places[first_on[c]]
            turn = coordinate(
                "offset", index, atom["offset"], math.radians(atom["offset"]["degrees"])
            )
        else:
            guide, turn = np.ones(3) if a is None else places[a], point.get(f"torsion {index}", 0)
        first_on.setdefault(c, index)
        z = (places[c] - places[b]) / np.linalg.norm(places[c] - places[b])
        x = guide - places[c] - z * ((guide - places[c]) @ z)
        x /= np.linalg.norm(x)
        across = math.cos(turn) * x + math.sin(turn) * np.cross(z, x)
        places.append(places[c] + length * (math.sin(angle) * across - math.cos(angle) * z))
        for term in atom.get("torsion", {}).get("terms", []):
            measured = dihedral(*(places[each] for each in (a, b, c, index)))
            energy += (
                term["barrier"]
                / 2
                * (1 + math.cos(term["multiplicity"] * measured - math.radians(term["phase"])))
            )

    bonded = np.eye(len(atoms))
    bonded[range(len(atoms)), anchors] = bonded[anchors, range(len(atoms))] = 1
    for i, j in itertools.combinations(range(len(atoms)), 2):
        if not (bonded @ bonded)[i, j]:
            r = np.linalg.norm(places[i] - places[j])
            kinds = sorted(atoms[k].get("element", "X") for k in (i, j))
            u = r * (molecule["dielectric_steepness"] or 1e3)
            energy += (
                332.0637
                * atoms[i]["charge"]
                * atoms[j]["charge"]
                / (78 - 38 * (u * u + 2 * u + 2) * math.exp(-u))
                / r
            )
            energy += sum(
                each["a"] / r**12 - each["b"] / r**6
                for each in molecule["van_der_waals"]
                if each["between"] == kinds
            )
            energy += (7557 / r**12 - 2385 / r**10) * (kinds == ["O", "O"])
    return energy, np.array(places)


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
