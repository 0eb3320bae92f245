"""The hyperbolic functions, and the inverse of sinh."""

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
from infimum.interval.lanes import Pack, maximum, minimum
from infimum.interval.reverse import nonnegative, with_magnitude
from infimum.interval.rounding import LARGEST
from infimum.interval.series import expm1_at
from infimum.operators.entry import RISES, TURNS, Curvature, Domain, Unary, always_smooth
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
    size = Span(minimum(abs(y), LARGEST), abs(y))
    return log(add(size, sqrt(sub(square(size), exactly(1.0)))))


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
        return with_magnitude(x, nonnegative(Span(_acosh_at(value.lo).lo, _acosh_at(value.hi).hi)))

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

    @staticmethod
    def enclose(x: Span) -> Span:
        return odd_rising(x, _tanh_at(abs(x.lo)), _tanh_at(abs(x.hi)))

    @staticmethod
    def reverse(x: Span, value: Span) -> Span:
        one = exactly(1.0)
        return meet(x, mul(exactly(0.5), log(div(add(one, value), sub(one, value)))))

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
