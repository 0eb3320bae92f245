"""A formulation while it is being built: its columns, rows and definitions.

Every feasible point of the model extends to one of the formulation with the same cost. Nothing else
is needed of it, since the best point is always verified on the model as it was written.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from infimum.formulation.kinds import ColumnKind
from infimum.model.exact import as_interval
from infimum.model.graph import bit_length
from infimum.model.numbers import Exact, whole_if_possible
from infimum.operators.scalar import Interval
from infimum.operators.table import Op

Weight: TypeAlias = Exact | Interval  # an interval holds one number, which is not known exactly
Terms: TypeAlias = dict[int, Weight]  # by column

_LONGEST_WEIGHT = 400  # bits; a longer rational is enclosed, since it would slow every sum
_KEEP_WHOLE = frozenset({Op.MUL, Op.SQUARE, Op.ABS, Op.MIN, Op.MAX})


class Row(NamedTuple):
    """`lower <= terms <= upper`. None is no end."""

    terms: Terms
    lower: Weight | None
    upper: Weight | None
    defines: int = -1  # the auxiliary column that it gives a value to


class Definition(NamedTuple):
    op: Op
    result: int
    left: int
    right: int  # `left` again if there is one operand
    exponent: int


class Cone(NamedTuple):
    """`u^2 <= v w`, with v and w not negative. It stands in for one side of a definition."""

    u: int
    v: int
    w: int
    definition: int
    side: int  # 0 if it bounds the result from below, and 1 from above


def tame(weight: Any) -> Weight:
    if type(weight) is Fraction:
        is_long = bit_length(weight) > _LONGEST_WEIGHT
        return as_interval(weight) if is_long else whole_if_possible(weight)
    return as_interval(weight) if type(weight) is int and abs(weight) >> _LONGEST_WEIGHT else weight


def reciprocal(weight: Weight) -> Weight | None:
    """None if it may be 0."""
    if isinstance(weight, Interval):
        return None if 0 in weight else 1 / weight
    return tame(1 / Fraction(weight)) if weight else None


def is_exact(*weights: Weight | None) -> bool:
    return not any(isinstance(weight, Interval) for weight in weights)


class Columns:
    """Auxiliary columns follow the model's variables, each after those that it depends on."""

    def __init__(self) -> None:
        self.ranges: list[Interval] = []
        self.kinds: list[ColumnKind] = []
        self.rows: list[Row] = []
        self.implied_rows: list[Row] = []  # they follow from the definitions and the other rows
        self.lazy_rows: list[Row] = []  # so do these, which enter the LP only when they are broken
        self.definitions: list[Definition] = []
        self.cones: list[Cone] = []
        self.definition_of: dict[int, Definition] = {}
        self.sum_of: dict[int, tuple[Terms, Weight]] = {}
        self._shared: dict[Any, int] = {}

    def add(self, values: Interval, kind: ColumnKind = ColumnKind.CONTINUOUS) -> int:
        self.ranges.append(Interval.entire() if values.is_empty else values)
        self.kinds.append(kind)
        return len(self.kinds) - 1

    def is_whole(self, column: int) -> bool:
        return self.kinds[column] in (ColumnKind.INTEGER, ColumnKind.IMPLIED_INTEGER)

    def is_binary(self, column: int) -> bool:
        values = self.ranges[column]
        return self.is_whole(column) and values.lower >= 0 and values.upper <= 1

    def constant(self, value: Weight) -> int:
        key = object() if isinstance(value, Interval) else value
        if key not in self._shared:
            self._shared[key] = self.add(as_interval(value), ColumnKind.CONSTANT)
        return self._shared[key]

    def find(self, op: Op, left: int, right: int) -> int | None:
        return self._shared.get((op, left, right, 0))

    def operation(self, op: Op, left: int, right: int | None = None, exponent: int = 0) -> int:
        right = left if right is None else right
        if (key := (op, left, right, exponent)) not in self._shared:
            values = self.ranges[left].apply(op, self.ranges[right], exponent)
            keeps_whole = op in _KEEP_WHOLE or (op is Op.INTEGER_POWER and exponent > 0)
            is_whole = keeps_whole and self.is_whole(left) and self.is_whole(right)
            is_whole = is_whole or op in (Op.STEP, Op.FLOOR)
            kind = ColumnKind.IMPLIED_INTEGER if is_whole else ColumnKind.CONTINUOUS
            result = self._shared[key] = self.add(values, kind)
            self.definition_of[result] = Definition(op, result, left, right, exponent)
            self.definitions.append(self.definition_of[result])
        return self._shared[key]

    def sum(self, terms: Terms, offset: Weight = 0) -> int:
        if not terms:
            return self.constant(offset)
        if offset == 0 and list(terms.values()) == [1]:
            return next(iter(terms))
        # Two numbers that share an enclosure need not be the same.
        is_known = is_exact(offset, *terms.values())
        key = (frozenset(terms.items()), offset) if is_known else object()
        if key not in self._shared:
            pairs = terms.items()
            is_whole = type(offset) is int and all(
                type(w) is int and self.is_whole(c) for c, w in pairs
            )
            kind = ColumnKind.IMPLIED_INTEGER if is_whole else ColumnKind.CONTINUOUS
            column = self._shared[key] = self.add(self._range_of(terms, offset), kind)
            self.sum_of[column] = terms, offset
            self.rows.append(Row(terms | {column: -1}, -offset, -offset, column))
        return self._shared[key]

    def _range_of(self, terms: Terms, offset: Weight) -> Interval:
        total = as_interval(offset)
        for column, weight in terms.items():
            total += self.ranges[column] if weight == 1 else self.ranges[column] * weight
            if total.upper == math.inf == -total.lower:
                break
        return total
