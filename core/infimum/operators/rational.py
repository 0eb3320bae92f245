"""The four operations, and the change of sign."""

from infimum.interval.arithmetic import (
    Span,
    add,
    div,
    exactly,
    holds_zero,
    meet,
    mul,
    neg,
    square,
    sub,
)
from infimum.interval.lanes import Pack, where
from infimum.interval.regularity import PARTIAL, SMOOTH, UNDEFINED
from infimum.interval.reverse import narrow_factor
from infimum.operators.entry import (
    FALLS,
    RISES,
    TURNS,
    Binary,
    Curvature,
    Domain,
    FloatPartials,
    Unary,
    always_smooth,
)
from infimum.runtime.compilation import inlined


@inlined
def as_divisor(x: Span) -> Pack:
    return where(holds_zero(x), where(x.lo == x.hi, UNDEFINED, PARTIAL), SMOOTH)


class Add(Binary):
    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.ALL, (RISES, RISES), Curvature.LINEAR
    rational_values = {}
    regularity = always_smooth
    second = None

    @staticmethod
    def enclose(a: Span, b: Span) -> Span:
        return add(a, b)

    @staticmethod
    def reverse(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
        return meet(a, sub(value, b)), meet(b, sub(value, a))

    @staticmethod
    def first() -> tuple[Span, Span]:
        return exactly(1.0), exactly(1.0)

    @staticmethod
    def in_floats(a: float, b: float) -> float:
        return a + b

    @staticmethod
    def derivatives_in_floats() -> FloatPartials:
        return 1.0, 1.0, 0.0, 0.0, 0.0


class Subtract(Binary):
    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.ALL, (RISES, FALLS), Curvature.LINEAR
    rational_values = {}
    regularity = always_smooth
    second = None

    @staticmethod
    def enclose(a: Span, b: Span) -> Span:
        return sub(a, b)

    @staticmethod
    def reverse(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
        return meet(a, add(value, b)), meet(b, sub(a, value))

    @staticmethod
    def first() -> tuple[Span, Span]:
        return exactly(1.0), exactly(-1.0)

    @staticmethod
    def in_floats(a: float, b: float) -> float:
        return a - b

    @staticmethod
    def derivatives_in_floats() -> FloatPartials:
        return 1.0, -1.0, 0.0, 0.0, 0.0


class Multiply(Binary):
    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.ALL, (TURNS, TURNS), Curvature.VARIES
    rational_values = {}
    regularity = always_smooth

    @staticmethod
    def enclose(a: Span, b: Span) -> Span:
        return mul(a, b)

    @staticmethod
    def reverse(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
        return narrow_factor(a, b, value), narrow_factor(b, a, value)

    @staticmethod
    def first(a: Span, b: Span) -> tuple[Span, Span]:
        return b, a

    @staticmethod
    def second() -> tuple[Span, Span, Span]:
        return exactly(0.0), exactly(1.0), exactly(0.0)

    @staticmethod
    def in_floats(a: float, b: float) -> float:
        return a * b

    @staticmethod
    def derivatives_in_floats(a: float, b: float) -> FloatPartials:
        return b, a, 0.0, 1.0, 0.0


class Divide(Binary):
    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.NONZERO, (TURNS, TURNS), Curvature.VARIES
    rational_values = {}

    @staticmethod
    def enclose(a: Span, b: Span) -> Span:
        return div(a, b)

    @staticmethod
    def regularity(b: Span) -> Pack:
        return as_divisor(b)

    @staticmethod
    def reverse(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
        return meet(a, mul(value, b)), narrow_factor(b, value, a)

    @staticmethod
    def first(b: Span, value: Span) -> tuple[Span, Span]:
        reciprocal = div(exactly(1.0), b)
        return reciprocal, neg(mul(value, reciprocal))

    @staticmethod
    def second(value: Span, slope: Span) -> tuple[Span, Span, Span]:
        return exactly(0.0), neg(square(slope)), mul(add(value, value), square(slope))

    @staticmethod
    def in_floats(a: float, b: float) -> float:
        return a / b

    @staticmethod
    def derivatives_in_floats(b: float, value: float) -> FloatPartials:
        by_a, by_b = 1.0 / b, -value / b
        return by_a, by_b, 0.0, -by_a * by_a, -2.0 * by_b * by_a


class Negate(Unary):
    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.ALL, (FALLS,), Curvature.LINEAR
    rational_values = {}
    regularity = always_smooth
    second = None

    @staticmethod
    def enclose(x: Span) -> Span:
        return neg(x)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, neg(value))

    @staticmethod
    def first() -> Span:
        return exactly(-1.0)

    @staticmethod
    def in_floats(x: float) -> float:
        return -x

    @staticmethod
    def derivatives_in_floats() -> tuple[float, float]:
        return -1.0, 0.0
