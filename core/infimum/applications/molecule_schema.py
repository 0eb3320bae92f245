"""A molecule in internal coordinates, with its force field: what is asked, and what is answered."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from infimum.model.errors import InputError, quoted
from infimum.model.problem import Label
from infimum.model.schema import Schema, faults_in
from infimum.output.report import MOST_LISTED, Section, and_more, format_enclosure
from infimum.records import Box, Enclosure, Record
from infimum.results import Result
from infimum.settings import Real, Settings, Whole

MOST_ATOMS = 200

Number = Annotated[Real, Field(ge=-1e30, le=1e30)]
Size = Annotated[Real, Field(ge=0, le=1e30)]
Range = Annotated[list[Number], Field(min_length=2, max_length=2)]
Between = Annotated[list[Label], Field(min_length=2, max_length=2)]


class Bond(Schema):
    """To an atom that is listed earlier. Its energy is `stiffness * (r - length)^2`."""

    to: Label = Field(examples=["C1"])
    """That atom's name."""
    length: Real = Field(gt=0, le=1e6, examples=[1.54])
    """At rest."""
    stiffness: Size = Field(0, examples=[310])
    """For each unit of length squared."""
    range: Range | None = Field(None, examples=[[1.4, 1.7]])
    """Frees the length within these."""


class Angle(Schema):
    """Its energy is `stiffness` times the square of its distance from rest, in radians."""

    degrees: Number = Field(examples=[109.5])
    """At rest."""
    stiffness: Size = Field(0, examples=[40])
    """For each radian squared."""
    range: Range | None = Field(None, examples=[[100, 120]])
    """Frees the angle within these degrees."""


class TorsionTerm(Schema):
    """`barrier / 2 * (1 + cos(multiplicity * torsion - phase))`."""

    barrier: Number = Field(examples=[2.8])
    """An energy."""
    multiplicity: Whole = Field(ge=1, le=100, examples=[3])
    """Its minima in a full turn."""
    phase: Number = Field(0, examples=[0])
    """In degrees."""


class Torsion(Schema):
    """0 is eclipsed, with the IUPAC sign. It is free unless `degrees` fixes it."""

    degrees: Number | None = Field(None, examples=[None])
    """Fixes it."""
    range: Range | None = Field(None, examples=[None])
    """Confines it, in degrees."""
    terms: list[TorsionTerm] = Field([], max_length=20)
    """Its own energy."""


class Atom(Schema):
    """An atom's anchor is the one that it is bonded to. The first atom's anchor is the second."""

    name: Label = Field(examples=["C2"])
    """Unique in the molecule."""
    element: str = Field("X", pattern=r"^[A-Za-z]{1,3}$", examples=["C"])
    """Its symbol in the XYZ file."""
    type: Label | None = Field(None, examples=["CH2"])
    """What pair terms know it as, besides its name and element."""
    charge: Number = Field(0, examples=[0.1])
    """Partial."""
    bond: Bond | None = None
    """For every atom but the first."""
    angle: Angle | None = None
    """From the third atom on: between it, its anchor, and that one's anchor."""
    offset: Angle | None = None
    """For a branch: its torsion less that of the first atom with the same anchor."""
    torsion: Torsion = Field(default_factory=lambda: Torsion())
    """Of it, its anchor, that one's anchor, and the next atom along. Branches turn with it."""

    @model_validator(mode="wrap")
    @classmethod
    def _faults_name_the_atom(cls, data: Any, validate: Any) -> Any:
        try:
            return validate(data)
        except ValidationError as error:
            name, faults = data.get("name") if isinstance(data, dict) else None, faults_in(error)
            for fault in faults if name else ():
                fault.message = f"atom {quoted(name)}: {fault.message}"
            raise InputError(faults) from None


class VanDerWaals(Schema):
    """`a / r^12 - b / r^6`."""

    between: Between = Field(examples=[["C", "C"]])
    """Two names, types or elements. A later entry overrides an earlier one."""
    a: Size = Field(examples=[285800])
    """Of the repulsion."""
    b: Size = Field(examples=[372.5])
    """Of the attraction."""


class HydrogenBond(Schema):
    """`c / r^12 - d / r^10`."""

    between: Between = Field(examples=[["H", "O"]])
    """Two names, types or elements. A later entry overrides an earlier one."""
    c: Size = Field(examples=[7557])
    """Of the repulsion."""
    d: Size = Field(examples=[2385])
    """Of the attraction."""


