"""Exact reductions of a formulation's rows, and the rows that its definitions imply."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from typing import Any

from infimum.formulation.columns import Columns, Row, Terms, Weight, is_exact, tame
from infimum.formulation.kinds import ColumnKind
from infimum.model.numbers import Exact
from infimum.operators.table import Op
from infimum.runtime.watch import heeding


def substitute_objective(
    columns: Columns, rows: list[Row], cost: Terms, offset: Weight
) -> tuple[Terms, Weight]:
    """Where the cost is a free variable that one row bounds, it becomes that row's other terms.

    The row is tight at every minimizer, and at points as near the infimum as one likes. It stays,
    as an equality that only gives the variable its value.
    """
    if len(cost) != 1:
        return cost, offset
    ((column, price),) = cost.items()
    places = [place for place, row in enumerate(rows) if column in row.terms]
    is_elsewhere = any(column in row.terms for row in columns.rows) or any(
        column in (each.result, each.left, each.right) for each in columns.definitions
    )
    if is_elsewhere or len(places) != 1 or columns.kinds[column] != ColumnKind.CONTINUOUS:
        return cost, offset
    row, values = rows[places[0]], columns.ranges[column]
    weight: Any = row.terms[column]
    if not is_exact(price, weight) or not values.upper == math.inf == -values.lower:
        return cost, offset
    ratio = Fraction(price) / weight  # type: ignore[arg-type]
    end = row.lower if ratio > 0 else row.upper
    if end is None:
        return cost, offset
    del rows[places[0]]
    columns.implied_rows.append(Row(row.terms, end, end))
    others = {other: tame(-ratio * each) for other, each in row.terms.items() if other != column}
    return others, tame(offset + ratio * end)


def merge_duplicates(rows: list[Row]) -> list[Row]:
    """Rows that are multiples of one another become one range."""
    supports = [frozenset(row.terms) for row in heeding(rows)]
    counts, merged, places = Counter(supports), list[Row](), dict[Any, int]()
    for row, support in zip(heeding(rows), supports, strict=True):
        if counts[support] == 1 or not support or not is_exact(*row[1:3], *row.terms.values()):
            merged.append(row)
            continue
        terms: Any = row.terms
        lead = Fraction(terms[min(support)])
        place = places.setdefault(frozenset((c, w / lead) for c, w in terms.items()), len(merged))
        if place == len(merged):
            merged.append(row)
            continue
        first: Any = merged[place]
        ratio = first.terms[min(support)] / lead
        ends = [None if end is None else end * ratio for end in row[1:3]]
        lowers, uppers = zip(first[1:3], ends if ratio > 0 else ends[::-1], strict=True)
        lower = max((end for end in lowers if end is not None), default=None)
        upper = min((end for end in uppers if end is not None), default=None)
        merged[place] = Row(first.terms, lower and tame(lower), upper and tame(upper))
    return merged


def find_implied_integers(columns: Columns, rows: list[Row]) -> None:
    """A variable is whole if an equality makes it a whole combination of whole ones."""
    for row in heeding(rows):
        if row.lower is None or row.lower != row.upper or not is_exact(row.lower):
            continue
        others = [column for column in row.terms if not columns.is_whole(column)]
        if len(others) == 1 and is_exact(*row.terms.values()):
            numbers: Any = row.lower, *row.terms.values()
            if all(each % row.terms[others[0]] == 0 for each in numbers):
                columns.kinds[others[0]] = ColumnKind.IMPLIED_INTEGER


def cost_step(columns: Columns, cost: Terms) -> Exact:
    """A number of which the cost's terms always add up to a whole multiple, or 0."""
    if not is_exact(*cost.values()) or not all(map(columns.is_whole, cost)):
        return 0
    weights: Any = cost.values()
    numerator = math.gcd(*(weight.numerator for weight in weights))
    return Fraction(numerator, math.lcm(*(weight.denominator for weight in weights)))


def add_kink_rows(columns: Columns) -> None:
    """The convex side of abs and max, and the concave side of min, are linear."""
    for op, result, left, right, _ in columns.definitions:
        sides: list[Terms] = [{left: -1}, {left: 1} if op is Op.ABS else {right: -1}]
        for side in sides if op in (Op.ABS, Op.MAX, Op.MIN) else ():
            ends = (None, 0) if op is Op.MIN else (0, None)
            columns.implied_rows.append(Row(side | {result: 1}, *ends))


def add_product_rows(columns: Columns, rows: list[Row]) -> None:
    """RLT (Sherali and Adams 1990): a row times a column, where its products are columns already.

    A term whose product is missing may be left out of an inequality if that only weakens it.
    """
    partners: dict[int, set[int]] = defaultdict(set)
    for op, _, left, right, _ in columns.definitions:
        if op is Op.MUL or op is Op.SQUARE:
            partners[left].add(right)
            partners[right].add(left)
    room = 2 * len(columns.definitions)  # rows; more would slow the LP more than they tighten it
    for row in heeding(rows) if partners else ():
        counts = Counter(factor for column in row.terms for factor in partners.get(column, ()))
        for factor, count in counts.items():
            if count >= max(2, 0.5 * len(row.terms)) and room:
                found = _row_times(columns, row, factor)
                columns.lazy_rows += found
                room = max(room - len(found), 0)


def _row_times(columns: Columns, row: Row, factor: int) -> list[Row]:
    terms: Terms = {}
    signs = set()  # of the terms that are left out; 0 if unknown
    for column, weight in row.terms.items():
        if column == factor:
            product = (
                factor if columns.is_binary(factor) else columns.find(Op.SQUARE, column, column)
            )
        else:
            product = columns.find(Op.MUL, *sorted((column, factor)))
        if product is not None:
            terms[product] = weight
        elif is_exact(weight) and columns.ranges[column].lower >= 0:
            signs.add(1 if weight > 0 else -1)  # type: ignore[operator]
        else:
            return []

    def less(end: Weight) -> Terms:
        total = terms | {factor: tame(terms.get(factor, 0) - end)}
        return {column: weight for column, weight in total.items() if weight != 0}

    if row.lower is not None and row.lower == row.upper and is_exact(row.lower) and not signs:
        return [Row(less(row.lower), 0, 0)]
    if columns.ranges[factor].lower < 0:
        return []
    found = [Row(less(row.upper), None, 0)] if row.upper is not None and -1 not in signs else []
    return found + (
        [Row(less(row.lower), 0, None)] if row.lower is not None and 1 not in signs else []
    )
