"""The processor that kernels are compiled for. Numba's variables can name another than this one."""

import os
from typing import Any

import llvmlite.binding as llvm

WIDTH = 8  # numbers in a pack, which fill a register of AVX-512


def _features() -> str:
    if (chosen := os.environ.get("NUMBA_CPU_FEATURES")) is not None:
        return chosen
    if os.environ.get("NUMBA_CPU_NAME", "").lower() == "generic":
        return ""
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every system
        return ""
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        features.update({name: False for name in features if name.startswith("avx")})
    return str(features.flatten())


def describe_processor() -> tuple[str, str, str]:
    return llvm.get_process_triple(), _CPU_NAME, _CPU_FEATURES


def target_machine() -> Any:
    """A new one, since an engine takes its machine for its own."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"  # as LLVM's loader needs
    return target.create_target_machine(
        _CPU_NAME, _CPU_FEATURES, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


_CPU_NAME = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
_CPU_FEATURES = _features()
HAS_AVX512 = "+avx512f" in _CPU_FEATURES.split(",")
