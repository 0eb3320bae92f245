"""Takes short products and sums apart, for rules that match on their factors and terms."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from infimum.model.graph import Graph, Node, Term, enclosure_of
from infimum.model.numbers import whole_if_possible
from infimum.operators.table import Op

Powers: TypeAlias = dict[Node, int]

PRODUCT_OPS = frozenset({Op.MUL, Op.DIV, Op.NEG, Op.SQUARE, Op.INTEGER_POWER})
SUM_OPS = frozenset({Op.ADD, Op.SUB})
_MOST_PIECES_SEEN = 64  # that are looked at. What is left stays whole.
_HIGHEST_FACTOR_POWER = 64


class Product(NamedTuple):
    """Equal to the term that it came from wherever that is defined. No power is 0."""

    scale: Term  # a constant, which is surely not 0
    powers: Powers


def is_constant(term: Term) -> bool:
    return not isinstance(term, Node) or term.enclosure is not None


def is_nonzero_constant(term: Term) -> bool:
    if not isinstance(term, Node):
        return term != 0
    return (
        term.enclosure is not None and 0 not in term.enclosure and term.enclosure.width < math.inf
    )


def combined(first: Mapping[Node, int], second: Mapping[Node, int], times: int = 1) -> Powers:
    total = dict(first)
    for atom, power in second.items():
        total[atom] = total.get(atom, 0) + times * power
    return {atom: power for atom, power in total.items() if power}


def divides(part: Powers, whole: Powers) -> bool:
    return all(0 < power / whole.get(atom, math.inf) <= 1 for atom, power in part.items())


def factors_of(graph: Graph, term: Node) -> Product:
    scale: Term = 1
    powers: Powers = {}
    waiting: list[tuple[Term, int]] = [(term, 1)]
    for count, (each, power) in enumerate(waiting):
        if is_nonzero_constant(each):
            scale = graph.apply(Op.MUL, scale, graph.apply(Op.POWER, each, power))
            continue
        assert isinstance(each, Node)
        operands = (each.left, each.right)[: 2 if each.op in (Op.MUL, Op.DIV) else 1]
        exponent = 2 if each.op is Op.SQUARE else each.exponent
        is_tame = count < _MOST_PIECES_SEEN and abs(power * exponent) <= _HIGHEST_FACTOR_POWER
        has_zero = any(is_constant(x) and not is_nonzero_constant(x) for x in operands)
        if each.op not in PRODUCT_OPS or not is_tame or has_zero:
            powers[each] = powers.get(each, 0) + power
        elif each.op is Op.NEG:
            waiting += (-1, power), (each.left, power)
        elif len(operands) == 2:
            waiting += (each.left, power), (each.right, -power if each.op is Op.DIV else power)
        else:
            waiting.append((each.left, power * exponent))
    if not is_nonzero_constant(scale):  # it has overflowed or underflowed
        return Product(1, {term: 1})
    return Product(scale, {atom: power for atom, power in powers.items() if power})


def product_of(graph: Graph, scale: Term, powers: Mapping[Node, int]) -> Term:
    sides: list[Term] = [1, 1]
    for atom, power in sorted(powers.items(), key=lambda pair: pair[0].order):
        raised = graph.apply(Op.POWER, atom, abs(power))
        sides[power < 0] = graph.apply(Op.MUL, sides[power < 0], raised)
    return graph.apply(Op.MUL, scale, graph.apply(Op.DIV, *sides))


def terms_of(
    graph: Graph, term: Term, most: float = _MOST_PIECES_SEEN
) -> list[tuple[Term, Node | None]]:
    """Constant weights with their terms. None stands for 1, and comes last if at all."""
    found: list[tuple[Term, Node | None]] = []
    constant: Term = 0
    waiting: list[tuple[Term, Term]] = [(1, term)]
    for count, (weight, each) in enumerate(waiting):
        if is_constant(each):
            constant = graph.apply(Op.ADD, constant, graph.apply(Op.MUL, weight, each))
            continue
        assert isinstance(each, Node)
        if count < most and each.op in SUM_OPS:
            other = weight if each.op is Op.ADD else graph.apply(Op.NEG, weight)
            waiting += (weight, each.left), (other, each.right)
        elif count < most and each.op is Op.NEG:
            waiting.append((graph.apply(Op.NEG, weight), each.left))
        elif count < most and each.op is Op.MUL and is_nonzero_constant(each.left):
            waiting.append((graph.apply(Op.MUL, weight, each.left), each.right))
        else:
            found.append((weight, each))
    return [*found, (constant, None)] if constant != 0 else found


def sum_of(graph: Graph, terms: list[tuple[Term, Node | None]]) -> Term:
    total: Term = 0
    for weight, term in terms:
        total = graph.apply(Op.ADD, total, graph.apply(Op.MUL, weight, term or 1))
    return total


def ratio_of(first: Term, second: Term) -> Term | None:
    """Of two constants, if it is known exactly."""
    if isinstance(first, Node) or isinstance(second, Node):
        return 1 if first is second else None
    return whole_if_possible(Fraction(first) / second)


def is_positive_constant(term: Term) -> bool:
    return (value := enclosure_of(term)) is not None and value.lower > 0
