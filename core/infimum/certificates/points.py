"""Turns a result's point into a witness: exact values, and a tiny box where equations need one."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.linalg
from flint import arb, fmpq, fmpq_mat

from infimum.certificates.parts import opposites, whole_of, written
from infimum.certificates.propagation import Propagator
from infimum.interval.lanes import Floats
from infimum_checker.box import Box
from infimum_checker.errors import RejectedError
from infimum_checker.model import Form, Model, range_of_form
from infimum_checker.numbers import ONE, ZERO, Interval, Number, is_finite
from infimum_checker.stream import as_number
from infimum_checker.witness import MOST_UNKNOWNS, chained, cost_at_most, ranges_on, slopes_on

Point = dict[int, Number]  # by column
Witness = dict[str, Any]

_POLISHING_STEPS, _MOST_ACTIVE_SETS = 8, 8
_RADIUS = 2.0**-60  # relative
_MARGIN_TO_HOLD = 2.0**-46  # relative; by this much an inequality is made to hold
_MOST_TO_REDUCE = 400_000  # entries of a matrix of rationals


def find_witness(
    model: Model, values: list[float], good_enough: float, should_stop: Callable[[], bool]
) -> tuple[Witness, Number] | None:
    """With a bound of its cost. It tries in turn, until one is good enough."""
    best: tuple[Witness, Number] | None = None
    for attempt in _Finder(model, values).attempts():
        with contextlib.suppress(RejectedError, np.linalg.LinAlgError):
            if (witness := attempt()) and is_finite(cost := cost_at_most(model, witness)):
                best = (witness, cost) if best is None or cost < best[1] else best
        if (best and float(best[1]) <= good_enough) or should_stop():
            break
    return best


def _simple(x: float, tolerance: float) -> Number:
    """The plainest rational nearby."""
    for guess in (Fraction(x).limit_denominator(10_000), Fraction(f"{x:.9g}")):
        if abs(guess - Fraction(x)) <= tolerance * max(1, abs(x)):
            return fmpq(*guess.as_integer_ratio())
    return as_number(x)


class _Finder:
    def __init__(self, model: Model, values: list[float]) -> None:
        self._model, self._variables = model, model.variables()
        self._values = dict(zip(self._variables, [*values, *self._weights(values)], strict=True))
        rows = dict(enumerate(model.rows))
        self._equalities = [
            number
            for number, twin in opposites(rows).items()
            if number < twin and rows[number].get(0, ZERO) == -rows[twin].get(0, ZERO)
        ]
        box = Box(model.columns)
        for place, x in self._values.items():
            if model.columns[place].is_whole:
                box.narrow(place, ONE * round(x), ONE * round(x))
        for place, column in enumerate(model.columns):
            if column.kind != "variable":
                box.apply_column(place)
        for row in (each for each in model.rows if len(each) <= 2):
            box.apply_row(row)
        box.earlier = {}
        Propagator(box, rows, whole_of(model)).propagate()
        self._ranges = box.ranges

    def _weights(self, values: list[float]) -> list[float]:
        """Of a simplex's vertices, which are variables to the checker alone."""
        if not (count := len(self._variables) - len(values)):
            return []
        point = dict(zip(self._variables, map(as_number, [*values, *[0.5] * count]), strict=True))
        ranges, hidden = self._evaluate(point), self._variables[len(values) :]
        slopes = self._slopes(ranges, hidden)
        rows = [row for row in self._model.rows if len(row) > 1 and chained(row, slopes)]
        residuals = [float(range_of_form(row.items(), ranges)[0]) for row in rows]
        steps = np.linalg.lstsq(self._jacobian(rows, slopes, count), residuals)[0]
        return [0.5 - float(step) for step in steps]

    def attempts(self) -> Iterator[Callable[[], Witness | None]]:
        yield lambda: self._witness({place: as_number(x) for place, x in self._values.items()})
        for tolerance in (1e-13, 1e-9):
            yield lambda t=tolerance: self._witness(self._snapped(t, _simple)[0])  # type: ignore[misc]
        for tolerance, spare in itertools.product((1e-12, 1e-8, 0.0), (_MARGIN_TO_HOLD, 0.0)):
            yield lambda t=tolerance, s=spare: self._solved(t, s)  # type: ignore[misc]

    def _witness(self, point: Point, **more: Any) -> Witness:
        empty: Witness = {"radii": [], "equations": [], "reductions": []}
        return {"point": list(map(written, point.values()))} | empty | more

    def _snapped(
        self, tolerance: float, rounding: Callable[[float, float], Number]
    ) -> tuple[Point, list[int]]:
        """Values near an end of their range go to that end. Also returns the other variables."""
        point, free = {}, []
        for place, x in self._values.items():
            lower, upper = self._ranges[place]
            end = min(lower, upper, key=lambda each: abs(float(each) - x))
            is_near = abs(float(end) - x) < tolerance * max(1, abs(x)) and end.height_bits() < 80
            point[place] = end if is_near or lower == upper else rounding(x, tolerance)
            free += [] if is_near or lower == upper else [place]
        return point, free

    def _evaluate(self, point: Point) -> list[Interval]:
        return ranges_on(self._model, {place: (x, x) for place, x in point.items()})

    def _slopes(self, ranges: list[Interval], unknowns: list[int]) -> list[dict[int, arb]]:
        """The checker takes a column with one value for constant, so each gets a little width."""
        hair = fmpq(1, 2**200)
        jumps = (each.function and each.function.is_whole for each in self._model.columns)
        wide = [x if j else (x[0], x[1] + hair) for x, j in zip(ranges, jumps, strict=True)]
        return slopes_on(self._model, wide, unknowns)

    def _jacobian(self, rows: list[Form], slopes: list[dict[int, arb]], size: int) -> Floats:
        matrix = np.zeros((len(rows), size))
        for number, row in enumerate(rows):
            for unknown, slope in chained(row, slopes).items():
                matrix[number, unknown] = float(slope)
        matrix[:, ~np.isfinite(matrix).all(axis=0)] = 0
        return matrix

    def _solved(self, tolerance: float, spare: float) -> Witness | None:
        """Solves the equalities, and then also each inequality that this would break."""
        rows, (start, free) = self._model.rows, self._snapped(tolerance, lambda x, _: as_number(x))
        aims = dict.fromkeys(self._equalities, ZERO)
        for _ in range(_MOST_ACTIVE_SETS):
            if len(aims) > 2 * MOST_UNKNOWNS:
                return None
            point = dict(start)
            chosen, unknowns = self._newton(point, aims, free)
            radii = {
                c: _RADIUS * 2.0 ** math.frexp(max(abs(float(point[c])), 1e-3))[1] for c in unknowns
            }
            sides = {c: (x - (r := as_number(radii.get(c, 0))), x + r) for c, x in point.items()}
            ranges = ranges_on(self._model, sides)
            doubtful = [
                n for n, row in enumerate(rows) if range_of_form(row.items(), ranges)[0] < 0
            ]
            reductions, broken = self._reduced(doubtful, {n: aims[n] for n in chosen}, ranges)
            if not broken:
                places = {place: number for number, place in enumerate(self._variables)}
                return self._witness(
                    point,
                    radii=[[places[place], radius] for place, radius in radii.items()],
                    equations=[[number, written(aims[number])] for number in chosen],
                    reductions=reductions,
                )
            if not (fresh := [number for number in broken if number not in aims]):
                return None
            for number in fresh:
                size = max(abs(float(w * ranges[c][0])) for c, w in rows[number].items())
                aims[number] = as_number(spare * max(size, 1e-3))
        return None

    def _newton(
        self, point: Point, aims: dict[int, Number], free: list[int]
    ) -> tuple[list[int], list[int]]:
        """Moves the point. Returns an independent set of the rows, and as many unknowns."""
        rows, ranges = self._model.rows, self._evaluate(point)
        whole = self._jacobian([rows[n] for n in aims], self._slopes(ranges, free), len(free))
        room = [_room(float(point[place]), *map(float, self._ranges[place])) for place in free]
        places = _independent_rows(whole, len(self._equalities))[:MOST_UNKNOWNS]
        if not places:
            return [], []
        scaled = whole[places] * room
        scaled /= abs(scaled).max(axis=1, keepdims=True)
        pivots = scipy.linalg.qr(scaled, mode="r", pivoting=True)[1][: len(places)]
        chosen, unknowns = (
            [list(aims)[place] for place in places],
            [free[k] for k in sorted(pivots)],
        )
        for _ in range(_POLISHING_STEPS):
            residuals = [
                float(range_of_form(rows[n].items(), ranges)[0] + -aims[n]) for n in chosen
            ]
            slopes = self._slopes(ranges, unknowns)
            steps = np.linalg.solve(
                self._jacobian([rows[n] for n in chosen], slopes, len(chosen)), residuals
            )
            if not np.isfinite(steps).all():
                break
            for place, step in zip(unknowns, steps.tolist(), strict=True):
                point[place] = (arb(point[place]) - step).mid().fmpq()
            ranges = self._evaluate(point)
            if all(
                abs(s) < 1e-3 * _RADIUS * max(abs(float(point[c])), 1e-3)
                for c, s in zip(unknowns, steps, strict=True)
            ):
                break
        return chosen, unknowns

    def _reduced(
        self, doubtful: list[int], equations: dict[int, Number], ranges: list[Interval]
    ) -> tuple[list[list[Any]], list[int]]:
        """The multiples of the equations that make each row hold, and the rows that lack such."""
        rows = self._model.rows

        def varying(row: Form) -> Form:
            return {c: w for c, w in row.items() if ranges[c][0] != ranges[c][1]}

        def shape(row: Form) -> tuple[frozenset[tuple[int, Number]], Number]:
            part = varying(row)
            lead = part[max(part)] if part else ONE
            return frozenset((c, w / lead) for c, w in part.items()), lead

        shapes = {key: (k, lead) for k, (key, lead) in enumerate(shape(rows[n]) for n in equations)}
        found: dict[int, dict[int, Number]] = {}
        for number in doubtful:
            key, lead = shape(rows[number])
            if key in shapes:
                found[number] = {shapes[key][0]: -lead / shapes[key][1]}
        others = [number for number in doubtful if number not in found]
        found |= _combinations(
            [varying(rows[n]) for n in equations], {n: varying(rows[n]) for n in others}
        )
        reductions, broken, numbers = [], [], list(equations)
        for number in doubtful:
            row = dict(rows[number])
            for place, factor in found.get(number, {}).items():
                for c, w in (*rows[numbers[place]].items(), (0, -equations[numbers[place]])):
                    row[c] = row.get(c, ZERO) + factor * w
            if range_of_form(row.items(), ranges)[0] < 0:
                broken.append(number)
            else:
                reductions.append([number, *([k, written(w)] for k, w in found[number].items())])
        return reductions, broken


