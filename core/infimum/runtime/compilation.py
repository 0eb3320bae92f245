"""How kernels are compiled and cached.

Compiled code has no reference counting: it allocates nothing, and a view of an array is free.
Only a `kernel` can be called from Python, and only kernels are cached.
"""

import atexit
import functools
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import platformdirs
from numba.core import caching
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import cpu_target

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (infimum[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_rewrites": True}

widened: Callable[[Any], int] = cast(Any, numba.int64)  # Numba's `int` keeps a narrow type narrow


def compiled(function: Function) -> Function:
    """A function that only other compiled code calls."""
    return _internal(function, forceinline=False)  # or it would inherit this from its first caller


def inlined(function: Function) -> Function:
    """The same, for a function so small or hot that it is always inlined."""
    return _internal(function, forceinline=True)


def kernel(function: Function) -> Function:
    """A function that Python calls. It releases the GIL, and is compiled on first use."""
    compiler = _compiler_into(_KernelLibrary)
    dispatcher = numba.njit(pipeline_class=compiler, nogil=True, **_OPTIONS)(function)
    dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


class _Locator(caching._CacheLocator):
    """By the sources' contents, not their place or date, so that a new install finds the cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(_cache_root() / _processor_hash() / _source_hash(self._function.__module__))

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return ""


class _KernelCache(caching.FunctionCache):
    class _impl_class(caching.CompileResultCacheImpl):
        _locator_classes = (_Locator,)


def is_ready(function: Any) -> bool:
    """Whether a kernel is loaded or cached for this processor, so that a call will be quick."""
    if function.overloads:
        return True
    processor = function.targetctx.codegen().magic_tuple()
    return any(key[1] == processor for key in function._cache._cache_file._load_index())


def address_of(function: Any, *arguments: Any) -> int:
    """Of a kernel's machine code, for `call_kernel`. It must always get these types of argument."""
    if not function.overloads:
        function.compile(tuple(map(numba.typeof, arguments)))
    return _address(function)


@functools.cache
def _address(function: Any) -> int:
    (result,) = function.overloads.values()
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


class _LinkOnlyLibrary(JITCodeLibrary):
    """Holds a function's LLVM code for kernels to link in, and makes no machine code of it.

    Numba would optimise and assemble each function with all that it calls, at every level of the
    call tree. Doing so once, in the kernel, halves the time to compile.
    """

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _KernelLibrary(JITCodeLibrary):
    """Optimises once, and without copying loops: they are vector code already."""

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


def _compiler_into(library_class: type[JITCodeLibrary]) -> type[Compiler]:
    class Pipeline(Compiler):
        def __init__(self, typing_context: Any, target: Any, _: Any, *rest: Any) -> None:
            library = library_class(target.codegen(), library_class.__name__)
            library.enable_object_caching()
            super().__init__(typing_context, target, library, *rest)

    return Pipeline


def _internal(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(
        pipeline_class=_compiler_into(_LinkOnlyLibrary),
        no_cpython_wrapper=True,
        **_OPTIONS,
        **options,
    )(function)
    resolve = dispatcher.get_call_template

    def resolve_widened(arguments: Any, keywords: Any) -> Any:
        return resolve(tuple(map(_widened, arguments)), keywords)

    dispatcher.get_call_template = resolve_widened
    return cast(Function, dispatcher)


def _widened(kind: Any) -> Any:
    """Numba would otherwise compile a copy for each constant argument and each size of integer."""
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) else kind


def modules_behind(module: str) -> set[str]:
    """It, and all of ours that it imports, directly or not. So a kernel can call nothing else."""
    found, pending = set(), [module]
    while pending:
        if (each := pending.pop()) not in found:
            found.add(each)
            pending += _read(each)[1]
    return found


def _file_of(module: str) -> Path:
    return _SOURCES / f"{module.replace('.', '/')}.py"


@functools.cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """A module's digest and its imports. A pattern finds them far sooner than a parser would."""
    source, imported = _file_of(module).read_bytes(), []
    for place, names in _IMPORT.findall(source.decode()):
        if _file_of(place).is_file():
            imported.append(place)
        else:
            imported += (f"{place}.{name.split()[0]}" for name in re.findall(r"\w[\w ]*", names))
    return hashlib.sha256(source).digest(), imported


@functools.cache
def _source_hash(module: str) -> str:
    """Numba's cache watches a kernel's own file only; this covers all that the kernel can call."""
    digests = (_read(each)[0] for each in sorted(modules_behind(module)))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@functools.cache
def _processor_hash() -> str:
    """Numba numbers a kernel's files with no lock, so two machines could take the same number."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(repr((processor, numba.__version__)).encode()).hexdigest()[:16]


@functools.cache
def _cache_root() -> Path:
    root = Path(os.environ.get("INFIMUM_CACHE_DIR") or platformdirs.user_cache_dir("infimum"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        # A cache holds machine code, so a shared folder with a known name will not do.
        root = Path(tempfile.mkdtemp(prefix="infimum-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root
