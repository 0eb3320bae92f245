"""Directed rounding of + - * / and sqrt, without touching the rounding mode.

With AVX-512 each operation is one instruction. Elsewhere the result is rounded to nearest, and
moves one step only if it fell on the wrong side. Both ways give the tightest result.

For a product, quotient or root, the side is the sign of an FMA residual. That survives underflow,
as -0, while an exact result gives +0. An infinite operand gives NaN, and no step.
"""

import math
import sys

from infimum.interval.lanes import (
    HAS_AVX512,
    Pack,
    avx512,
    fma,
    has_minus_sign,
    root,
    spread,
    step_down,
    step_up,
    where,
)
from infimum.runtime.compilation import inlined

INF = math.inf
LARGEST = sys.float_info.max


@inlined
def _add_up(a: Pack, b: Pack) -> Pack:
    # Taking away the larger operand is exact (Dekker). The other test cannot hold falsely, since
    # rounding is monotone.
    total = spread(a) + b
    return step_up(total, (total - a < b) | (total - b < a))


@inlined
def _add_down(a: Pack, b: Pack) -> Pack:
    total = spread(a) + b
    return step_down(total, (total - a > b) | (total - b > a))


@inlined
def _mul_up(a: Pack, b: Pack) -> Pack:
    product = spread(a) * b
    return step_up(product, has_minus_sign(fma(-a, b, product)))


@inlined
def _mul_down(a: Pack, b: Pack) -> Pack:
    product = spread(a) * b
    return step_down(product, has_minus_sign(fma(a, b, -product)))


@inlined
def _div_up(a: Pack, b: Pack) -> Pack:
    a, b = where(spread(b) < 0.0, -spread(a), a), abs(spread(b))
    quotient = a / b
    return step_up(quotient, has_minus_sign(fma(quotient, b, -a)))


@inlined
def _div_down(a: Pack, b: Pack) -> Pack:
    return -_div_up(-a, b)


@inlined
def _sqrt_up(x: Pack) -> Pack:
    result = root(x)
    return step_up(result, has_minus_sign(fma(result, result, -x)))


@inlined
def _sqrt_down(x: Pack) -> Pack:
    result = root(x)
    return step_down(result, has_minus_sign(fma(-result, result, abs(x))))


add_up = avx512("add", 2, upward=True) if HAS_AVX512 else _add_up
add_down = avx512("add", 2, upward=False) if HAS_AVX512 else _add_down
mul_up = avx512("mul", 2, upward=True) if HAS_AVX512 else _mul_up
mul_down = avx512("mul", 2, upward=False) if HAS_AVX512 else _mul_down
div_up = avx512("div", 2, upward=True) if HAS_AVX512 else _div_up
div_down = avx512("div", 2, upward=False) if HAS_AVX512 else _div_down
sqrt_up = avx512("sqrt", 1, upward=True) if HAS_AVX512 else _sqrt_up
sqrt_down = avx512("sqrt", 1, upward=False) if HAS_AVX512 else _sqrt_down
