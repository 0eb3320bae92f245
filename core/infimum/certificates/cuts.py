"""Cuts in floating point, for the LP. Each carries the words by which the checker makes it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from flint import arb

from infimum_checker.box import Box
from infimum_checker.functions import Function
from infimum_checker.stream import as_number

_STEEPEST = 1e9
_SLIVER = 1e-10  # relative; two points this close stand for one that is not exactly known


class Cut(NamedTuple):
    """The weighted columns are at least `side`."""

    words: list[Any]
    columns: tuple[int, ...]
    weights: tuple[float, ...]
    side: float

    def is_tame(self) -> bool:
        return max(map(abs, self.weights)) < _STEEPEST and abs(self.side) < _STEEPEST**2

    def violation(self, point: Sequence[float]) -> float:
        return self.side - sum(
            w * point[c] for c, w in zip(self.columns, self.weights, strict=True)
        )


def value_of(function: Function, x: float) -> float:
    """NaN where it has none."""
    exact = as_number(x)
    values = function.range(exact, exact) if function.is_defined(exact, exact) else None
    return float(values[0]) if values else math.nan


def _around(x: float) -> list[float]:
    return [x - _SLIVER * abs(x), x + _SLIVER * abs(x)] if x else [-_SLIVER, _SLIVER]


class Cutter:
    """For one state of a box."""

    def __init__(self, box: Box) -> None:
        self._box = box
        self.ends = [(float(lower), float(upper)) for lower, upper in box.ranges]

    def first_cuts(self, place: int, guide: Sequence[float] | None) -> Iterator[Cut]:
        """`guide` is a point near which the relaxation's optimum is likely to lie."""
        column = self._box.columns[place]
        if column.function is None:
            yield from self._mccormick(place, *column.operands)
            return
        lower, upper = self.ends[x := column.operands[0]]
        if lower == upper or column.function.is_whole:
            return
        places = [lower, upper]
        if guide and lower < guide[x] < upper:
            places.append(guide[x])
        elif upper - lower < math.inf:
            places.append(lower / 2 + upper / 2)
        if upper - lower == math.inf:
            places += [min(max(0.0, lower), upper) + step for step in (-1.0, 1.0)]
        yield from self._secants(place, column.function)
        for t in dict.fromkeys(places):
            if lower <= t <= upper and math.isfinite(t):
                yield from self.tangent(place, t)

    def _mccormick(self, place: int, x: int, y: int) -> Iterator[Cut]:
        for sign, end in ((1, 0), (1, 1), (-1, 0), (-1, 1)):
            a, b = self.ends[x][end], self.ends[y][end == (sign > 0)]
            if math.isfinite(a + b):
                yield Cut(
                    [place, sign, end], (place, x, y), (sign, -sign * b, -sign * a), -sign * a * b
                )

    def _secants(self, place: int, function: Function) -> Iterator[Cut]:
        lower, upper = self.ends[x := self._box.columns[place].operands[0]]
        if upper - lower == math.inf:
            return
        first, last = value_of(function, lower), value_of(function, upper)
        if not math.isfinite(slope := (last - first) / (upper - lower)):
            return
        if sign := -function.curvature(*self._box.ranges[x]):
            side = sign * (first - slope * lower)
            yield Cut([place, sign, sign * slope], (place, x), (sign, -sign * slope), side)
            return
        for sign in (1, -1):
            yield from self._by_the_checker(place, function, sign, sign * slope, [])

    def tangent(self, place: int, t: float) -> Iterator[Cut]:
        column = self._box.columns[place]
        function, (lower, upper) = column.function, self.ends[x := column.operands[0]]
        assert function is not None
        slope = float(function.slope(arb(t)))
        if not abs(slope) < _STEEPEST:
            return
        points = [t] if (upper - lower) < 1e3 * (1 + abs(t)) else _around(t)
        if sign := function.curvature(*self._box.ranges[x]):
            points = [0.0, *points] if function.name == "abs" else points
            if math.isfinite(side := sign * (value_of(function, t) - slope * t)):
                yield Cut(
                    [place, sign, sign * slope, *points], (place, x), (sign, -sign * slope), side
                )
        elif sign := function.curvature(as_number(t), as_number(t)):
            yield from self._by_the_checker(place, function, sign, sign * slope, points)

    def _by_the_checker(
        self, place: int, function: Function, sign: int, slope: float, points: list[float]
    ) -> Iterator[Cut]:
        """Where the curvature changes, only the checker knows how far the line must be moved."""
        lower, upper = self.ends[x := self._box.columns[place].operands[0]]
        turns = [0.0]
        if function.name in ("sin", "cos"):
            if upper - lower > math.tau:
                return
            phase = math.pi / 2 * (function.name == "cos")
            first = math.floor((lower - phase) / math.pi)
            turns = [t for k in (1, 2) for t in _around(phase + (first + k) * math.pi)]
        details = [slope, *points, *(t for t in turns if lower < t < upper)]
        if row := self._box.cut(place, sign, *map(as_number, details)):
            yield Cut([place, sign, *details], (place, x), (sign, -slope), -float(row.get(0, 0)))
