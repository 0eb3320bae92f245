"""Random molecules, and their energies by another route, in mpmath."""

import itertools

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.prec = 200


def random_molecule(rng, is_rigid=False):
    def some_range(ends):
        return None if is_rigid else rng.choice([None, ends])

    atoms, used = [{"name": "0", "charge": 0.2}], set()
    for index in range(1, rng.randint(5, 10)):
        anchor = rng.choice([index - 1] * (1 + 2 * is_rigid) + [rng.randrange(index)])
        atom = {"name": str(index), "element": rng.choice("CO"), "charge": rng.randint(-4, 4) / 10}
        atom["bond"] = {"to": str(anchor), "length": rng.randint(10, 18) / 10, "stiffness": 300}
        atom["bond"]["range"] = some_range([0.9, 2])
        if index > 1:
            degrees = rng.choice([90, 109.5, 120])
            atom["angle"] = {"degrees": degrees, "stiffness": 40, "range": some_range([80, 130])}
            if anchor in used:
                degrees = rng.randint(30, 330)
                atom["offset"] = {
                    "degrees": degrees,
                    "stiffness": 9,
                    "range": some_range([20, 340]),
                }
            if anchor > 1 or 1 - anchor in used:
                term = {"barrier": 1.5, "multiplicity": rng.randint(1, 3), "phase": 25}
                atom["torsion"] = {"terms": [term]}
                if is_rigid and anchor not in used:
                    atom["torsion"] |= rng.choice([{}, {}, {"range": [-80, 130]}, {"degrees": 170}])
            used.add(anchor)
        atoms.append(atom)
    atoms[1]["element"], atoms[2]["element"] = "C", "O"
    atoms[2]["bond"]["range"] = None if is_rigid else [0.9, 2]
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


def _written(number):
    return mp.mpf(repr(number))


def _length(vector):
    return mp.sqrt(vector @ vector)


def dihedral(a, b, c, d):
    first, second = np.cross(b - a, c - b), np.cross(c - b, d - c)
    return mp.atan2(np.cross(first, second) @ (c - b) / _length(c - b), first @ second)


def pair_energy(molecule, first, second, r):
    r, kinds = mp.mpf(r), sorted(atom.get("element", "X") for atom in (first, second))
    dielectric = 78
    if molecule["dielectric_steepness"]:
        u = r * _written(molecule["dielectric_steepness"])
        dielectric -= 38 * (u * u + 2 * u + 2) * mp.exp(-u)
    charges = _written(first["charge"]) * _written(second["charge"])
    contacts = (each for each in molecule["van_der_waals"] if each["between"] == kinds)
    return (
        _written(332.0637) * charges / dielectric / r
        + sum(each["a"] / r**12 - each["b"] / r**6 for each in contacts)
        + (7557 / r**12 - 2385 / r**10) * (kinds == ["O", "O"])
    )


def cartesian_energy(molecule, point):
    """Places each atom from three earlier ones, as a Z-matrix is read, then measures everything."""
    atoms = molecule["atoms"]
    anchors = [1] + [int(atom["bond"]["to"]) for atom in atoms[1:]]
    places, energy, first_on = [np.full(3, mp.zero)], 0, {}

    def coordinate(kind, index, given):
        nonlocal energy
        rest = _written(given["length"]) if kind == "length" else mp.radians(given["degrees"])
        value = mp.mpf(point.get(f"{kind} {index}", rest))
        energy += given.get("stiffness", 0) * (value - rest) ** 2
        return value

    for index, atom in enumerate(atoms[1:], 1):
        length = coordinate("length", index, atom["bond"])
        if index == 1:
            places.append(np.array([2, -3, 6]) * (length / 7))
            continue
        angle = coordinate("angle", index, atom["angle"])
        c, b = anchors[index], anchors[anchors[index]]
        a = anchors[b] if c > 1 else first_on.get(b)
        if "offset" in atom:
            guide, turn = places[first_on[c]], coordinate("offset", index, atom["offset"])
        else:
            guide = np.ones(3) if a is None else places[a]
            turn = coordinate("torsion", index, {"degrees": 0} | atom.get("torsion", {}))
        first_on.setdefault(c, index)
        z = (places[c] - places[b]) / _length(places[c] - places[b])
        x = guide - places[c] - z * ((guide - places[c]) @ z)
        x /= _length(x)
        across = x * mp.cos(turn) + np.cross(z, x) * mp.sin(turn)
        places.append(places[c] + (across * mp.sin(angle) - z * mp.cos(angle)) * length)
        for term in atom.get("torsion", {}).get("terms", []):
            turned = term["multiplicity"] * dihedral(*(places[each] for each in (a, b, c, index)))
            energy += term["barrier"] / 2 * (1 + mp.cos(turned - mp.radians(term["phase"])))

    bonded = np.eye(len(atoms))
    bonded[range(len(atoms)), anchors] = bonded[anchors, range(len(atoms))] = 1
    for i, j in itertools.combinations(range(len(atoms)), 2):
        if not (bonded @ bonded)[i, j]:
            energy += pair_energy(molecule, atoms[i], atoms[j], _length(places[i] - places[j]))
    return energy, np.array(places, float)
