"""Directed rounding of single numbers, for sparse code that has no use for eight lanes."""

from infimum.interval.lanes import first_lane
from infimum.interval.rounding import add_down, add_up, div_down, div_up, mul_down, mul_up
from infimum.runtime.compilation import inlined


@inlined
def sum_down(a: float, b: float) -> float:
    return first_lane(add_down(a, b))


@inlined
def sum_up(a: float, b: float) -> float:
    return first_lane(add_up(a, b))


@inlined
def product_down(a: float, b: float) -> float:
    """An infinite end is not a member of its interval, so 0 times it is 0."""
    return 0.0 if a == 0.0 or b == 0.0 else first_lane(mul_down(a, b))


@inlined
def product_up(a: float, b: float) -> float:
    return 0.0 if a == 0.0 or b == 0.0 else first_lane(mul_up(a, b))


@inlined
def quotient_down(a: float, b: float) -> float:
    return first_lane(div_down(a, b))


@inlined
def quotient_up(a: float, b: float) -> float:
    return first_lane(div_up(a, b))


@inlined
def least_product(a_lo: float, a_hi: float, b_lo: float, b_hi: float) -> float:
    """Of two intervals."""
    by_lo = product_down(a_lo, b_lo if a_lo >= 0.0 else b_hi)
    return by_lo if a_lo == a_hi else min(by_lo, product_down(a_hi, b_lo if a_hi >= 0.0 else b_hi))


@inlined
def greatest_product(a_lo: float, a_hi: float, b_lo: float, b_hi: float) -> float:
    return -least_product(-a_hi, -a_lo, b_lo, b_hi)
