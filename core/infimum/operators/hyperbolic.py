"""The hyperbolic functions, and their inverses."""

import numpy as np

from infimum.interval.arithmetic import (
    Span,
    absolute,
    add,
    between,
    choose,
    div,
    exactly,
    integer_power,
    meet,
    mul,
    neg,
    odd_rising,
    sqrt,
    square,
    sub,
)
from infimum.interval.lanes import Pack, maximum, minimum, where
from infimum.interval.regularity import graded
from infimum.interval.reverse import nonnegative, with_magnitude
from infimum.interval.rounding import INF, LARGEST
from infimum.interval.series import expm1_at
from infimum.operators.entry import (
    INSIDE,
    RISES,
    TURNS,
    Curvature,
    Domain,
    Unary,
    always_smooth,
    steep_reciprocal,
)
from infimum.operators.exponential import exp, log, log1p
from infimum.runtime.compilation import compiled


@compiled
def _sinh_at(size: Pack) -> Span:
    return mul(exactly(0.5), sub(expm1_at(size), expm1_at(-size)))


@compiled
def sinh(x: Span) -> Span:
    return odd_rising(x, _sinh_at(abs(x.lo)), _sinh_at(abs(x.hi)))


@compiled
def _cosh_at(size: Pack) -> Span:
    growth = exp(exactly(size))
    return mul(exactly(0.5), add(growth, div(exactly(1.0), growth)))


@compiled
def cosh(x: Span) -> Span:
    size = absolute(x)
    return Span(maximum(_cosh_at(size.lo).lo, 1.0), _cosh_at(size.hi).hi)


@compiled
def _tanh_at(size: Pack) -> Span:
    decay = expm1_at(-2.0 * size)
    return meet(div(sub(exactly(0.0), decay), add(decay, exactly(2.0))), between(0.0, 1.0))


@compiled
def _asinh_at(size: Pack) -> Span:
    """log(x + sqrt(x^2 + 1)), in one form that does not cancel and one that does not overflow."""
    one, small, large = exactly(1.0), exactly(minimum(size, 1.0)), maximum(size, 1.0)
    near = log1p(add(small, div(square(small), add(one, sqrt(add(one, square(small)))))))
    far = Span(minimum(large, LARGEST), large)
    far = add(log(far), log(add(one, sqrt(add(one, square(div(one, far)))))))
    return choose(size <= 1.0, near, far)


@compiled
def asinh(x: Span) -> Span:
    return odd_rising(x, _asinh_at(abs(x.lo)), _asinh_at(abs(x.hi)))


@compiled
def _acosh_at(y: Pack) -> Span:
    """log(y + sqrt(y^2 - 1)), in one form that does not cancel and one that does not overflow."""
    one, excess = exactly(1.0), exactly(minimum(maximum(y, 1.0), 2.0) - 1.0)
    near = log1p(add(excess, sqrt(mul(excess, add(excess, exactly(2.0))))))
    far = Span(minimum(maximum(y, 2.0), LARGEST), maximum(y, 2.0))
    far = add(log(far), log1p(sqrt(sub(one, square(div(one, far))))))
    return choose(y <= 2.0, near, far)


@compiled
def _acosh(x: Span) -> Span:
    return nonnegative(Span(_acosh_at(x.lo).lo, _acosh_at(x.hi).hi))


@compiled
def _atanh_at(size: Pack) -> Span:
    x = exactly(minimum(size, 1.0 - 2.0**-53))
    value = mul(exactly(0.5), log1p(div(add(x, x), sub(exactly(1.0), x))))
    return Span(value.lo, where(size < 1.0, value.hi, INF))


@compiled
def _atanh(x: Span) -> Span:
    return odd_rising(x, _atanh_at(abs(x.lo)), _atanh_at(abs(x.hi)))


@compiled
def _tanh(x: Span) -> Span:
    return odd_rising(x, _tanh_at(abs(x.lo)), _tanh_at(abs(x.hi)))


