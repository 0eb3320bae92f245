"""Formulas built from few, repeated and nested atoms, and their exact values.

Those are where like terms cancel and factors join, so those are what a faulty rewrite gets wrong.
A value is a Fraction where it is rational, and else an mpmath number of 300 bits.
"""

import operator
from fractions import Fraction
from typing import NamedTuple

import mpmath

from infimum.model.graph import Node
from infimum.operators.table import Op

mp = mpmath.MPContext()
mp.prec = 300

# A graph knows an irrational constant to 16 digits only, and cancelling may lose some more.
DOUBT = mp.mpf("1e-9")


class UndefinedError(Exception):
    pass


class DoubtError(Exception):
    """The oracle cannot tell: a value is huge, or irrational and at the edge of a domain."""


def real(x):
    return mp.mpf(x.numerator) / x.denominator if isinstance(x, int | Fraction) else x


def sign(x):
    if not isinstance(x, int | Fraction) and abs(x) < DOUBT:
        raise DoubtError
    return (x > 0) - (x < 0)


def _require(condition):
    if not condition:
        raise UndefinedError


def _arithmetic(function, a, b):
    is_exact = isinstance(a, int | Fraction) and isinstance(b, int | Fraction)
    return function(Fraction(a), Fraction(b)) if is_exact else function(real(a), real(b))


def minus(a, b):
    return _arithmetic(operator.sub, a, b)


def _is_whole(x):
    return x.denominator == 1 if isinstance(x, int | Fraction) else not sign(x - mp.nint(x))


def _power(a, b, takes_negative_bases):
    if abs(b) > 60:
        raise DoubtError
    if takes_negative_bases and _is_whole(b):
        _require(b >= 0 or sign(a))
        return (Fraction(a) if isinstance(a, int) else a) ** int(b) if b else 1
    _require(sign(a) > 0 or (a == 0 and sign(b) > 0))
    if isinstance(b, int | Fraction) and b.denominator == 1:
        return _power(a, b, True)
    return a if a in (0, 1) and isinstance(a, int | Fraction) else real(a) ** real(b)


_ARITHMETIC = {Op.ADD: operator.add, Op.SUB: operator.sub, Op.MUL: operator.mul}
_ARITHMETIC |= {Op.DIV: operator.truediv, Op.MIN: min, Op.MAX: max}
_RATIONAL_AT = {Op.LOG: (1, 0), Op.EXP: (0, 1), Op.COS: (0, 1), Op.SIN: (0, 0), Op.ATAN: (0, 0)}


def operate(op, a, b=0):
    if abs(a) > 1e30 or abs(b) > 1e30 or (op is Op.EXP and a > 60):
        raise DoubtError
    if op in _ARITHMETIC:
        _require(op is not Op.DIV or sign(b))
        return _arithmetic(_ARITHMETIC[op], a, b)
    if op in (Op.POWER, Op.SIGNED_POWER, Op.INTEGER_POWER, Op.SQUARE):
        return _power(a, 2 if op is Op.SQUARE else b, op is not Op.POWER)
    if op is Op.SQRT:
        return _power(a, Fraction(1, 2), False)
    if op in (Op.NEG, Op.ABS):
        return -a if op is Op.NEG else abs(a)
    if op is Op.XLOGX:
        return operate(Op.MUL, a, operate(Op.LOG, a))
    _require(op is not Op.LOG or sign(a) > 0)
    place, value = _RATIONAL_AT[op]
    is_rational = isinstance(a, int | Fraction) and a == place
    return value if is_rational else getattr(mp, op.name.lower())(real(a))


class Leaf(NamedTuple):
    text: str
    number: object = None  # None for a variable
    is_continuous: bool = False


class Call(NamedTuple):
    op: Op
    operands: tuple

    @property
    def is_continuous(self):
        return any(each.is_continuous for each in self.operands)


def call(op, *operands):
    return Call(op, operands)


def number(value):
    value = Fraction(value)
    if value < 0:
        return call(Op.NEG, number(-value))
    if value.denominator == 1:
        return Leaf(str(value), value)
    if value < 1000 and 1000 % value.denominator == 0:
        return Leaf(repr(float(value)), value)
    return call(Op.DIV, number(value.numerator), number(value.denominator))


def variable(name, is_integer=False):
    return Leaf(name, None, not is_integer)


SIGNS = {Op.ADD: "+", Op.SUB: "-", Op.MUL: "*", Op.DIV: "/", Op.POWER: "^"}


def text(formula):
    if isinstance(formula, Leaf):
        return formula.text
    op, operands = formula.op, [text(each) for each in formula.operands]
    if op in SIGNS:
        return f"({operands[0]} {SIGNS[op]} {operands[1]})"
    return f"(-{operands[0]})" if op is Op.NEG else f"{op.name.lower()}({', '.join(operands)})"


