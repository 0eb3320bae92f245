"""Cancels a zero that the numerator and the denominator of a quotient share.

A factor such as sin(u) is written as its zero, u, times a part that stays regular there.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from infimum.model.graph import Graph, Node, Term
from infimum.model.products import (
    SUM_OPS,
    Powers,
    Product,
    combined,
    factors_of,
    is_nonzero_constant,
    is_positive_constant,
    product_of,
    ratio_of,
    sum_of,
    terms_of,
)
from infimum.operators.scalar import Interval
from infimum.operators.table import Op

WITH_A_ZERO = frozenset(
    {Op.SIN, Op.TAN, Op.SINH, Op.TANH, Op.ASIN, Op.ATAN, Op.EXPM1, Op.LOG, Op.LOG1P}
)
_LONGEST_FACTORED_SUM, _DEEPEST_FACTORING = 6, 6


class _Factored(NamedTuple):
    """`regular` times the powers of `zeros`, wherever the whole is defined."""

    regular: Term
    zeros: Powers


class Cancellation:
    def __init__(self, graph: Graph, range_of: Callable[[Term], Interval]) -> None:
        self._graph, self._range_of = graph, range_of
        self._known: dict[Node, _Factored] = {}

    def of(self, product: Product) -> Term | None:
        """A formula that is defined, and the same, wherever the product is. None for no gain."""
        graph, powers = self._graph, product.powers
        if not min(powers.values(), default=0) < 0 < max(powers.values()):
            return None
        factored = {atom: self._factor(atom, _DEEPEST_FACTORING) for atom in powers}
        signs = {
            (zero, power * powers[atom] > 0)
            for atom, each in factored.items()
            for zero, power in each.zeros.items()
        }
        shared = {zero for zero, is_up in signs if is_up and (zero, False) in signs}
        shared = {zero for zero in shared if 0 in self._range_of(zero)}
        if not shared:
            return None
        regular, rest = product.scale, dict[Node, int]()
        for atom, power in powers.items():
            part, zeros = factored[atom] if shared & factored[atom].zeros.keys() else (1, {atom: 1})
            raised = graph.apply(Op.POWER, part, abs(power))
            regular = graph.apply(Op.MUL if power > 0 else Op.DIV, regular, raised)
            rest = combined(rest, zeros, power)
        return product_of(graph, regular, rest)

    def _factor_product(self, term: Term, depth: int) -> _Factored | None:
        if not isinstance(term, Node) or not term.varies:
            return None
        graph, zeros = self._graph, dict[Node, int]()
        regular, powers = factors_of(graph, term)
        for atom, power in powers.items():
            part, own = self._factor(atom, depth)
            regular = graph.apply(Op.MUL, regular, graph.apply(Op.POWER, part, power))
            zeros = combined(zeros, own, power)
        return _Factored(regular, zeros)

    def _factor(self, atom: Node, depth: int) -> _Factored:
        if atom not in self._known:
            split = self._split(atom) if depth else None
            inner = split and self._factor_product(split[0], depth - 1)
            if split and inner:
                found = _Factored(self._graph.apply(Op.MUL, split[1], inner.regular), inner.zeros)
            else:
                found = self._normalised(atom) if atom.op in SUM_OPS else _Factored(1, {atom: 1})
            self._known[atom] = found
        return self._known[atom]

    def _split(self, atom: Node) -> tuple[Term, Term] | None:
        """A simpler formula with the same zero, and the regular factor."""
        apply, op, u = self._graph.apply, atom.op, atom.left
        if op in SUM_OPS:
            return self._split_difference(atom)
        if op is Op.SIN or op is Op.TAN:
            return u, apply(Op.DIV, apply(Op.SINC, u), 1 if op is Op.SIN else apply(Op.COS, u))
        if op is Op.SINH or op is Op.TANH:
            twice = apply(Op.ADD, apply(Op.EXPREL, u), apply(Op.EXPREL, apply(Op.NEG, u)))
            below = apply(Op.MUL, 2, 1 if op is Op.SINH else apply(Op.COSH, u))
            return u, apply(Op.DIV, twice, below)
        if op is Op.ASIN or op is Op.ATAN:
            above = 1 if op is Op.ASIN else apply(Op.COS, atom)
            return u, apply(Op.DIV, above, apply(Op.SINC, atom))
        if op is Op.EXPM1:
            return u, apply(Op.EXPREL, u)
        parts = (u.left, u.right) if isinstance(u, Node) and u.op is Op.DIV else ()
        if op is Op.LOG and parts and min(self._range_of(each).lower for each in parts) >= 0:
            return self._split_logarithms(*parts)
        if op is Op.LOG or op is Op.LOG1P:
            zero = apply(Op.SUB, u, int(op is Op.LOG))
            return zero, apply(Op.DIV, 1, apply(Op.EXPREL, atom))
        return None

    def _split_logarithms(self, a: Term, b: Term) -> tuple[Term, Term]:
        apply = self._graph.apply
        return apply(Op.SUB, a, b), apply(Op.DIV, 1, apply(Op.LOGMEAN, a, b))

    def _split_difference(self, atom: Node) -> tuple[Term, Term] | None:
        apply, terms = self._graph.apply, terms_of(self._graph, atom)
        if len(terms) != 2 or ratio_of(terms[0][0], apply(Op.NEG, terms[1][0])) != 1:
            return None
        (weight, first), (_, second) = terms
        assert first is not None
        if first.op is Op.COS and second is None:
            half = apply(Op.SQUARE, apply(Op.SINC, apply(Op.MUL, Fraction(1, 2), first.left)))
            return apply(Op.SQUARE, first.left), apply(Op.MUL, apply(Op.DIV, weight, -2), half)
        if second is not None and first.op is second.op is Op.LOG:
            zero, regular = self._split_logarithms(first.left, second.left)
            return zero, apply(Op.MUL, weight, regular)
        u, v = self._logarithm(first), self._logarithm(second)
        if u is None or v is None:
            return None
        zero = apply(Op.SUB, u, v)
        return zero, apply(Op.MUL, apply(Op.MUL, weight, second or 1), apply(Op.EXPREL, zero))

    def _logarithm(self, power: Node | None) -> Term | None:
        """Of an exponential, a power of a positive base, or 1."""
        if power is None or power.op is Op.EXP:
            return 0 if power is None else power.left
        exponents = {Op.POWER: power.right, Op.INTEGER_POWER: power.exponent, Op.SQUARE: 2}
        exponents |= {Op.SQRT: Fraction(1, 2)}
        if power.op not in exponents or not self._range_of(power.left).lower > 0:
            return None
        return self._graph.apply(Op.MUL, exponents[power.op], self._graph.apply(Op.LOG, power.left))

    def _normalised(self, atom: Node) -> _Factored:
        """A short sum without its common factors, and with a first weight of 1 if that is exact."""
        graph, terms = self._graph, terms_of(self._graph, atom)
        if len(terms) > _LONGEST_FACTORED_SUM:
            return _Factored(1, {atom: 1})
        products = [factors_of(graph, term) if term else Product(1, {}) for _, term in terms]
        atoms = dict.fromkeys(each for product in products for each in product.powers)
        least = {each: min(product.powers.get(each, 0) for product in products) for each in atoms}
        common, weights = combined({}, least), dict[Node | None, Term]()
        for (weight, _), (scale, powers) in zip(terms, products, strict=True):
            rest = product_of(
                graph, graph.apply(Op.MUL, weight, scale), combined(powers, common, -1)
            )
            for part, term in terms_of(graph, rest):
                weights[term] = graph.apply(Op.ADD, weights.get(term, 0), part)
        ordered = sorted(
            ((weight, term) for term, weight in weights.items() if weight != 0),
            key=lambda pair: pair[1].order if pair[1] else len(graph.nodes),
        )
        if not ordered or ordered[0][1] is None or not is_nonzero_constant(lead := ordered[0][0]):
            return _Factored(1, {atom: 1})
        if isinstance(lead, Node):
            lead = 1 if is_positive_constant(lead) else -1
        core = sum_of(
            graph, [(graph.apply(Op.DIV, weight, lead), term) for weight, term in ordered]
        )
        if not isinstance(core, Node):
            return _Factored(1, {atom: 1})
        return _Factored(lead, combined(common, {core: 1}))
