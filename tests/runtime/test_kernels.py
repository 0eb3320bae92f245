"""Machine code gets only the arguments that it was compiled for."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pytest
from numba.core.errors import TypingError

from infimum.runtime.argument_forms import form_of
from infimum.runtime.compilation import address_of, compiled, kernel
from infimum.runtime.compiler import compile_object
from infimum.runtime.machine_code import load_object

COUNTS = np.dtype([("first", np.int32), ("second", np.float64)], align=True)


class Work(NamedTuple):
    values: np.ndarray
    counts: np.void
    scale: float


class Other(NamedTuple):
    scale: np.ndarray
    counts: np.void
    values: float


class Size(IntEnum):
    TWO = 2


def work(**changes):
    return Work(np.arange(6.0).reshape(2, 3), np.zeros(1, COUNTS)[0], 2.0)._replace(**changes)


def read_only(array):
    array.flags.writeable = False
    return array


@kernel
def total(work, times, is_negated):
    found = 0.0
    for row in range(work.values.shape[0]):
        for column in range(work.values.shape[1]):
            found += work.values[row, column] * (row + 1) * work.scale * times
    work.counts.second = found
    return (-found if is_negated else found), (work.values.size, not is_negated)


@kernel
def clear(values):
    for place in range(0, 1, len(values)):
        values[place] = 0


def test_numbers_arrays_and_records_pass_in_and_out():
    given = work()
    assert repr(total(given, 3, True)) == "(-162.0, (6, False))"
    assert given.counts["second"] == 162


@pytest.mark.parametrize("times", [2, np.int64(2), np.int32(2), Size.TWO])
def test_every_kind_of_integer_has_the_same_code(times):
    arguments = work(scale=np.float64(2)), times, np.False_
    assert total(*arguments)[0] == 108
    assert address_of(total, *arguments) == address_of(total, work(), 2, False)


@pytest.mark.parametrize(
    "values",
    [
        np.arange(6).reshape(2, 3),
        np.arange(6, dtype=np.float32).reshape(2, 3),
        np.arange(6.0).reshape(3, 2).T,
        np.arange(24.0).reshape(4, 6)[::-2, ::2],
        np.frombuffer(b"\0" + np.arange(6.0).tobytes(), offset=1).reshape(2, 3),
        np.zeros((0, 3)),
    ],
)
def test_each_layout_gets_code_that_reads_it(values):
    total(work(), 1, False)
    weights = np.arange(1, len(values) + 1)
    assert total(work(values=values), 1, False)[0] == 2 * weights @ values.sum(axis=1)


def test_an_entry_refuses_every_other_form():
    form, right = form_of((work(), 1, False)), work()
    code, expected = load_object(compile_object(total.made, form)), tuple(form.expected())
    swapped = np.dtype([("second", np.float64), ("first", np.int32)], align=True)
    wrong_works = [
        None,
        tuple(right),
        Other(*right),
        tuple.__new__(Work, right[:2]),
        work(values=right.values.tolist()),
        work(values=right.values.astype(np.int64)),
        work(values=right.values.astype(">f8")),
        work(values=right.values.ravel()),
        work(values=right.values.T),
        work(values=right.values[:, ::2]),
        work(values=read_only(right.values.copy())),
        work(values=np.ma.array(right.values)),
        work(counts=np.zeros(1, swapped)[0]),
        work(counts=np.zeros(1, COUNTS)),
        work(scale=2),
    ]
    wrong = [(each, 1, False) for each in wrong_works]
    wrong += [(right, 1.0, False), (right, True, False), (right, 1, 0), (right, 1), ()]
    for arguments in [*wrong, (right, 1, False, 0)]:
        assert code.call(expected, arguments) is NotImplemented
        assert not code.address(expected, arguments)
    assert right.counts["second"] == 0
    assert code.call(expected, (right, 1, False))[0] == 54


def test_an_equal_dtype_is_the_same_form():
    copy = np.dtype([("first", np.int32), ("second", np.float64)], align=True)
    first = address_of(total, work(), 1, False)
    assert address_of(total, work(counts=np.zeros(1, copy)[0]), 1, False) == first


@pytest.mark.parametrize(
    "values", [[1.0], None, "1", np.ones(1, object), np.ones(1, ">f8"), np.ma.ones(1)]
)
def test_what_no_kernel_can_take_is_refused(values):
    with pytest.raises(TypeError, match="a kernel cannot take"):
        clear(values)


def test_a_read_only_array_is_not_written():
    assert clear(np.ones(1)) is None
    with pytest.raises(TypingError):
        clear(values := read_only(np.ones(1)))
    assert values[0] == 1


def test_an_integer_is_not_cut_down_to_fit():
    with pytest.raises(OverflowError):
        total(given := work(), 2**63, False)
    assert given.counts["second"] == 0


def test_a_kernels_exception_reaches_python():
    with pytest.raises(ValueError, match="must not be zero"):
        clear(np.ones(0))


def test_a_kernel_may_not_depend_on_this_process():
    large = np.arange(200_000.0)  # Numba passes its address, and not a copy
    with pytest.raises(TypeError, match="only Numba provides"):
        kernel(lambda place: large[place])(1)
    with pytest.raises(TypeError, match="only Numba provides"):
        kernel(lambda x: math.gamma(x))(1.5)


def test_the_c_library_stands_in_for_numbas_helpers():
    def parts(x):
        return math.frexp(x), math.ldexp(x, 3), math.nextafter(x, 0.0)

    in_machine_code = kernel(parts)
    for x in (0.0, -0.0, 5e-324, -0.3, 1e300, math.inf, math.nan):
        assert repr(in_machine_code(x)) == repr(parts(x))


def test_python_cannot_call_an_inner_function():
    with pytest.raises(TypeError, match="only compiled code"):
        compiled(lambda: 1)()
