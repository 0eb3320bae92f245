"""Loads a kernel's object file into this process, without Numba."""

import ctypes
import pickle
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import llvmlite.binding as llvm

from infimum.runtime.processor import target_machine

CALL_SYMBOL, ADDRESS_SYMBOL = "infimum_call", "infimum_address"


class MachineCode(NamedTuple):
    """Both take `Form.expected` as a tuple, and a tuple of arguments, which they check first."""

    call: Callable[[Any, Any], Any]  # gives NotImplemented for arguments of another form
    address: Callable[[Any, Any], int]  # of the function within, or 0 likewise


def load_object(object_file: bytes) -> MachineCode:
    """Each has an engine to itself, so that no symbol of one can stand in for another's."""
    empty = llvm.parse_assembly("")
    empty.triple = llvm.get_process_triple()
    engine = llvm.create_mcjit_compiler(empty, target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    call, address = map(engine.get_function_address, (CALL_SYMBOL, ADDRESS_SYMBOL))
    if not (call and address):
        raise RuntimeError("a kernel's machine code has no entry")
    engine.detach()  # never freed, since a thread may be in the code while Python exits
    anything = ctypes.py_object
    entry = ctypes.PYFUNCTYPE(anything, anything, anything, anything)(call)
    return MachineCode(
        lambda expected, arguments: entry(expected, arguments, _raise_pickled),
        ctypes.PYFUNCTYPE(ctypes.c_size_t, anything, anything)(address),
    )


def _raise_pickled(pickled: bytes) -> NoReturn:
    """Numba keeps each exception that a kernel can raise as a constant in its code."""
    kind, arguments, *_ = pickle.loads(pickled) if pickled else (SystemError, ("a kernel failed",))
    raise kind(*arguments or ())
