"""The pieces of reverse operations, which find the operands that can give a result.

They never lose a point, and they return an empty interval where none is left.
"""

from infimum.interval.arithmetic import (
    Span,
    between,
    choose,
    div,
    holds_zero,
    is_empty,
    join,
    meet,
    neg,
    solve_product,
)
from infimum.interval.lanes import any_lane
from infimum.interval.rounding import INF
from infimum.runtime.compilation import compiled, inlined


@inlined
def narrow_factor(x: Span, factor: Span, product: Span) -> Span:
    """The part of `x` where `factor * x` can lie in `product`."""
    if not any_lane(holds_zero(factor)):
        return meet(x, div(product, factor))
    return _narrow_factor_across_zero(x, factor, product)


@compiled
def _narrow_factor_across_zero(x: Span, factor: Span, product: Span) -> Span:
    first, second = solve_product(factor, product)
    return join(meet(x, first), meet(x, second))


@inlined
def with_magnitude(x: Span, size: Span) -> Span:
    return join(meet(x, neg(size)), meet(x, size))


@inlined
def nonnegative(x: Span) -> Span:
    return meet(x, between(0.0, INF))


@inlined
def unless_empty(condition: Span, x: Span) -> Span:
    return choose(is_empty(condition), between(INF, -INF), x)
