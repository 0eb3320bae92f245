"""Kernels that run one operation on one interval, for callers in Python."""

from infimum.interval.arithmetic import between, is_empty, meet, solve_product
from infimum.interval.lanes import any_lane, first_lane
from infimum.interval.regularity import UNDEFINED
from infimum.interval.rounding import INF
from infimum.operators.dispatch import apply, narrow
from infimum.runtime.compilation import kernel

Ends = tuple[float, float]


@kernel
def operate(op: int, a: Ends, b: Ends, exponent: int) -> tuple[float, float, float]:
    """The ends of the result, and its regularity."""
    value, regularity = apply(op, between(a[0], a[1]), between(b[0], b[1]), exponent)
    return first_lane(value.lo), first_lane(value.hi), first_lane(regularity)


@kernel
def divide_in_two(product: Ends, factor: Ends) -> tuple[Ends, Ends]:
    first, second = solve_product(between(factor[0], factor[1]), between(product[0], product[1]))
    return (
        (first_lane(first.lo), first_lane(first.hi)),
        (first_lane(second.lo), first_lane(second.hi)),
    )


@kernel
def operate_in_reverse(op: int, c: Ends, a: Ends, b: Ends, exponent: int) -> tuple[Ends, Ends]:
    """The parts of `a` and `b` that can give a result in `c`. Empty ones have crossed ends."""
    left, right = between(a[0], a[1]), between(b[0], b[1])
    value, regularity = apply(op, left, right, exponent)
    value = meet(value, between(c[0], c[1]))
    if any_lane(is_empty(value) | (regularity == UNDEFINED)):
        return (INF, -INF), (INF, -INF)
    left, right = narrow(op, value, left, right, exponent)
    return (first_lane(left.lo), first_lane(left.hi)), (first_lane(right.lo), first_lane(right.hi))
