"""Finite bounds for variables that have none, where a formula grows like a polynomial.

On an unbounded box, interval arithmetic gives x^6 - x^4 the whole line however far out the box
lies. Here a formula is written as a polynomial in the unbounded variables, with interval
coefficients. By the inequality of means (Hardy et al. 1952), a monomial of degree d is at most
a weighted mean of its variables' d-th powers. That leaves a polynomial in each |x| alone, and those
with a positive leading term confine their variable.
"""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from infimum.interval.lanes import Floats
from infimum.interval.regularity import CONTINUOUS, UNDEFINED
from infimum.model.model import Model, bounds_table
from infimum.operators.scalar import Interval
from infimum.operators.table import Op
from infimum.tape.evaluation import enclose_slots
from infimum.tape.layout import Tape

Monomial = tuple[int, ...]  # variables, sorted, each as often as its degree
Polynomial = dict[Monomial, Interval]

_LONGEST_TAPE_TO_EXPAND = 3_000
_MOST_PRODUCTS = 100
_HIGHEST_DEGREE = 24
# Monomials worked on, in each of four passes: about 0.1 s. More would bound larger formulas.
# No clock is read, so that every run gets the same box.
_MOST_MONOMIALS = 20_000


class Cap(NamedTuple):
    """At every point of interest, `sign` times a slot is at most `cutoff`."""

    slot: int
    sign: int
    cutoff: float


def confined_by_cost(model: Model, box: Floats) -> Floats:
    """For a model with no constraints: around every point that is as good as a known one."""
    if np.isfinite(box).all():
        return box
    tape, constants = model.program
    inner_lower, inner_upper = bounds_table(model.bounds).T[1:3]
    near = np.minimum(np.maximum([[0.0], [1.0], [-1.0]], inner_lower), inner_upper)
    points = np.stack([near, np.maximum(near, inner_lower)], axis=-1)
    values, regularity = enclose_slots(tape, constants, points, [tape.output])
    cutoff = values[regularity <= CONTINUOUS, 0, 1].min(initial=math.inf)
    return confined(tape, constants, [Cap(tape.output, 1, cutoff)], box)


def confined(tape: Tape, constants: Floats, caps: list[Cap], box: Floats) -> Floats:
    """The box, with its infinite sides shrunk around the points that keep to the caps."""
    box = box.copy()
    caps = [cap for cap in caps if cap.cutoff < math.inf]
    if not caps or np.isfinite(box).all() or len(tape.code) > _LONGEST_TAPE_TO_EXPAND:
        return box
    values, regularity = enclose_slots(tape, constants, box[None], list(range(len(tape.code))))
    if regularity[0] == UNDEFINED:
        return box
    ranges = [Interval(*ends) for ends in values[0].tolist()]
    sides = ranges[tape.first_variable : tape.first_operation]
    # A square of a sum is best left whole if only its sign matters, and else multiplied out.
    for expand_squares in (False, True):
        forms, steps = _expand(tape, ranges, expand_squares), 0
        for slot, sign, cutoff in caps:
            if steps > _MOST_MONOMIALS:
                break
            steps += 3 * len(forms[slot])
            univariate = _by_variable(_sum({}, forms[slot], sign), sides)
            radii = _radii(*univariate, Fraction(cutoff)) if univariate else {}
            for variable, radius in radii.items():
                if box[variable, 0] <= radius and -radius <= box[variable, 1]:
                    box[variable] = box[variable].clip(-radius, radius)
    return box


def _expand(tape: Tape, ranges: list[Interval], expand_squares: bool) -> list[Polynomial]:
    """Whatever is bounded, or no polynomial, becomes a coefficient with its whole range."""
    forms: list[Polynomial] = []
    steps = 0
    for slot, (op, left, right, exponent) in enumerate(tape.code.tolist()):
        form: Polynomial | None = None
        if slot < tape.first_variable or ranges[slot].width < math.inf or steps > _MOST_MONOMIALS:
            pass
        elif slot < tape.first_operation:
            form = {(slot - tape.first_variable,): Interval(1)}
        elif op in (Op.ADD, Op.SUB):
            form = _sum(forms[left], forms[right], 1 if op == Op.ADD else -1)
        elif op == Op.NEG:
            form = _sum({}, forms[left], -1)
        elif op == Op.MUL:
            form = _product(forms[left], forms[right])
        elif op == Op.DIV:
            form = _product(forms[left], {(): 1 / ranges[right]})
        elif op in (Op.SQUARE, Op.INTEGER_POWER):
            degree = 2 if op == Op.SQUARE else exponent
            if 0 < degree <= _HIGHEST_DEGREE and (
                len(forms[left]) == 1 or expand_squares or degree % 2
            ):
                form = forms[left]
                for _ in range(degree - 1):
                    form = form and _product(form, forms[left])
        forms.append(form or {(): ranges[slot]})
        if form:
            steps += len(forms[right] if op in (Op.ADD, Op.SUB) else form)
    return forms


def _sum(first: Polynomial, second: Polynomial, sign: int) -> Polynomial:
    total = dict(first)
    for monomial, coefficient in second.items():
        total[monomial] = total.get(monomial, 0) + sign * coefficient
    return total


def _product(first: Polynomial, second: Polynomial) -> Polynomial | None:
    too_many = len(first) * len(second) > _MOST_PRODUCTS
    if too_many or max(map(len, first)) + max(map(len, second)) > _HIGHEST_DEGREE:
        return None
    total: Polynomial = {}
    for left, a in first.items():
        for right, b in second.items():
            monomial = tuple(sorted(left + right))
            total[monomial] = total.get(monomial, 0) + a * b
    return total


def _by_variable(
    cost: Polynomial, sides: list[Interval]
) -> tuple[Fraction, dict[int, dict[int, Fraction]]] | None:
    """A constant and, by variable and degree, coefficients of |x| whose sum is below the cost."""
    constant = Fraction(0)
    parts: dict[int, dict[int, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
    for monomial, coefficient in cost.items():
        powers = Counter(monomial)
        for variable, power in powers.items():
            if power % 2 and sides[variable].lower < 0:
                coefficient *= -1 if sides[variable].upper <= 0 else Interval(-1, 1)
        if coefficient.lower == -math.inf:
            return None
        least = Fraction(coefficient.lower)
        if not monomial:
            constant = least
        elif least < 0 or (least and len(powers) == 1):
            for variable, power in powers.items():
                parts[variable][len(monomial)] += least * power / len(monomial)
    return constant, parts


def _radii(
    constant: Fraction, parts: dict[int, dict[int, Fraction]], cutoff: Fraction
) -> dict[int, float]:
    leaders, room = {}, cutoff - constant
    for variable, part in parts.items():
        degree = max((degree for degree, coefficient in part.items() if coefficient), default=0)
        if not degree:
            continue
        if part[degree] < 0:
            return {}
        # Beyond `radius` the leading term is twice the negative ones, at most `deficit` within.
        radius, negative = 1, [(power, -size) for power, size in part.items() if size < 0]
        while (
            2 * (deficit := sum(size * radius**power for power, size in negative))
            > part[degree] * radius**degree
        ):
            radius *= 2
        room += deficit
        leaders[variable] = radius, degree, part[degree]

    radii = {}
    for variable, (radius, degree, leader) in leaders.items():
        while leader * radius**degree <= 2 * room:
            radius *= 2
        if radius < 2**1000:
            radii[variable] = float(radius)
    return radii