class Sinh(Unary):
    names, ufuncs, nl_opcode = ("sinh",), ("sinh",), 40
    domain, monotonicity, curvature = Domain.ALL, (RISES,), Curvature.VARIES
    rational_values = {0: 0}
    regularity = always_smooth
    enclose = sinh
    first = cosh

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, asinh(value))

    @staticmethod
    def second(value: Span) -> Span:
        return value

    @staticmethod
    def in_floats(x: float) -> float:
        return np.sinh(x)

    @staticmethod
    def derivatives_in_floats(x: float, value: float) -> tuple[float, float]:
        return np.cosh(x), value


class Cosh(Unary):
    names, ufuncs, nl_opcode = ("cosh",), ("cosh",), 45
    domain, monotonicity, curvature = Domain.ALL, (TURNS,), Curvature.CONVEX
    rational_values = {0: 1}
    regularity = always_smooth
    enclose = cosh
    first = sinh
    second = Sinh.second

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return with_magnitude(x, _acosh(value))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.cosh(x)

    @staticmethod
    def derivatives_in_floats(x: float, value: float) -> tuple[float, float]:
        return np.sinh(x), value


class Tanh(Unary):
    names, ufuncs, nl_opcode = ("tanh",), ("tanh",), 37
    domain, monotonicity, curvature = Domain.ALL, (RISES,), Curvature.VARIES
    rational_values = {0: 0}
    regularity = always_smooth
    enclose = _tanh

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, _atanh(value))

    @staticmethod
    def first(x: Span) -> Span:
        return div(exactly(1.0), square(cosh(x)))

    @staticmethod
    def second(value: Span, slope: Span) -> Span:
        return mul(add(value, value), neg(slope))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.tanh(x)

    @staticmethod
    def derivatives_in_floats(value: float) -> tuple[float, float]:
        slope = 1.0 - value * value
        return slope, -2.0 * value * slope


class Asinh(Unary):
    names, ufuncs, nl_opcode = ("asinh",), ("arcsinh",), 50
    domain, monotonicity, curvature = Domain.ALL, (RISES,), Curvature.VARIES
    rational_values = {0: 0}
    regularity = always_smooth
    enclose = asinh

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, sinh(value))

    @staticmethod
    def first(x: Span) -> Span:
        return div(exactly(1.0), sqrt(add(exactly(1.0), square(x))))

    @staticmethod
    def second(x: Span, slope: Span) -> Span:
        return neg(mul(x, integer_power(slope, 3)))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.arcsinh(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        slope = 1.0 / np.hypot(1.0, x)
        return slope, -x * slope * slope * slope


class Acosh(Unary):
    names, ufuncs, nl_opcode = ("acosh",), ("arccosh",), 52
    domain, monotonicity, curvature = Domain.CLOSED, (RISES,), Curvature.CONCAVE
    rational_values = {1: 0}
    enclose = _acosh
    second = Asinh.second

    @staticmethod
    def regularity(x: Span) -> Pack:
        return graded(x.lo > 1.0, x.lo >= 1.0, x.hi >= 1.0)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, cosh(value))

    @staticmethod
    def first(x: Span) -> Span:
        return steep_reciprocal(sqrt(sub(square(x), exactly(1.0))))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.arccosh(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        slope = 1.0 / np.sqrt(max(x * x - 1.0, INSIDE))
        return slope, -x * slope * slope * slope


class Atanh(Unary):
    names, ufuncs, nl_opcode = ("atanh",), ("arctanh",), 47
    domain, monotonicity, curvature = Domain.OPEN, (RISES,), Curvature.VARIES
    rational_values = {0: 0}
    enclose = _atanh

    @staticmethod
    def regularity(x: Span) -> Pack:
        size = absolute(x)
        return graded(size.hi < 1.0, size.hi < 1.0, size.lo < 1.0)

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        return meet(x, _tanh(value))

    @staticmethod
    def first(x: Span) -> Span:
        return steep_reciprocal(nonnegative(sub(exactly(1.0), square(x))))

    @staticmethod
    def second(x: Span, slope: Span) -> Span:
        return mul(add(x, x), square(slope))

    @staticmethod
    def in_floats(x: float) -> float:
        return np.arctanh(x)

    @staticmethod
    def derivatives_in_floats(x: float) -> tuple[float, float]:
        slope = 1.0 / (1.0 - x * x)
        return slope, 2.0 * x * slope * slope
