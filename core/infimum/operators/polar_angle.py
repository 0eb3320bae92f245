"""atan2(a, b): the angle of the point (b, a), above -pi and up to pi. The origin has none."""

import math

import numpy as np

from infimum.interval.arithmetic import (
    Span,
    add,
    between,
    choose,
    exactly,
    join,
    mul,
    neg,
    square,
    sub,
)
from infimum.interval.lanes import Pack, maximum, where
from infimum.interval.regularity import graded
from infimum.interval.reverse import narrow_factor
from infimum.interval.rounding import INF, div_down, div_up
from infimum.interval.series import PI
from infimum.operators.entry import (
    TURNS,
    Binary,
    Curvature,
    Domain,
    FloatPartials,
    steep_reciprocal,
)
from infimum.operators.trigonometric import atan, sincos
from infimum.runtime.compilation import compiled


@compiled
def _angle_at(up: Pack, across: Pack, at_origin: float) -> Span:
    """For `up >= 0`. They are not both infinite."""
    half_turn, up = between(PI[0], PI[1]), abs(up)
    acute = atan(Span(div_down(up, abs(across)), div_up(up, abs(across))))
    on_axis = mul(exactly(where(up > 0.0, 0.5, at_origin)), half_turn)
    return choose(across == 0.0, on_axis, choose(across > 0.0, acute, sub(half_turn, acute)))


@compiled
def _above_the_axis(up: Span, across: Span) -> Span:
    least = _angle_at(where(across.hi > 0.0, up.lo, up.hi), across.hi, 1.0)
    return Span(least.lo, _angle_at(where(across.lo < 0.0, up.lo, up.hi), across.lo, 0.0).hi)


@compiled
def _polar_angle(a: Span, b: Span) -> Span:
    nothing, is_on_axis = between(INF, -INF), (b.lo == 0.0) & (b.hi == 0.0)
    above = _above_the_axis(Span(maximum(a.lo, 0.0), a.hi), b)
    below = neg(_above_the_axis(Span(maximum(-a.hi, 0.0), -a.lo), b))
    has_above = (a.hi > 0.0) | ((a.hi == 0.0) & ~is_on_axis)
    return choose(
        a.lo < 0.0,
        join(below, choose(has_above, above, nothing)),
        choose(has_above, above, exactly(0.0)),
    )


@compiled
def _narrow(a: Span, b: Span, value: Span) -> tuple[Span, Span]:
    """From a cos = b sin."""
    sine, cosine = sincos(value)
    return narrow_factor(a, cosine, mul(b, sine)), narrow_factor(b, sine, mul(a, cosine))


@compiled
def _slopes(a: Span, b: Span) -> tuple[Span, Span]:
    inverse = steep_reciprocal(add(square(a), square(b)))
    return mul(b, inverse), neg(mul(a, inverse))


class Atan2(Binary):
    """The language's `atan2` is this, but 0 at the origin."""

    names, ufuncs, nl_opcode = (), (), None
    domain, monotonicity, curvature = Domain.PIECES, (TURNS, TURNS), Curvature.VARIES
    rational_values = {}
    enclose, reverse, first = _polar_angle, _narrow, _slopes

    @staticmethod
    def regularity(a: Span, b: Span) -> Pack:
        somewhere = (a.lo < 0.0) | (a.hi > 0.0) | (b.lo < 0.0) | (b.hi > 0.0)
        is_clear = (a.lo > 0.0) | (a.hi < 0.0) | (b.lo > 0.0)
        return graded(is_clear, (a.lo >= 0.0) & (b.hi < 0.0), somewhere)

    @staticmethod
    def second(a: Span, b: Span) -> tuple[Span, Span, Span]:
        by_a, by_b = _slopes(a, b)
        twice = mul(add(by_a, by_a), by_b)
        return twice, sub(square(by_b), square(by_a)), neg(twice)

    @staticmethod
    def in_floats(a: float, b: float) -> float:
        return np.arctan2(a + 0.0, b) if a or b else math.nan

    @staticmethod
    def derivatives_in_floats(a: float, b: float) -> FloatPartials:
        by_a, by_b = b / (a * a + b * b), -a / (a * a + b * b)
        return by_a, by_b, 2.0 * by_a * by_b, by_b * by_b - by_a * by_a, -2.0 * by_a * by_b
