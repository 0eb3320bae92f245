"""What threads need from the machine while they are outside Python: atomics and a clock."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infimum.runtime.compilation import cgutils, inlined, intrinsic, ir, types


def clock() -> float:
    """Seconds, on the clock that `now` reads."""
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def _call_libc(builder: Any, name: str, *arguments: Any) -> None:
    kind = ir.FunctionType(ir.IntType(32), [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic
def now(typing_context: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        timespec = cgutils.alloca_once(builder, ir.ArrayType(ir.IntType(64), 2))
        _call_libc(builder, "clock_gettime", ir.IntType(32)(int(time.CLOCK_MONOTONIC)), timespec)
        seconds, nanoseconds = (
            builder.sitofp(part, ir.DoubleType())
            for part in cgutils.unpack_tuple(builder, builder.load(timespec))
        )
        return builder.fadd(seconds, builder.fmul(nanoseconds, ir.DoubleType()(1e-9)))

    return types.float64(), lower


@inlined
def is_overdue(deadline: float) -> bool:
    """For work that changes the search if cut short. The grace keeps ordinary runs repeatable."""
    return now() > deadline + 0.1


@intrinsic
def yield_core(typing_context: Any) -> Any:
    return types.none(), lambda context, builder, *_: _call_libc(builder, "sched_yield")


@intrinsic
def nap(typing_context: Any, microseconds: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _call_libc(builder, "usleep", builder.trunc(values[0], ir.IntType(32)))

    return types.none(types.int64), lower


def _word(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(array.data, [values[1]])


@intrinsic
def atomic_read(typing_context: Any, words: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_word(context, builder, signature, values), "acquire", 8)

    return types.int64(words, types.intp), lower


def _atomic_update(operation: str) -> Any:
    """An update of `words[index]` that returns what was there."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = _word(context, builder, signature, values)
        return builder.atomic_rmw(operation, word, values[2], "acq_rel")

    return intrinsic(
        lambda typing_context, words, index, value: (
            types.int64(words, types.intp, types.int64),
            lower,
        )
    )


atomic_exchange = _atomic_update("xchg")
atomic_minimum = _atomic_update("min")
atomic_add = _atomic_update("add")


@inlined
def wait_for(words: NDArray[np.int64], index: int, value: int) -> None:
    """Spins, since the wait is for microseconds, but lets a thread without a core have this one."""
    spins = 0
    while atomic_read(words, index) != value:
        spins += 1
        if spins > 2_000:
            yield_core()


@inlined
def acquire(words: NDArray[np.int64], lock: int) -> None:
    while atomic_exchange(words, lock, 1):
        wait_for(words, lock, 0)


@inlined
def release(words: NDArray[np.int64], lock: int) -> None:
    atomic_exchange(words, lock, 0)


@inlined
def _flip_negative(bits: int) -> int:
    return bits ^ ((bits >> 63) & 0x7FFFFFFFFFFFFFFF)


@inlined
def ordered_bits(x: float) -> int:
    """An integer that orders as `x` does."""
    return _flip_negative(int(np.float64(x).view(np.int64)))


@inlined
def from_ordered_bits(bits: int) -> float:
    return np.int64(_flip_negative(bits)).view(np.float64)
