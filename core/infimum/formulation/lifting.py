"""Lifts a model's formulas into sums of columns, with a new column for each nonlinear term."""

import math
from fractions import Fraction
from typing import Any, TypeAlias

from infimum.formulation.columns import (
    Columns,
    Row,
    Terms,
    Weight,
    is_exact,
    reciprocal,
    tame,
)
from infimum.formulation.kinds import ColumnKind
from infimum.model.graph import Node, Term
from infimum.model.model import Kind, Model, enclose_constant
from infimum.model.numbers import Exact
from infimum.operators.scalar import Interval
from infimum.operators.table import Op
from infimum.runtime.watch import heeding

# Columns with their exponents, in order. Only a positive column has a fractional exponent, and only
# one that cannot be 0 has a negative one, so exponents add up with no loss of domain.
Monomial: TypeAlias = tuple[tuple[int, Any], ...]
Polynomial: TypeAlias = dict[Monomial, Weight]

# A longer sum that is used twice becomes a column. Copies would be tighter, but fill the rows.
_LONGEST_COPIED_SUM = 8
_MOST_EXPANDED = 64  # terms of a product of sums that share a column
_HIGHEST_EXPONENT = 64


class Lifter:
    def __init__(self, model: Model) -> None:
        self.columns = columns = Columns()
        self._forms: dict[Node, Polynomial] = {}
        self._monomials: dict[Monomial, int] = {}
        variables = zip(model.graph.variables, model.bounds, _ranges(model), strict=True)
        for node, bounds, values in variables:
            is_integer = bounds.kind == Kind.INTEGER
            column = columns.add(
                values, ColumnKind.INTEGER if is_integer else ColumnKind.CONTINUOUS
            )
            value = bounds.exact_lower if bounds.fixed else None
            self._forms[node] = _of_column(column) if value is None else _of_constant(tame(value))
        self._uses = _count_uses(model)
        for node in heeding(model.graph.nodes):
            if self._uses[node.order] and node not in self._forms:
                self._forms[node] = self._lift(node)

    def sum_of(self, term: Term) -> tuple[Terms, Weight]:
        """Of the cost."""
        return self._linear(self._take(term))

    def row_of(self, body: Term, lower: Weight | None, upper: Weight | None) -> Row:
        """Of a constraint. It is multiplied by its divisors if that leaves fewer products."""
        form, ends = self._take(body), {lower, upper} - {None} if is_exact(lower, upper) else set()
        if len(ends) == 1 and (cleared := self._cleared(form, *ends)):
            form, lower, upper = cleared, *(None if end is None else 0 for end in (lower, upper))
        terms, shift = self._linear(form)
        lower, upper = (None if end is None else tame(end - shift) for end in (lower, upper))
        return Row(terms, lower, upper)

    def _cleared(self, form: Polynomial, end: Any) -> Polynomial | None:
        """The form less its end, times a positive monomial, if that is a simpler quadratic."""
        divisors: dict[int, Exact] = {}
        for column, power in (pair for monomial in form for pair in monomial if pair[1] < 0):
            divisors[column] = max(divisors.get(column, 0), -power)
        quotients = [w for monomial, w in form.items() if any(p < 0 for _, p in monomial)]
        if len(quotients) < 2 or len(divisors) > 2 or not is_exact(*form.values()):
            return None
        factor = self._monomial(divisors)
        is_convex = min(quotients) * max(quotients) > 0  # type: ignore[type-var, operator]
        if is_convex or not self._is_positive(factor) or _degree(factor) > 2:
            return None
        cleared: Polynomial = {}
        for monomial, weight in _added(dict(form), _of_constant(-end)).items():
            powers = dict(factor)
            for column, power in monomial:
                powers[column] = powers.get(column, 0) + power
            cleared = _added(cleared, {self._monomial(powers): weight})
        degrees = list(map(_degree, cleared))
        is_simpler = max(degrees, default=3) <= 2 and degrees.count(2) <= len(quotients)
        return cleared if is_simpler else None

    def _linear(self, form: Polynomial) -> tuple[Terms, Weight]:
        terms: Terms = {}
        for monomial, weight in form.items():
            if monomial:
                column = self._column_of(monomial)
                terms[column] = tame(terms[column] + weight) if column in terms else weight
        return {column: weight for column, weight in terms.items() if weight != 0}, form.get((), 0)

    def _as_column(self, form: Polynomial) -> int:
        return self.columns.sum(*self._linear(form))

    def _take(self, term: Term) -> Polynomial:
        """A polynomial that the caller may change."""
        if not isinstance(term, Node):
            return _of_constant(tame(term))
        form = self._forms[term]
        if self._uses[term.order] == 1:
            return form
        if len(form) > _LONGEST_COPIED_SUM:
            form = self._forms[term] = _of_column(self._as_column(form))
        return dict(form)

    def _lift(self, node: Node) -> Polynomial:
        op = node.op
        if op is None:
            assert node.enclosure is not None
            return {(): node.enclosure}
        a, b = self._take(node.left), self._take(node.right)
        if op is Op.ADD or op is Op.SUB:
            return _added(a, b if op is Op.ADD else _scaled(b, -1))
        if op is Op.NEG:
            return _scaled(a, -1)
        if op is Op.MUL:
            return self._product(a, b)
        if op is Op.DIV:
            return self._quotient(a, b)
        if op is Op.SQUARE or op is Op.INTEGER_POWER:
            return self._whole_power(a, 2 if op is Op.SQUARE else node.exponent)
        if op is Op.SQRT or op is Op.POWER:
            return self._real_power(op, a, b)
        if op is Op.SAME:
            terms, offset = self._linear(_added(dict(a), _scaled(b, -1)))
            self.columns.implied_rows += [Row(terms, -offset, -offset)] if terms else []
            return a
        if op in (Op.MIN, Op.MAX, Op.LOGMEAN) and _is_constant(a):
            a, b = b, a
        right = self._as_column(b) if op.is_binary else None
        return _of_column(self.columns.operation(op, self._as_column(a), right))

    def _single(self, form: Polynomial) -> tuple[Monomial, Weight]:
        """As one term."""
        return next(iter(form.items())) if len(form) == 1 else (((self._as_column(form), 1),), 1)

    def _product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        for form, other in ((a, b), (b, a)):
            if _is_constant(form):
                return _scaled(other, form.get((), 0))
        for form, other in ((a, b), (b, a)):
            if len(form) > 1 and self._divides(form, other):  # as in a perspective
                a, b = _of_column(self._as_column(form)), other
                break
        are_short = len(a) - (() in a) == 1 == len(b) - (() in b)
        is_small = len(a) * len(b) <= _MOST_EXPANDED
        if not (are_short or (is_small and self._bases(a) & self._bases(b))):
            a, b = dict([self._single(a)]), dict([self._single(b)])
        product: Polynomial = {}
        for first, weight in a.items():
            for second, other_weight in b.items():
                term = {self._times(first, second): tame(weight * other_weight)}
                product = _added(product, term)
        return product

    def _divides(self, form: Polynomial, other: Polynomial) -> bool:
        divisors = (column for monomial in other for column, power in monomial if power < 0)
        own = {monomial[0][0] for monomial in form if monomial}
        return any(self.columns.sum_of.get(each, ({},))[0].keys() == own for each in divisors)

    def _bases(self, form: Polynomial) -> set[int]:
        """Its columns, and what their logarithms are of."""
        bases = {column for monomial in form for column, _ in monomial}
        defined = filter(None, map(self.columns.definition_of.get, list(bases)))
        return bases | {each.left for each in defined if each.op is Op.LOG}

    def _times(self, first: Monomial, second: Monomial) -> Monomial:
        powers = dict(first)
        for column, power in second:
            powers[column] = powers.get(column, 0) + power
        if len(powers) > _HIGHEST_EXPONENT or any(
            abs(p) > _HIGHEST_EXPONENT for p in powers.values()
        ):
            left, right = (
                self._column_of(each or ((self.columns.constant(1), 1),))
                for each in (first, second)
            )
            return ((self.columns.operation(Op.MUL, *sorted((left, right))), 1),)
        return self._monomial(powers)

    def _monomial(self, powers: dict[int, Exact]) -> Monomial:
        is_binary = self.columns.is_binary
        pairs = ((c, 1 if p > 1 and is_binary(c) else tame(p)) for c, p in powers.items() if p)
        return tuple(sorted(pairs))

    def _quotient(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if len(b) == 2 and a.keys() <= b.keys() and () in b and is_exact(*a.values(), *b.values()):
            (shared,) = b.keys() - {()}
            if shared in a:  # (p x + q) / (r x + s) is a constant plus a multiple of 1 / (r x + s)
                whole = tame(Fraction(a[shared]) / b[shared])  # type: ignore[arg-type]
                rest = _of_constant(tame(a.get((), 0) - whole * b[()]))
                return _added(_of_constant(whole), self._quotient(rest, b))
        if not b or (_is_constant(a) and self._inverse(b) is None):
            return _scaled(self._power_column(b, -1), a.get((), 0)) if b else self._undefined()
        if (inverse := self._inverse(b)) is None:
            above, weight = self._single(a)
            quotient = self.columns.operation(Op.DIV, self._column_of(above), self._as_column(b))
            return _scaled(_of_column(quotient), weight)
        return self._product(a, inverse)

    def _undefined(self) -> Polynomial:
        return self._power_column({}, -1)

    def _inverse(self, form: Polynomial) -> Polynomial | None:
        """None if it may be 0."""
        monomial, weight = self._single(form)
        factor = reciprocal(weight)
        if factor is None or any(0 in self.columns.ranges[column] for column, _ in monomial):
            return None
        return {tuple((column, -power) for column, power in monomial): factor}

    def _power_column(self, base: Polynomial, exponent: int) -> Polynomial:
        column = self._as_column(base)
        return _of_column(self.columns.operation(Op.INTEGER_POWER, column, None, exponent))

    def _whole_power(self, base: Polynomial, exponent: int) -> Polynomial:
        if not base or not 0 < abs(exponent) <= _HIGHEST_EXPONENT:
            return self._power_column(base, exponent)
        factor = self._inverse(base) if exponent < 0 else dict([self._single(base)])
        if factor is None:
            return self._power_column(base, exponent)
        ((monomial, weight),) = factor.items()
        if any(abs(power * exponent) > _HIGHEST_EXPONENT for _, power in monomial):
            return self._power_column(base, exponent)
        powers = {column: power * abs(exponent) for column, power in monomial}
        return {self._monomial(powers): tame(weight ** abs(exponent))}

    def _real_power(self, op: Op, base: Polynomial, exponent: Polynomial) -> Polynomial:
        columns = self.columns
        power = Fraction(1, 2) if op is Op.SQRT else exponent.get((), 0)
        is_fixed = op is Op.SQRT or _is_constant(exponent)
        if is_fixed and len(base) == 1 and not isinstance(power, Interval):
            ((monomial, weight),) = base.items()
            is_tame = all(abs(each * power) <= _HIGHEST_EXPONENT for _, each in monomial)
            is_cone = op is Op.SQRT and len(monomial) > 1
            if monomial and weight == 1 and is_tame and not is_cone and self._is_positive(monomial):
                return {self._monomial({column: p * power for column, p in monomial}): 1}
        left = self._as_column(base)
        if not is_fixed and columns.ranges[left].lower > 0:
            logarithm = _of_column(columns.operation(Op.LOG, left))
            if _is_constant(base):
                logarithm = {(): columns.ranges[left].apply(Op.LOG)}
            argument = self._as_column(self._product(exponent, logarithm))
            return _of_column(columns.operation(Op.EXP, argument))
        right = None if op is Op.SQRT else self._as_column(exponent)
        return _of_column(columns.operation(op, left, right))

    def _is_positive(self, monomial: Monomial) -> bool:
        return all(self.columns.ranges[column].lower > 0 for column, _ in monomial)

    def _column_of(self, monomial: Monomial) -> int:
        if len(monomial) == 1 and monomial[0][1] == 1:
            return monomial[0][0]
        if monomial not in self._monomials:
            self._monomials[monomial] = self._define(monomial)
        return self._monomials[monomial]

    def _define(self, monomial: Monomial) -> int:
        columns, powers = self.columns, dict(monomial)
        if len(monomial) == 1:
            ((base, power),) = monomial
            if power == 2 or 2 * power == 1:
                return columns.operation(Op.SQUARE if power == 2 else Op.SQRT, base)
            if isinstance(power, int):
                return columns.operation(Op.INTEGER_POWER, base, None, power)
            return columns.operation(Op.POWER, base, columns.constant(power))
        for column, power in monomial:
            inner = columns.definition_of.get(column)
            if inner and inner.op is Op.LOG and power == 1 == powers.get(inner.left):
                joined = columns.operation(Op.XLOGX, inner.left)
                others = {c: p for c, p in monomial if c not in (column, inner.left)}
                return self._column_of(self._times(self._monomial(others), ((joined, 1),)))
        if self._is_positive(monomial) and _is_convex_in_logarithms(list(powers.values())):
            logarithms: Terms = {columns.operation(Op.LOG, c): p for c, p in monomial}
            return columns.operation(Op.EXP, columns.sum(logarithms))
        above = tuple(pair for pair in monomial if pair[1] > 0)
        below = tuple((column, -power) for column, power in monomial if power < 0)
        if above and below:
            return columns.operation(Op.DIV, self._column_of(above), self._column_of(below))
        factors = sorted(map(self._column_of, (monomial[:-1], monomial[-1:])))
        return columns.operation(Op.MUL, *factors)


def _is_convex_in_logarithms(powers: list[Exact]) -> bool:
    """Of a product of positive factors: exp(sum of p log x) then needs one branch, or none."""
    is_concave = min(powers) > 0 and sum(powers) <= 1
    return max(powers) < 0 or is_concave or (len(powers) > 3 and Fraction in map(type, powers))


def _ranges(model: Model) -> list[Interval]:
    """The bounds, and any constraint on one variable alone."""
    ranges = [Interval(each.outer_lower, each.outer_upper) for each in model.bounds]
    places: dict[Term, int] = {node: place for place, node in enumerate(model.graph.variables)}
    for each in model.constraints:
        if each.body in places and not each.is_equality:
            lower = -math.inf if each.lower is None else enclose_constant(each.lower)[0]
            upper = math.inf if each.upper is None else enclose_constant(each.upper)[1]
            if (
                lower <= upper
                and not (met := ranges[places[each.body]] & Interval(lower, upper)).is_empty
            ):
                ranges[places[each.body]] = met
    return ranges


def _count_uses(model: Model) -> list[int]:
    outputs = [model.cost, *(each.body for each in model.constraints)]
    uses = [0] * len(model.graph.nodes)
    for term in outputs:
        if isinstance(term, Node):
            uses[term.order] += 1
    for node in heeding(reversed(model.graph.nodes)):
        if uses[node.order]:
            for operand in (node.left, node.right):
                if isinstance(operand, Node):
                    uses[operand.order] += 1
    return uses


def _degree(monomial: Monomial) -> float:
    """Infinite unless its powers are natural numbers."""
    return sum(power if type(power) is int and power > 0 else math.inf for _, power in monomial)


def _of_column(column: int) -> Polynomial:
    return {((column, 1),): 1}


def _of_constant(value: Weight) -> Polynomial:
    return {} if value == 0 else {(): value}


def _is_constant(form: Polynomial) -> bool:
    return len(form) == (() in form)


def _scaled(form: Polynomial, factor: Weight) -> Polynomial:
    if factor == 1 or factor == 0:
        return form if factor == 1 else {}
    return {key: factor if weight == 1 else tame(weight * factor) for key, weight in form.items()}


def _added(first: Polynomial, second: Polynomial) -> Polynomial:
    """Spends both. A term that cancels leaves its definitions behind, and so their domain."""
    if len(first) < len(second):
        first, second = second, first
    for key, weight in second.items():
        if key not in first:
            first[key] = weight
        elif (total := tame(first[key] + weight)) == 0:
            del first[key]
        else:
            first[key] = total
    return first