def _room(x: float, lower: float, upper: float) -> float:
    return max(min(x - lower, upper - x, 1 + abs(x)), 1e-12)


def _independent_rows(matrix: Floats, preferred: int) -> list[int]:
    """By pivoted QR, first among the preferred rows and then among the rest."""
    norms = np.linalg.norm(matrix, axis=1, keepdims=True)
    rest, places = (matrix / np.where(norms > 0, norms, 1)).T, []
    for first, last in ((0, preferred), (preferred, len(matrix))):
        if (block := rest[:, first:last]).size:
            basis, triangle, pivots = scipy.linalg.qr(block, mode="economic", pivoting=True)
            rank = int((abs(triangle.diagonal()) > 1e-10).sum())
            places += (first + pivots[:rank]).tolist()
            rest = rest - basis[:, :rank] @ (basis[:, :rank].T @ rest)
    return places


def _combinations(basis: list[Form], rows: dict[int, Form]) -> dict[int, dict[int, Number]]:
    """For each row that the basis can cancel exactly, the factors that do so."""
    columns = {c: k for k, c in enumerate(dict.fromkeys(c for each in basis for c in each))}
    rows = {number: row for number, row in rows.items() if row and row.keys() <= columns.keys()}
    if not rows or len(columns) * (len(basis) + len(rows)) > _MOST_TO_REDUCE:
        return {}
    matrix = fmpq_mat(len(columns), len(basis) + len(rows))
    for place, form in enumerate([*basis, *rows.values()]):
        for column, weight in form.items():
            matrix[columns[column], place] = weight
    reduced, size = matrix.rref()[0], min(len(basis), len(columns))
    return {
        number: {k: -reduced[k, place] for k in range(size) if reduced[k, place]}
        for place, number in enumerate(rows, len(basis))
    }
