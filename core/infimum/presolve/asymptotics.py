"""How a formula of one variable behaves far out, or very near 0, where intervals lose track.

Let t be the variable's size, or near 0 its reciprocal. For all t >= FAR at which a formula is
defined, it lies in an interval times a power of t.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from infimum.model.exact import as_interval
from infimum.model.graph import Node, Term
from infimum.model.numbers import Exact
from infimum.operators.scalar import Interval
from infimum.operators.table import Op

FAR = 2**30
_BEYOND = Interval(FAR, math.inf)
# An exponential outgrows any power, and a logarithm none. These stand for them.
_STEEP, _GENTLE = 16, Fraction(1, 16)


class Order(NamedTuple):
    factor: Interval
    power: Exact

    def range(self) -> Interval:
        return self.factor * _to_the(_BEYOND, self.power)


def order_of(nodes: list[Node], variable: Node, own: Order) -> Order:
    """Of the last of the nodes, which come each after its operands. `own` is the variable's."""
    orders = {variable: own}

    def known(term: Term) -> Order:
        if not isinstance(term, Node):
            return Order(as_interval(term), 0)
        return Order(term.enclosure, 0) if term.enclosure else orders[term]

    for node in nodes:
        assert node.op is not None
        a, b = known(node.left), known(node.right)
        found = None if a.factor.is_empty or b.factor.is_empty else _combined(node, a, b)
        if found is None or not -4 * _STEEP <= found.power <= 4 * _STEEP:
            found = Order(a.range().apply(node.op, b.range(), node.exponent), 0)
        orders[node] = found
    return orders[nodes[-1]]


def _to_the(base: Interval, power: Exact) -> Interval:
    return base ** int(power) if power.denominator == 1 else base ** as_interval(power)


def _combined(node: Node, a: Order, b: Order) -> Order | None:
    op, is_positive = node.op, a.factor.lower > 0
    if op is Op.ADD or op is Op.SUB:
        power = max(a.power, b.power)
        first, second = (Order(x.factor, x.power - power).range() for x in (a, b))
        return Order(first.apply(op, second), power)
    if op is Op.MUL or op is Op.DIV:
        return Order(a.factor.apply(op, b.factor), a.power + b.power * (1 if op is Op.MUL else -1))
    if op is Op.NEG or op is Op.ABS:
        return Order(a.factor.apply(op), a.power)
    if op is Op.SQUARE or op is Op.INTEGER_POWER:
        exponent = 2 if op is Op.SQUARE else node.exponent
        return Order(a.factor**exponent, a.power * exponent)
    if op is Op.SQRT or (op is Op.POWER and not isinstance(node.right, Node)):
        degree = Fraction(1, 2) if op is Op.SQRT else node.right
        assert not isinstance(degree, Node)
        return Order(a.factor.apply(op, b.factor), a.power * degree)
    if op is Op.EXP or op is Op.COSH or op is Op.SINH:
        return _exponential(op, a)
    if op is Op.POWER and not a.power and is_positive:
        return _exponential(Op.EXP, Order(b.factor * a.factor.apply(Op.LOG), b.power))
    if op in (Op.LOG, Op.XLOGX) and a.power and is_positive:
        # log t / t^_GENTLE falls from e^16 on, which is under FAR.
        share = _to_the(_BEYOND, -_GENTLE)
        most = (Interval(FAR).apply(Op.LOG) * _to_the(Interval(FAR), -_GENTLE)).upper
        factor = a.factor.apply(Op.LOG) * share + as_interval(a.power) * Interval(0, most)
        if op is Op.XLOGX:
            return Order(a.factor * factor, a.power + _GENTLE)
        return Order(factor, _GENTLE)
    return None


def _exponential(op: Op, a: Order) -> Order | None:
    """exp(c t^p) / t^q rises from FAR on if c p FAR^p >= q."""
    if a.power <= 0 or 0 in a.factor:
        return None
    least = Interval(abs(a.factor).lower) * _to_the(Interval(FAR), a.power)
    if (least * as_interval(a.power)).lower < _STEEP:
        return None
    growth = Interval((least.apply(Op.EXP) / Interval(FAR) ** _STEEP).lower, math.inf)
    if op is Op.EXP:
        return Order(growth, _STEEP) if a.factor.lower > 0 else Order(1 / growth, -_STEEP)
    sign = -1 if op is Op.SINH and a.factor.upper < 0 else 1
    return Order(sign * growth / 4, _STEEP)