class Molecule(Schema):
    """A tree of atoms. Pair terms apply to atoms that are three or more bonds apart."""

    atoms: list[Atom] = Field(
        min_length=2,
        max_length=MOST_ATOMS,
        examples=[[{"name": "C1"}, {"name": "C2", "bond": {"to": "C1", "length": 1.54}}]],
    )
    """Each after its anchor."""
    van_der_waals: list[VanDerWaals] = Field([], max_length=MOST_ATOMS**2)
    """A pair with no entry has no such term."""
    hydrogen_bonds: list[HydrogenBond] = Field([], max_length=MOST_ATOMS**2)
    """Likewise."""
    coulomb_constant: Size = Field(332.0637, examples=[332.0637])
    """The factor of `q q / (dielectric r)`. By default for kcal/mol, angstroms and electrons."""
    dielectric: Real = Field(1, gt=0, le=1e6, examples=[78])
    """Of the medium."""
    dielectric_steepness: Real | None = Field(None, gt=0, le=1e6, examples=[0.3])
    """With this `s`, it is `D - (D - 2)/2 ((s r)^2 + 2 s r + 2) exp(-s r)` at the distance `r`."""


class ConformationRequest(Schema):
    """The conformations of least energy."""

    name: str | None = Field(None, max_length=200, examples=["pseudoethane"])
    """A label for people."""
    molecule: Molecule | None = None
    """Give this or `chain`."""
    chain: Whole | None = Field(None, ge=4, le=MOST_ATOMS, examples=[None])
    """The number of atoms in a model chain that has every kind of pair term."""
    settings: Settings = Field(default_factory=lambda: Settings())
    """As for any problem. Tolerances on angles are in radians."""

    @model_validator(mode="after")
    def _has_one_molecule(self) -> Self:
        self.settings.refuse_a_certificate()
        if (self.molecule is None) == (self.chain is None):
            raise InputError.at("molecule", "give exactly one of 'molecule' and 'chain'")
        return self


class Conformation(Record):
    """One of the best."""

    box: Box | None = Field(examples=[{"torsion N2": {"lower": 3.2017, "upper": 3.2018}}])
    """Holds it, in radians, if boxes were asked for. A side may reach below 0."""
    point: dict[str, float] = Field(examples=[{"torsion N2": 3.20178}])
    """Its free coordinates, with torsions from 0 to 2 pi."""
    degrees: dict[str, float] = Field(examples=[{"torsion N2": 183.45}])
    """The angles among them, in degrees."""
    terms: dict[str, Enclosure] = Field(
        examples=[{"van_der_waals": {"lower": -1.08, "upper": -1.07}}]
    )
    """Each kind of term's share of the energy at `point`."""
    xyz: str = Field(examples=["2\nexample\nC 0.0 0.0 0.0\nC 0.0 0.0 1.54\n"])
    """An XYZ file."""


class ConformationResult(Result):
    """The variables are named as `torsion N2`, `angle N2`, `offset N2` and `length N2`."""

    kind: Literal["conformation"] = Field("conformation", examples=["conformation"])  # type: ignore[assignment]
    """The kind of job that gave this result."""
    energy: Enclosure | None
    """Holds the least energy: the same as `objective`."""
    terms: dict[str, Enclosure] = Field(
        examples=[{"van_der_waals": {"lower": -1.08, "upper": -1.07}}]
    )
    """Each kind of term's share at `point`."""
    conformations: list[Conformation]
    """At most 100. Angles that differ by a full turn are the same."""
    bonds: list[list[int]] = Field(examples=[[[0, 1]]])
    """Pairs of atoms, by their places in the XYZ file from 0."""

    def _draw(self, source: Any, ax: Any, view: dict[str, Any]) -> Any:
        from infimum.output import plots

        if view or not self.conformations:
            return super()._draw(source, ax, view)
        return plots.draw_molecule(self.conformations[0].xyz, self.bonds, self.value, ax)

    def _sections(self) -> list[Section]:
        energy = f"in {format_enclosure(self.energy)}" if self.energy else f"= {self.value}"
        shares = [(kind, f"{share.upper:.9g}") for kind, share in self.terms.items() if share.upper]
        sections = [Section(f"energy {energy}", shares)]
        for number, each in enumerate(self.conformations[:MOST_LISTED], 1):
            lengths = {name: f"= {x:.6f}" for name, x in each.point.items()}
            angles = {name: f"= {x:.4f} degrees" for name, x in each.degrees.items()}
            sections.append(Section(f"conformation {number}", [*(lengths | angles).items()]))
        return sections + and_more(len(self.conformations), "conformations")
