"""A SIMD type for Numba: a `Pack` is eight binary64 numbers, and a `Mask` eight truth values.

Code on packs is vector code by construction. LLVM maps a pack to the registers that the processor
has. Packs take `+ - * /`, `abs` and comparisons, with a plain number on either side; masks take
`& | ~`. All of it rounds to nearest.
"""

import ctypes
import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from infimum.runtime.compilation import Deferred
from infimum.runtime.processor import HAS_AVX512 as HAS_AVX512
from infimum.runtime.processor import WIDTH as WIDTH

Pack: TypeAlias = Any
Mask: TypeAlias = Any
Floats: TypeAlias = NDArray[np.float64]


def _instructions() -> Any:
    from infimum.interval import lane_instructions  # which imports Numba

    return lane_instructions


def _instruction(name: str) -> Any:
    return Deferred(lambda: getattr(_instructions(), name))


load = _instruction("load")  # (array, index): the eight numbers from `array[index]` onward
store = _instruction("store")  # (array, index, pack)
first_lane = _instruction("first_lane")
spread = _instruction("spread")  # a number in every lane
where = _instruction("where")
any_lane = _instruction("any_lane")
minimum = _instruction("minimum")  # the second argument, if either is NaN
maximum = _instruction("maximum")  # likewise
fma = _instruction("fma")  # a * b + c, rounded once
root = _instruction("root")
floor = _instruction("floor")
nearest_integer = _instruction("nearest_integer")

# These work on the bit pattern of each lane.
step_up = _instruction("step_up")  # to the next number, where a mask holds
step_down = _instruction("step_down")  # neither may cross 0 or leave the numbers
has_minus_sign = _instruction("has_minus_sign")  # as -0 has, and no NaN
low_bits_to_exponent = _instruction("low_bits_to_exponent")
exponent_to_low_bits = _instruction("exponent_to_low_bits")
fraction_bits = _instruction("fraction_bits")
with_exponent_0 = _instruction("with_exponent_0")
with_exponent_52 = _instruction("with_exponent_52")


def avx512(name: str, arity: int, upward: bool) -> Any:
    """An AVX-512 instruction that names its own rounding direction and leaves the mode alone."""
    return Deferred(lambda: _instructions().avx512(name, arity, upward))


def aligned_zeros(*shape: int) -> Floats:
    """An array whose packs do not straddle cache lines."""
    memory: Any = np.zeros(math.prod(shape) + WIDTH)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory))  # NumPy's own ways are slow
    return np.ndarray(shape, np.float64, memory, -address % 64)
