"""Directed rounding of + - * / and sqrt, without touching the rounding mode.

With AVX-512 each operation is one instruction. Elsewhere the result is rounded to nearest, the
sign of its error is found exactly (Knuth's TwoSum, or an FMA residual), and it moves one step only
if it fell on the wrong side. Both ways give the tightest result, except that the second gives up
one step near underflow, where the residual itself may be rounded.
"""

import math
import sys

from numba.core.registry import cpu_target

from infimum.compilation import inlined
from infimum.interval.lanes import (
    Mask,
    Pack,
    avx512,
    fma,
    larger_magnitude,
    root,
    smaller_magnitude,
    spread,
    where,
)

INF = math.inf
LARGEST = sys.float_info.max
_SMALLEST = math.ulp(0.0)
# A residual is a multiple of 2**-106 times the result's size: above this it cannot underflow.
_UNDERFLOW_RISK = 2.0**-960


@inlined
def _step_up(x: Pack, needed: Mask) -> Pack:
    """The next number above `x`, where needed. From -inf, that is the most negative number."""
    above = where(x > 0.0, larger_magnitude(x), where(x < 0.0, smaller_magnitude(x), _SMALLEST))
    return where(needed & (x < INF), above, x)


@inlined
def _add_up(a: Pack, b: Pack) -> Pack:
    a, b = spread(a), spread(b)
    total = a + b
    # Dekker's form of TwoSum, larger operand first: none of its steps can overflow on its own.
    a_is_larger = abs(a) >= abs(b)
    error = where(a_is_larger, b, a) - (total - where(a_is_larger, a, b))
    return _step_up(total, error > 0.0)


@inlined
def _mul_up(a: Pack, b: Pack) -> Pack:
    a, b = spread(a), spread(b)
    product = a * b
    positive = ((a > 0.0) & (b > 0.0)) | ((a < 0.0) & (b < 0.0))
    in_doubt = (abs(product) < _UNDERFLOW_RISK) & (positive | (product < 0.0))
    return _step_up(product, (fma(a, b, -product) > 0.0) | in_doubt)


@inlined
def _div_up(a: Pack, b: Pack) -> Pack:
    a, b = where(spread(b) < 0.0, -spread(a), a), abs(spread(b))
    quotient = a / b
    tiny = (abs(a) < _UNDERFLOW_RISK) | (abs(quotient) < _UNDERFLOW_RISK)
    in_doubt = tiny & (b < INF) & (b > 0.0) & ((a > 0.0) | (quotient < 0.0))
    return _step_up(quotient, (fma(-quotient, b, a) > 0.0) | in_doubt)


@inlined
def _sqrt_up(x: Pack) -> Pack:
    result = root(x)
    return _step_up(result, (fma(-result, result, x) > 0.0) | ((x > 0.0) & (x < _UNDERFLOW_RISK)))


@inlined
def _sqrt_down(x: Pack) -> Pack:
    result = root(x)
    too_large = (fma(-result, result, x) < 0.0) | ((x > 0.0) & (x < _UNDERFLOW_RISK))
    return where(too_large, smaller_magnitude(result), result)


@inlined
def _add_down(a: Pack, b: Pack) -> Pack:
    return -_add_up(-a, -b)


@inlined
def _mul_down(a: Pack, b: Pack) -> Pack:
    return -_mul_up(-a, b)


@inlined
def _div_down(a: Pack, b: Pack) -> Pack:
    return -_div_up(-a, b)


HAS_AVX512 = "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2].split(",")

add_up = avx512("add", 2, upward=True) if HAS_AVX512 else _add_up
add_down = avx512("add", 2, upward=False) if HAS_AVX512 else _add_down
mul_up = avx512("mul", 2, upward=True) if HAS_AVX512 else _mul_up
mul_down = avx512("mul", 2, upward=False) if HAS_AVX512 else _mul_down
div_up = avx512("div", 2, upward=True) if HAS_AVX512 else _div_up
div_down = avx512("div", 2, upward=False) if HAS_AVX512 else _div_down
sqrt_up = avx512("sqrt", 1, upward=True) if HAS_AVX512 else _sqrt_up
sqrt_down = avx512("sqrt", 1, upward=False) if HAS_AVX512 else _sqrt_down
