"""A molecule's potential energy, with the terms of Lima's chapter 1."""

import functools
import itertools
import operator
from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple, TypeVar

from infimum.applications.molecule_schema import Atom, HydrogenBond, Molecule, VanDerWaals
from infimum.applications.skeleton import Skeleton, Value
from infimum.model.errors import InputError, quoted
from infimum.operators.scalar import Interval

Entry = TypeVar("Entry", VanDerWaals, HydrogenBond)

_FEWEST_BONDS_APART = 3


class PairEnergy(NamedTuple):
    """With w = 1/r, it is at least `repulsion * w**12` less each attraction's `factor * w**power`.

    Those numbers are only near their true values. Doubling or halving covers every rounding.
    """

    kind: Hashable  # all that decides its function of the distance
    square: Value  # of the distance
    terms: dict[str, Value]
    repulsion: float
    attractions: list[tuple[float, int]]

    def total(self) -> Value:
        """The sum never reaches its floor, but an enclosure of it may reach minus infinity."""
        total, floor = functools.reduce(operator.add, self.terms.values()), self._floor()
        return total if floor is None else total.maximum(floor)

    def _floor(self) -> float | None:
        """Each attraction is least against its share of the repulsion."""
        if not self.repulsion or not any(p == 10 or (p == 1 and b) for b, p in self.attractions):
            return None
        share = self.repulsion / len(self.attractions)
        try:
            depth = sum(
                b * (1 - p / 12) * (p * b / (12 * share)) ** (p / (12 - p))
                for b, p in self.attractions
            )
        except OverflowError:
            return None
        return -2 * depth - 1e-3 if depth < 1e300 else None

    def least_within(self, distance: float) -> float:
        r = Interval(0, distance)
        pull = sum((2 * b * r ** (12 - p) for b, p in self.attractions), Interval(0))
        return float(((self.repulsion / 2 - pull) / r**12).lower)


def pair_energies(molecule: Molecule, skeleton: Skeleton) -> dict[tuple[int, int], PairEnergy]:
    contacts = _by_pair(molecule.van_der_waals, molecule.atoms, "van_der_waals")
    bridges = _by_pair(molecule.hydrogen_bonds, molecule.atoms, "hydrogen_bonds")
    energies = (
        (pair, _pair_energy(molecule, skeleton, pair, contacts.get(pair), bridges.get(pair)))
        for pair in itertools.combinations(range(len(molecule.atoms)), 2)
        if len(skeleton.path(*pair)) > _FEWEST_BONDS_APART
    )
    return {pair: energy for pair, energy in energies if energy}


def energy_terms(
    skeleton: Skeleton, pairs: Collection[PairEnergy]
) -> tuple[Value, dict[str, Value]]:
    """The whole energy, written for tight enclosures, and each kind of term's share of it."""
    whole = [term for terms in skeleton.strains.values() for term in terms]
    whole += (pair.total() for pair in pairs)
    kinds = skeleton.strains | {
        kind: [pair.terms[kind] for pair in pairs if kind in pair.terms]
        for kind in ("coulomb", "hydrogen_bonds", "van_der_waals")
    }
    zero = skeleton.number(0)
    return sum(whole, zero), {kind: sum(terms, zero) for kind, terms in kinds.items()}


def _by_pair(
    entries: Sequence[Entry], atoms: list[Atom], field: str
) -> dict[tuple[int, int], Entry]:
    known: dict[str | None, list[int]] = {}
    for index, atom in enumerate(atoms):
        for label in {atom.name, atom.type, atom.element}:
            known.setdefault(label, []).append(index)
    latest: dict[tuple[str, ...], Entry] = {}
    for place, entry in enumerate(entries):
        for label in (label for label in entry.between if label not in known):
            message = f"no atom has the name, type or element {quoted(label)}"
            raise InputError.at(f"molecule.{field}[{place}].between", message)
        latest.pop(tuple(entry.between), None)
        latest[tuple(entry.between)] = entry
    return {
        (min(pair), max(pair)): entry
        for (first, second), entry in latest.items()
        for pair in itertools.product(known[first], known[second])
    }


def _pair_energy(
    molecule: Molecule,
    skeleton: Skeleton,
    pair: tuple[int, int],
    contact: VanDerWaals | None,
    bridge: HydrogenBond | None,
) -> PairEnergy | None:
    first, second = (molecule.atoms[index] for index in pair)
    number, terms = skeleton.number, {}
    charge = molecule.coulomb_constant * first.charge * second.charge
    if not (contact or bridge or charge):
        return None
    square = skeleton.seen_from(pair[1], pair[0])[1].maximum(0)
    repulsion, attractions = 0.0, []
    if contact and contact.a:
        # With the square completed, the distance occurs once and the range is exact.
        a, b = number(contact.a), number(contact.b)
        terms["van_der_waals"] = a * (square**-3 - b / (2 * a)) ** 2 - b**2 / (4 * a)
    elif contact:
        terms["van_der_waals"] = -number(contact.b) * square**-3
    if contact:
        repulsion, attractions = contact.a, [(contact.b, 6)]
    if bridge:
        terms["hydrogen_bonds"] = square**-5 * (number(bridge.c) / square - number(bridge.d))
        repulsion, attractions = repulsion + bridge.c, [*attractions, (bridge.d, 10)]
    if charge:
        distance, least = square.sqrt(), molecule.dielectric
        dielectric = number(molecule.dielectric)
        if molecule.dielectric_steepness:
            # (u^2 + 2u + 2) exp(-u) falls from 2 to 0, so the dielectric lies between 2 and D.
            u, least = molecule.dielectric_steepness * distance, min(least, 2)
            screening = ((u + 1) ** 2 + 1) * (-u).exp()
            dielectric = dielectric - (dielectric - 2) / 2 * screening
            # Its enclosures are wide. Alzer's inequality gives a floor in which u occurs once.
            rise = (molecule.dielectric - least) * (1 - (-0.55 * u).exp()) ** 3
            dielectric = dielectric.maximum(0.9 * (least + rise))
        product = number(molecule.coulomb_constant) * first.charge * second.charge
        terms["coulomb"] = product / (dielectric * distance)
        attractions.append((max(-charge, 0) / least, 1))
    charges = frozenset((first.charge, second.charge)) if charge else None
    kind = contact and (contact.a, contact.b), bridge and (bridge.c, bridge.d), charges
    return PairEnergy(kind, square, terms, repulsion, attractions)


def model_chain(atoms: int) -> Molecule:
    """Beads with alternating charges, threefold torsions, and a hydrogen bond between its ends."""
    beads = []
    for index in range(atoms):
        bead = {"name": f"C{index + 1}", "element": "C", "charge": 0.1 * (-1) ** index}
        bead |= {"bond": {"to": f"C{index}", "length": 1.526}} if index else {}
        bead |= {"angle": {"degrees": 109.5}} if index > 1 else {}
        bead |= {"torsion": {"terms": [{"barrier": 2, "multiplicity": 3}]}} if index > 2 else {}
        beads.append(bead)
    return Molecule.parse(
        {
            "atoms": beads,
            "van_der_waals": [{"between": ["C", "C"], "a": 285800, "b": 372.5}],
            "hydrogen_bonds": [{"between": ["C1", f"C{atoms}"], "c": 75570, "d": 9000}],
            "dielectric": 78,
            "dielectric_steepness": 0.3,
        }
    )
