"""Finds convexity that no single operation shows: quadratic forms, norms and rotated cones."""

import itertools
from collections import defaultdict
from fractions import Fraction

import numpy as np

from infimum.formulation.columns import Columns, Cone, Row, Terms, Weight, tame
from infimum.formulation.semidefinite import factor_semidefinite
from infimum.model.exact import as_interval
from infimum.operators.scalar import Interval
from infimum.operators.table import Op
from infimum.runtime.watch import heed, heeding


def as_squares(columns: Columns, terms: Terms, sign: int) -> Terms:
    """A sum that is at most `terms` for a sign of 1, and at least them for -1.

    Each block of products that is convex in that direction becomes a sum of squares of sums. Those
    need only tangents, where products would need branching.
    """
    result = dict(terms)
    for members, entries in _blocks(columns, terms):
        heed()
        if all(map(columns.is_binary, members)):
            continue  # their products are exact as they are
        places = {column: place for place, column in enumerate(members)}
        pairs, ends = list[tuple[int, int]](), []
        for column in entries:
            definition, weight = columns.definition_of[column], as_interval(sign * terms[column])
            i, j = places[definition.left], places[definition.right]
            half = weight if i == j else weight / 2
            pairs += {(i, j), (j, i)}
            ends += [(half.lower, half.upper)] * (1 + (i != j))
        if (factored := factor_semidefinite(np.array(pairs), np.array(ends))) is None:
            continue
        for column in entries:
            del result[column]
        factor = factored[0]
        for first, last in heeding(itertools.pairwise(factor.indptr.tolist())):
            row = zip(
                factor.indices[first:last].tolist(), factor.data[first:last].tolist(), strict=True
            )
            weights: Terms = {members[i]: Fraction(x) for i, x in row}
            _add(result, columns.operation(Op.SQUARE, columns.sum(weights)), sign)
        for column, deficit in zip(members, factored[1].tolist(), strict=True):
            if deficit:
                _add(result, columns.operation(Op.SQUARE, column), -sign * Fraction(deficit))
    return result


def _add(terms: Terms, column: int, weight: Weight) -> None:
    terms[column] = tame(terms.get(column, 0) + weight)


def _blocks(columns: Columns, terms: Terms) -> list[tuple[list[int], list[int]]]:
    """Each set of columns that products link, and its products and squares."""
    quadratic = [
        each
        for each in map(columns.definition_of.get, terms)
        if each and (each.op is Op.SQUARE or (each.op is Op.MUL and each.left != each.right))
    ]
    leaders: dict[int, int] = {}

    def leader(column: int) -> int:
        while leaders.setdefault(column, column) != column:
            leaders[column] = leaders[leaders[column]]
            column = leaders[column]
        return column

    squared = {each.left for each in quadratic if each.op is Op.SQUARE}
    if not squared or len(squared) == len(quadratic):
        return []
    for each in quadratic:
        leaders[leader(each.left)] = leader(each.right)
    members, entries = defaultdict(list), defaultdict(list)
    for column in leaders:
        members[leader(column)].append(column)
    for each in quadratic:
        entries[leader(each.left)].append(each.result)
    blocks = ((sorted(own), entries[key]) for key, own in members.items())
    return [block for block in blocks if len(block[0]) > 1 and squared.issuperset(block[0])]


def find_cones(columns: Columns) -> None:
    """For x^2 / y, the root of a product, and a norm. A norm gets a cone for each of its terms,
    which needs far fewer cuts than one for all (Vielma et al. 2017)."""
    ranges, definition_of = columns.ranges, columns.definition_of
    for place, each in enumerate(list(columns.definitions)):
        inner = definition_of.get(each.left)
        if each.op is Op.DIV and inner and inner.op is Op.SQUARE and ranges[each.right].lower >= 0:
            columns.cones.append(Cone(inner.left, each.right, each.result, place, 0))
        elif each.op is Op.SQRT and inner and inner.op is Op.MUL:
            if min(ranges[inner.left].lower, ranges[inner.right].lower) >= 0:
                columns.cones.append(Cone(each.result, inner.left, inner.right, place, 1))
        elif each.op is Op.SQRT and each.left in columns.sum_of:
            _add_norm(columns, place, each.result, *columns.sum_of[each.left])


def _add_norm(columns: Columns, place: int, norm: int, terms: Terms, offset: Weight) -> None:
    """A term's share is u^2 / norm, or 0 where the norm is 0. The shares add up to the norm."""
    squares = [columns.definition_of.get(column) for column in terms]
    weights = [*terms.values(), offset]
    if not all(each and each.op is Op.SQUARE for each in squares):
        return
    if any(weight != 0 and as_interval(weight).lower <= 0 for weight in weights):
        return
    shares: Terms = {norm: -1}
    bases = [each.left for each in squares if each] + [columns.constant(1)]
    for base, weight in zip(bases, weights, strict=True):
        if weight != 0:
            share = columns.add(Interval(0, np.inf))
            shares[share] = weight
            columns.cones.append(Cone(base, norm, share, place, 0))
    columns.implied_rows.append(Row(shares, None, 0))
