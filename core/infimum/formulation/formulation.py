"""A model's extended formulation, as the arrays that kernels read."""

import functools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from infimum.formulation.columns import Columns, Row, Terms, Weight, tame
from infimum.formulation.convex_forms import as_squares, find_cones
from infimum.formulation.kinds import Indices
from infimum.formulation.lifting import Lifter
from infimum.formulation.rows import (
    add_kink_rows,
    add_product_rows,
    cost_step,
    find_implied_integers,
    merge_duplicates,
    substitute_objective,
)
from infimum.interval.decimals import enclose
from infimum.interval.lanes import Floats
from infimum.model.graph import Node, Term
from infimum.model.model import Model
from infimum.operators.scalar import Interval
from infimum.runtime.watch import heeding

DEFINITION = np.dtype([(name, np.int64) for name in ("op", "result", "left", "right", "exponent")])
CONE = np.dtype([(name, np.int64) for name in ("u", "v", "w", "definition", "side")])


class Formulation(NamedTuple):
    """Row 0 is the cost. A row holds for some one choice of coefficients within `entries`."""

    variables: int  # the first columns, which are the model's own
    bounds: Floats  # [column, end]
    kinds: NDArray[np.int8]
    starts: Indices
    columns: Indices
    entries: Floats  # [entry, end]
    sides: Floats  # [row, end]
    defines: Indices  # by row: the auxiliary column that it gives a value to, or -1
    first_implied: int  # from this row on, they only strengthen the others
    first_lazy: int
    definitions: NDArray[np.void]
    cones: NDArray[np.void]
    lattice: Floats  # the cost is `lattice[0]` plus a multiple of `lattice[1]`, unless that is 0
    exact_rows: list[Row]


def formulate(model: Model, equality_tolerance: float = 0.0) -> Formulation:
    lifter, tolerance = Lifter(model), Fraction(repr(equality_tolerance))
    columns, (cost, offset), rows = lifter.columns, lifter.sum_of(model.cost), []
    for each in heeding(model.constraints):
        room = tolerance if each.is_equality and not each.is_exact else 0
        rows.append(lifter.row_of(each.body, _less(each.lower, room), _less(each.upper, -room)))
    if not tolerance:
        cost, offset = substitute_objective(columns, rows, cost, offset)
    rows = merge_duplicates(rows)
    find_implied_integers(columns, rows)
    step = cost_step(columns, cost)
    add_product_rows(columns, rows)
    rows = [convex for row in heeding(rows) for convex in _with_squares(columns, row)]
    cost = as_squares(columns, cost, 1)
    find_cones(columns)
    add_kink_rows(columns)
    cost = cost | {columns.constant(1): tame(cost.get(columns.constant(1), 0) + offset)}
    given = [Row(cost, None, None), *rows, *columns.rows]
    return _as_arrays(len(model.bounds), columns, given, [_ends(offset), enclose(step)])


def _less(end: Term | None, shift: Weight) -> Weight | None:
    value = end.enclosure if isinstance(end, Node) else end
    return None if value is None else tame(value - shift)


def _with_squares(columns: Columns, row: Row) -> list[Row]:
    """An equality keeps its products, since one of its sides is not convex."""
    sides = [(1, row._replace(lower=None)), (-1, row._replace(upper=None))]
    found = []
    for sign, side in sides:
        if side.lower is not None or side.upper is not None:
            terms: Terms = as_squares(columns, row.terms, sign)
            found += [side._replace(terms=terms)] if terms.keys() != row.terms.keys() else []
    return found if found and (row.lower is None or row.upper is None) else [row, *found]


_enclose = functools.lru_cache(4096)(enclose)


def _ends(weight: Weight) -> tuple[float, float]:
    if isinstance(weight, Interval):
        return weight.lower, weight.upper
    return _enclose(weight) if type(weight) is int else enclose(weight)


def _as_arrays(
    variables: int, columns: Columns, given: list[Row], lattice: list[tuple[float, float]]
) -> Formulation:
    rows = given + columns.implied_rows + columns.lazy_rows
    sides = [
        (
            -math.inf if lower is None else _ends(lower)[0],
            math.inf if upper is None else _ends(upper)[1],
        )
        for _, lower, upper, _ in rows
    ]
    entries = [_ends(weight) for row in heeding(rows) for weight in row.terms.values()]
    return Formulation(
        variables,
        np.array([(each.lower, each.upper) for each in columns.ranges]),
        np.array(columns.kinds, np.int8),
        np.cumsum([0, *(len(row.terms) for row in rows)], dtype=np.int32),
        np.array([column for row in rows for column in row.terms], np.int32),
        np.array(entries, float),
        np.array(sides, float),
        np.array([row.defines for row in rows], np.int32),
        len(given),
        len(rows) - len(columns.lazy_rows),
        np.array([tuple(each) for each in columns.definitions], DEFINITION),
        np.array([tuple(each) for each in columns.cones], CONE),
        np.array(lattice),
        rows,
    )
