"""Complex arithmetic, on pairs of terms. A function gives a pair, or a real term."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from infimum.model import derived
from infimum.model.graph import Graph, Node, Term
from infimum.operators.table import Op

_HIGHEST_COMPLEX_POWER = 1024


class Complex(NamedTuple):
    real: Term
    imag: Term


def _by_parts(op: Op) -> Callable[..., Complex]:
    return lambda graph, *zs: Complex(*(graph.apply(op, *parts) for parts in zip(*zs, strict=True)))


def _product(graph: Graph, z: Complex, w: Complex) -> Complex:
    apply = graph.apply
    return Complex(
        apply(Op.SUB, apply(Op.MUL, z.real, w.real), apply(Op.MUL, z.imag, w.imag)),
        apply(Op.ADD, apply(Op.MUL, z.real, w.imag), apply(Op.MUL, z.imag, w.real)),
    )


def _conjugate(graph: Graph, z: Complex) -> Complex:
    return Complex(z.real, graph.apply(Op.NEG, z.imag))


def _squared_size(graph: Graph, z: Complex) -> Term:
    return graph.apply(Op.ADD, *(graph.apply(Op.POWER, part, 2) for part in z))


def _quotient(graph: Graph, z: Complex, w: Complex) -> Complex:
    below = w.real
    if w.real == 0:
        z, below = Complex(z.imag, graph.apply(Op.NEG, z.real)), w.imag
    elif w.imag != 0:
        z, below = _product(graph, z, _conjugate(graph, w)), _squared_size(graph, w)
    return Complex(*(graph.apply(Op.DIV, part, below) for part in z))


def _polar(graph: Graph, size: Term, angle: Term) -> Complex:
    return Complex(*(graph.apply(Op.MUL, size, graph.apply(op, angle)) for op in (Op.COS, Op.SIN)))


def _exp(graph: Graph, z: Complex) -> Complex:
    return _polar(graph, graph.apply(Op.EXP, z.real), z.imag)


def _angle(graph: Graph, z: Complex) -> Term:
    return derived.atan2(graph, z.imag, z.real)


def _log(graph: Graph, z: Complex) -> Complex:
    size = graph.apply(Op.DIV, graph.apply(Op.LOG, _squared_size(graph, z)), 2)
    return Complex(size, _angle(graph, z))


def _power(graph: Graph, z: Complex, w: Complex) -> Complex:
    exponent = w.real
    if w.imag != 0 or isinstance(exponent, Node):
        return _exp(graph, _product(graph, w, _log(graph, z)))
    if not isinstance(exponent, int) or not 0 < abs(exponent) <= _HIGHEST_COMPLEX_POWER:
        size = graph.real_power(_squared_size(graph, z), graph.apply(Op.DIV, exponent, 2))
        return _polar(graph, size, graph.apply(Op.MUL, exponent, _angle(graph, z)))
    result = z
    for digit in bin(abs(exponent))[3:]:
        result = _product(graph, result, result)
        result = _product(graph, result, z) if digit == "1" else result
    return result if exponent > 0 else _quotient(graph, Complex(1, 0), result)


def _hyperbolic(own: Op, other: Op) -> Callable[[Graph, Complex], Complex]:
    def function(graph: Graph, z: Complex) -> Complex:
        pairs = (own, Op.COS), (other, Op.SIN)
        apply = graph.apply
        return Complex(*(apply(Op.MUL, apply(f, z.real), apply(g, z.imag)) for f, g in pairs))

    return function


def _part(kept: int) -> Callable[[Graph, Complex], Term]:
    """It is defined only where the other part is."""
    return lambda graph, z: graph.apply(Op.ADD, z[kept], graph.apply(Op.MUL, 0, z[1 - kept]))


_sinh, _cosh = _hyperbolic(Op.SINH, Op.COSH), _hyperbolic(Op.COSH, Op.SINH)
COMPLEX_FUNCTIONS: dict[str, Callable[..., Complex | Term]] = {
    "add": _by_parts(Op.ADD),
    "subtract": _by_parts(Op.SUB),
    "negative": _by_parts(Op.NEG),
    "positive": lambda g, z: z,
    "multiply": _product,
    "divide": _quotient,
    "reciprocal": lambda g, z: _quotient(g, Complex(1, 0), z),
    "square": lambda g, z: _product(g, z, z),
    "power": _power,
    "sqrt": lambda g, z: _power(g, z, Complex(Fraction(1, 2), 0)),
    "exp": _exp,
    "log": _log,
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": lambda g, z: _quotient(g, _sinh(g, z), _cosh(g, z)),
    "conjugate": _conjugate,
    "absolute": lambda g, z: derived.hypot(g, *z),
    "angle": _angle,
    "real": _part(0),
    "imag": _part(1),
}