def value_of(formula, point):
    """As the manual defines it. `point` has each variable by name."""
    if isinstance(formula, Leaf):
        return point[formula.text] if formula.number is None else formula.number
    op, operands = formula
    is_signed = op is Op.POWER and not operands[1].is_continuous
    return operate(Op.SIGNED_POWER if is_signed else op, *(value_of(x, point) for x in operands))


def graph_value(graph, term, point):
    """`point` lists the values of the graph's variables."""
    values = dict(zip(graph.variables, point, strict=True))

    def value(node):
        if not isinstance(node, Node):
            return node
        if node not in values and node.enclosure is not None:
            if not node.enclosure.width < 1e-12 * (1 + abs(node.enclosure.midpoint)):
                raise DoubtError
            values[node] = mp.mpf(node.enclosure.midpoint)
        elif node not in values:
            left, right = value(node.left), value(node.right)
            values[node] = operate(node.op, left, node.exponent or right)
        return values[node]

    return value(term)


def or_none(evaluate, *arguments):
    """None where it is undefined."""
    try:
        return evaluate(*arguments)
    except UndefinedError:
        return None


def are_equal(a, b):
    if a is None or b is None or (isinstance(a, int | Fraction) and isinstance(b, int | Fraction)):
        return a == b
    return abs(real(a) - real(b)) <= 1e-7 * (1 + abs(real(a)))


_CONSTANTS = [1, 2, 2, 3, "0.5", "0.1", "0.3", "1/3", -1, -2, 0]
_FUNCTIONS = [Op.LOG] * 4 + [Op.SQRT, Op.SQRT, Op.EXP, Op.ABS, Op.NEG, Op.SIN, Op.COS, Op.ATAN]


class Atoms:
    """A few subformulas, each built on those before it, and random formulas of them."""

    def __init__(self, rng, variables, is_rational=False):
        self._rng, self._is_rational, self._atoms = rng, is_rational, list(variables)
        self._atoms.append(self._function_of(rng.choice([self._atoms[-1], self.formula(1)])))
        for _ in range(rng.randint(0, 2)):
            last = self._atoms[-1]
            again = call(last.op, last)  # as in log(log(x))
            self._atoms.append(
                rng.choice([again, self._function_of(self.formula(rng.randint(0, 1)))])
            )

    def _constant(self):
        if not self._is_rational and self._rng.random() < 0.1:
            return call(self._rng.choice([Op.SQRT, Op.LOG]), number(self._rng.choice([2, "0.1"])))
        return number(self._rng.choice(_CONSTANTS))

    def _function_of(self, operand):
        return call(
            self._rng.choice([Op.ABS, Op.NEG] if self._is_rational else _FUNCTIONS), operand
        )

    def _exponent(self):
        rng, atom = self._rng, self._rng.choice(self._atoms)
        whole = number(rng.choice([2, 2, 3, 0, 1, -1, -2]))
        if rng.random() < 0.55 or (self._is_rational and atom.is_continuous):
            return whole
        return rng.choice(
            [
                call(Op.SUB, call(Op.ADD, atom, whole), atom),
                call(Op.ADD, call(Op.SUB, atom, atom), whole),
                call(Op.ADD, call(Op.MUL, number(0), atom), whole),
                atom,
                *([] if self._is_rational else [number("0.5"), number("1.5")]),
            ]
        )

    def formula(self, depth):
        rng, kind = self._rng, self._rng.random()
        if depth == 0 or kind < 0.1:
            return rng.choice(self._atoms) if rng.random() < 0.85 else self._constant()
        a = self.formula(depth - 1)
        if kind < 0.18:
            return self._function_of(a)
        if kind < 0.3:
            return call(Op.POWER, a, self._exponent())
        if kind < 0.4:
            return call(rng.choice([Op.MUL, Op.MUL, Op.DIV]), a, self._constant())
        if kind < 0.5:
            for atom in rng.sample(self._atoms, rng.randint(1, len(self._atoms))):
                a = call(Op.MUL, a, atom)
            return a
        b = self.formula(depth - 1)
        if kind < 0.58:
            first, second = rng.choice([(Op.ADD, Op.SUB), (Op.MUL, Op.DIV), (Op.SUB, Op.ADD)])
            return call(second, call(first, a, b), rng.choice([a, b]))
        ops = [Op.ADD, Op.SUB, Op.MUL, Op.MUL] * 3 + [Op.DIV, Op.DIV, Op.MIN, Op.MAX]
        return call(rng.choice(ops), a, b)


def coordinate(rng, is_integer=False):
    """Often one at which something is exactly 0."""
    if is_integer or rng.random() < 0.4:
        return Fraction(rng.randint(-2, 4))
    return Fraction(rng.randint(-20, 40), 10)
