"""Builds the columns of a model. Sums are collected and constants folded, both exactly.

A column that has been made stays, whatever its weight, so a formula keeps its domain.
"""

from collections.abc import Iterable
from typing import NamedTuple

from infimum_checker.functions import FUNCTIONS, Function, Power
from infimum_checker.model import Column, Form, Model, is_defined, range_of_column, weighted_sum
from infimum_checker.numbers import EVERYTHING, ONE, ZERO, Interval, Number, outward


class Value(NamedTuple):
    form: Form
    is_continuous: bool = False  # it is written with a continuous variable, even one that cancels

    def rational(self) -> Number | None:
        return self.form.get(0, ZERO) if self.form.keys() <= {0} else None


def constant(number: Number) -> Value:
    return Value({0: ONE * number} if number else {})


def added(terms: Iterable[tuple[Number, Value]]) -> Value:
    terms = list(terms)
    form = weighted_sum((weight, each.form) for weight, each in terms)
    return Value(form, any(each.is_continuous for _, each in terms))


def minus(a: Value, b: Value) -> Value:
    return added([(1, a), (-1, b)])


UNIT = constant(1)


class Algebra:
    def __init__(self) -> None:
        self.model = Model()
        self.guard = UNIT  # 1 where the branch that is being read is chosen, and else 0
        self._ranges: list[Interval] = [(ONE, ONE)]  # for any values of the variables
        self._places: dict[str, int] = {}

    def variable(self, is_integer: bool) -> Value:
        self.model.columns.append(Column("variable", is_whole=is_integer))
        self._ranges.append(EVERYTHING)
        return Value({len(self._ranges) - 1: ONE}, not is_integer)

    def place_of(self, column: Column) -> int:
        if (key := str(column)) not in self._places:
            self._places[key] = len(self._ranges)
            self._ranges.append(outward(range_of_column(column, self._ranges) or EVERYTHING))
            self.model.columns.append(column)
        return self._places[key]

    def _are_whole(self, places: Iterable[int]) -> bool:
        return all(self.model.columns[place].is_whole for place in places)

    def _column_for(self, form: Form) -> int:
        if list(form.values()) == [ONE]:
            return next(iter(form))
        weights = tuple(form[place] for place in sorted(form))
        is_whole = self._are_whole(form) and all(weight.q == 1 for weight in weights)
        return self.place_of(Column("sum", tuple(sorted(form)), weights, is_whole=is_whole))

    def _scaled_column_for(self, form: Form) -> tuple[Number, int]:
        scale = form[max(form)]
        return scale, self._column_for(weighted_sum([(1 / scale, form)]))

    def times(self, a: Value, b: Value) -> Value:
        for factor, other in ((a, b), (b, a)):
            if (number := factor.rational()) is not None:
                return added([(number, other), (0, factor)])
        (p, x), (q, y) = self._scaled_column_for(a.form), self._scaled_column_for(b.form)
        x, y = sorted((x, y))
        column = Column("product", (x, y), is_whole=self._are_whole((x, y)))
        if x == y:
            column = column._replace(kind="function", operands=(x,), function=Power(2 * ONE))
        elif self.model.columns[y] == Column("function", (x,), function=FUNCTIONS["log"]):
            column = Column("function", (x,), function=FUNCTIONS["xlogx"])
        return Value({self.place_of(column): p * q}, a.is_continuous or b.is_continuous)

    def apply(self, function: Function, x: Value) -> Value:
        """Where its branch is not chosen, the argument is 1, at which every function is defined."""
        number = x.rational()
        if not function.is_defined(*(EVERYTHING if number is None else (number, number))):
            x = added([(1, self.times(self.guard, minus(x, UNIT))), (1, UNIT)])
        operand, is_whole = self._column_for(x.form), function.is_whole
        if isinstance(function, Power) and function.exponent.q == 1 and function.exponent > 0:
            is_whole = self._are_whole([operand])
        column = Column("function", (operand,), (), function, is_whole)
        values = range_of_column(column, self._ranges)
        if values and values[0] == values[1] and is_defined(column, self._ranges):
            return Value(constant(values[0]).form, x.is_continuous)
        return Value({self.place_of(column): ONE}, x.is_continuous)

    def power(self, base: Value, exponent: Number) -> Value:
        if exponent in (0, 1):
            return base if exponent else Value(UNIT.form, base.is_continuous)
        if base.rational() and exponent == -1:
            return Value({0: 1 / base.form[0]}, base.is_continuous)
        return self.apply(Power(exponent), base)

    def compare(self, left: Value, sign: str, right: Value) -> Value:
        """1 where it holds, and else 0."""
        excess = minus(left, right) if sign in (">=", "<") else minus(right, left)
        if sign in ("==", "=", "!="):
            excess = added([(-1, self.apply(FUNCTIONS["abs"], excess))])
        holds = self.apply(FUNCTIONS["step"], excess)
        return minus(UNIT, holds) if sign in ("<", ">", "!=") else holds
