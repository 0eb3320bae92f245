"""The table of contractors: each step that may shrink or drop a box, and why it is sound.

The settings, the rules, the budgets, the metrics and the page all take their lists from here. No
step gets through `nodes.gate` without its entry. A source is a key in the bibliography.
"""

from enum import Enum, IntEnum, auto
from typing import NamedTuple, Self


class Use(Enum):
    """When `auto` runs it. A user can switch all but those that are always on."""

    ALWAYS = auto()
    USUALLY = auto()
    WITH_HESSIANS = auto()
    WITH_CONSTRAINTS = auto()
    ON_REQUEST = auto()


class Contractor(NamedTuple):
    title: str  # for a person, of the boxes that it removes
    use: Use
    source: str
    sound_because: str
    cost: float = 0.0  # of a try, in boxes, if it is tried only while it pays
    needs_gradient: bool = False
    counted_as: str | None = None  # in the metrics, if not under its own name; "" for nowhere


class Test(IntEnum):
    """What removed a box. 0 is a box that still stands."""

    entry: Contractor

    def __new__(cls, *fields: object) -> Self:
        member = int.__new__(cls, len(cls.__members__) + 1)
        member._value_, member.entry = int(member), Contractor._make(fields)
        return member

    UNDEFINED = Contractor(
        "Undefined", Use.ALWAYS, "IEEE 2015", "A point where a formula is undefined is infeasible."
    )
    MIDPOINT = Contractor(
        "Bound worse than the best point",
        Use.USUALLY,
        "Ichida 1979",
        "No point is a minimizer if a verified point costs less than the bound on its box.",
    )
    CUTOFF = Contractor(
        "Beaten by a later point",
        Use.USUALLY,
        "Ichida 1979",
        "The same holds for a box that was bounded before the point was found.",
    )
    MONOTONICITY = Contractor(
        "Slope never zero",
        Use.USUALLY,
        "Hansen 2004",
        "Where no constraint is active and the cost rises along a side, moving down it costs less.",
        needs_gradient=True,
    )
    CONCAVITY = Contractor(
        "Curved the wrong way",
        Use.WITH_HESSIANS,
        "Hansen 2004",
        "A minimizer that is free along a side has no negative second derivative along it.",
    )
    GRADIENT = Contractor(
        "Gradient test",
        Use.ON_REQUEST,
        "Martínez 2007",
        "By the mean value theorem, the cost stays above the cutoff near a face where it is so.",
        needs_gradient=True,
    )
    TAYLOR1 = Contractor(
        "First-order Taylor",
        Use.USUALLY,
        "Hansen 2004",
        "The mean value form is a lower bound at each point, so it is under the cutoff at any "
        "minimizer.",
        needs_gradient=True,
    )
    TAYLOR2 = Contractor(
        "Second-order Taylor",
        Use.WITH_HESSIANS,
        "Hansen 2004",
        "So is Taylor's second-order form, where the cost is smooth on the box.",
    )
    NEWTON = Contractor(
        "Interval Newton",
        Use.WITH_HESSIANS,
        "Hansen 1981",
        "A minimizer is stationary along its free sides, and the step keeps all such points.",
    )
    CONTRACTION = Contractor(
        "Contracted to nothing",
        Use.USUALLY,
        "Benhamou 1999",
        "Each reverse operation keeps every operand whose result is feasible and under the cutoff.",
    )
    FEASIBILITY = Contractor(
        "Breaks a constraint",
        Use.ALWAYS,
        "Domínguez 2015",
        "A constraint's enclosure on the box misses its range, or exact arithmetic refutes it.",
    )
    SHAVING = Contractor(
        "Shaved to nothing",
        Use.WITH_CONSTRAINTS,
        "Trombettoni 2007",
        "The slices cover the box, so the hull of their contractions keeps all that each keeps.",
        cost=3.0,
    )
    RELAXATION = Contractor(
        "Linear relaxation",
        Use.WITH_CONSTRAINTS,
        "Neumaier 2004",
        "The cuts hold on the box, so any sum of multiples of them does, once added in intervals.",
        cost=1.0,
    )
    FRITZ_JOHN = Contractor(
        "Fritz John conditions",
        Use.WITH_CONSTRAINTS,
        "Goldsztejn 2014",
        "At a minimizer, no move that keeps the constraints' values leads downhill.",
        cost=0.3,
    )
    TIGHTENING = Contractor(
        "Linear relaxation",
        Use.ALWAYS,
        "Gleixner 2017",
        "A safe bound on a variable over the relaxation holds at every point under the cutoff.",
        cost=2.0,
        counted_as="relaxation",
    )
    GROWTH = Contractor(
        "Too far out",
        Use.ALWAYS,
        "Hardy 1952",
        "By the inequality of means, a polynomial exceeds its cap beyond some radius.",
        counted_as="",
    )
    CHAIN = Contractor(
        "No way through a chain",
        Use.ALWAYS,
        "Bellman 1957",
        "The least sum of the links' lower bounds through a cell bounds the cost in that cell.",
        counted_as="",
    )
    ELSEWHERE = Contractor(
        "Removed on another thread",
        Use.ALWAYS,
        "Domínguez 2015",
        "A helper has applied one of the others to a copy of the box, and has counted it.",
        counted_as="",
    )


TEST_SLOTS = len(Test) + 1
SWITCHES = {test.name.lower(): test.entry for test in Test if test.entry.use != Use.ALWAYS}


def switches_for(use: Use) -> frozenset[str]:
    return frozenset(name for name, entry in SWITCHES.items() if entry.use == use)


_COUNTED = [(test.name.lower(), test.value) for test in Test if test.entry.counted_as is None]
_COUNTED += [(test.entry.counted_as, test.value) for test in Test if test.entry.counted_as]


def removed_by(counts: list[int]) -> dict[str, int]:
    """From the counts by `Test`."""
    named: dict[str, int] = {}
    for name, place in _COUNTED:
        named[name] = named.get(name, 0) + counts[place]
    return named
