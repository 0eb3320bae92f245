"""The symbols that stand for numbers while a function is traced, and what records their use."""

import functools
import math
import numbers
import sys
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

import numpy as np

from infimum.language.tracing.complex_functions import COMPLEX_FUNCTIONS, Complex
from infimum.language.tracing.real_functions import REAL_FUNCTIONS, REPLACING_NAN, is_condition
from infimum.model import derived
from infimum.model.graph import Graph, Node, Term
from infimum.model.limits import MAX_TERMS
from infimum.model.numbers import as_written, to_exact
from infimum.operators.table import Op


class TraceError(TypeError):
    """A function does something that a formula cannot."""

    def __init__(self, cause: str) -> None:
        self._cause = cause
        super().__init__(
            f"the function cannot be traced: {cause}. For a local minimum of any function, with no "
            'proof, pass method="alspg"'
        )

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return TraceError, (self._cause,)


_BRANCHES = (
    "it branches on a variable. Use np.where, np.minimum and np.maximum in place of 'if', min() "
    "and max(), and & and | in place of 'and' and 'or'"
)
_CONVERTS = (
    "it turns a variable into a plain number, as the math module, float() and storing into a "
    "float array do. Use NumPy's functions, such as np.sin, and build arrays from lists"
)
_BITWISE = {"bitwise_and": "logical_and", "bitwise_or": "logical_or", "invert": "logical_not"}


class Trace(NamedTuple):
    """`terms` are the function only where those in `replacing_nan` are defined."""

    terms: list[Term]
    replacing_nan: dict[str, list[Term]]  # by NumPy's function: the operands that it was given


class Recorder:
    """The graph being traced into. It remembers a refusal, in case the function catches it."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.refusal: TraceError | None = None
        self.replacing_nan: dict[str, list[Term]] = {}
        self._radicands: dict[Term, Term] = {}  # of the roots that are lengths

    def note_replacing_nan(self, name: str, values: Iterable[Any]) -> None:
        terms = (value.term for value in values if isinstance(value, Symbol))
        self.replacing_nan.setdefault(name, []).extend(terms)

    def refuse(self, cause: str) -> NoReturn:
        self.refusal = TraceError(cause)
        raise self.refusal

    def term(self, value: Any) -> Term:
        if _is_complex(value):
            self.refuse("it gives a complex value where a real one is needed; use abs or .real")
        if isinstance(value, Symbol):
            return self._parts(value).real
        if isinstance(value, Fraction):
            return value.numerator if value.denominator == 1 else value
        if isinstance(value, bool | np.bool_):
            return int(value)
        if not isinstance(value, numbers.Real | Decimal):
            self.refuse(f"it gives a value of type {type(value).__name__} where a number is needed")
        if not isinstance(value, int) and not math.isfinite(value):
            self.refuse(f"it uses the number {value}")
        written = as_written(value)
        assert not isinstance(written, str)
        return to_exact(written)

    def _parts(self, value: Any) -> Complex:
        if not isinstance(value, Symbol):
            parts = (value.real, value.imag) if _is_complex(value) else (value, 0)
            return Complex(*map(self.term, parts))
        if value.recorder is not self:
            self.refuse("it uses a value that was kept from an earlier call")
        return Complex(value.term, value.imaginary or 0)

    def call(self, name: str, *values: Any) -> "Symbol":
        """One of the elementwise functions, by NumPy's name."""
        if len(self.graph.nodes) > MAX_TERMS:
            self.refuse(f"it makes more than {MAX_TERMS:,} operations")
        if not any(map(_is_complex, values)):
            result = self._call_real(name, values)
        elif name not in COMPLEX_FUNCTIONS:
            self.refuse(f"np.{name} of a complex value is not supported")
        elif isinstance(
            found := COMPLEX_FUNCTIONS[name](self.graph, *map(self._parts, values)), Complex
        ):
            return Symbol(self, *found)
        else:
            result = found
        is_length = name == "hypot" or (name == "absolute" and _is_complex(values[0]))
        if is_length and isinstance(result, Node) and result.op is Op.SQRT:
            self._radicands[result] = result.left
        return Symbol(self, result)

    def length(self, sum_of_squares: Any) -> "Symbol":
        """Its root, whose square is then the sum again."""
        root = self.call("sqrt", sum_of_squares)
        self._radicands[root.term] = self.term(sum_of_squares)
        return root

    def _call_real(self, name: str, values: tuple[Any, ...]) -> Term:
        if name in ("clip", "minimum", "maximum"):
            name, values = _without_open_ends(name, values)
        terms = list(map(self.term, values))
        if name in _BITWISE and not all(map(is_condition, terms)):
            self.refuse("it uses &, | or ~ on something other than a comparison")
        name = _BITWISE.get(name, name)
        if name in REPLACING_NAN or (name == "where" and not is_condition(terms[0])):
            self.note_replacing_nan(name, values[:1] if name == "where" else values)
        is_squared = name == "square" or (name == "power" and terms[1] == 2)
        if is_squared and type(terms[0]) is Node and terms[0] in self._radicands:
            return self._radicands[terms[0]]
        return REAL_FUNCTIONS[name](self.graph, *terms)


def _is_complex(value: Any) -> bool:
    if isinstance(value, Symbol):
        return value.imaginary is not None
    return isinstance(value, complex | np.complexfloating)


def _without_open_ends(name: str, values: tuple[Any, ...]) -> tuple[str, tuple[Any, ...]]:
    """An infinite limit holds nothing back."""

    def is_open(value: Any, end: float) -> bool:
        return isinstance(value, float) and value == end

    if name == "clip" and is_open(values[1], -math.inf):
        name, values = "minimum", values[::2]
    elif name == "clip" and is_open(values[2], math.inf):
        name, values = "maximum", values[:2]
    far = {"minimum": math.inf, "maximum": -math.inf}.get(name, math.nan)
    kept = tuple(each for each in values if not is_open(each, far))
    return ("positive", kept) if len(kept) == 1 else (name, values)


def _unary(name: str) -> Callable[["Symbol"], "Symbol"]:
    return lambda self: self.recorder.call(name, self)


def _binary(name: str, reflected: bool = False) -> Callable[["Symbol", Any], Any]:
    def method(self: "Symbol", other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return self.recorder.call(name, *((other, self) if reflected else (self, other)))

    return method


def _refusing(cause: str) -> Callable[..., Any]:
    return lambda self, *_: self.recorder.refuse(cause)


class Symbol:
    """A value that depends on the variables."""

    __slots__ = ("imaginary", "recorder", "term")

    def __init__(self, recorder: Recorder, term: Term, imaginary: Term | None = None) -> None:
        self.recorder, self.term, self.imaginary = recorder, term, imaginary

    __add__ = __radd__ = _binary("add")
    __mul__ = __rmul__ = _binary("multiply")
    __sub__, __rsub__ = _binary("subtract"), _binary("subtract", reflected=True)
    __truediv__, __rtruediv__ = _binary("divide"), _binary("divide", reflected=True)
    __pow__, __rpow__ = _binary("power"), _binary("power", reflected=True)
    __neg__, __pos__, __abs__ = _unary("negative"), _unary("positive"), _unary("absolute")
    __floor__, __ceil__, __trunc__ = _unary("floor"), _unary("ceil"), _unary("trunc")
    __lt__, __le__, __eq__ = _binary("less"), _binary("less_equal"), _binary("equal")
    __gt__, __ge__, __ne__ = _binary("greater"), _binary("greater_equal"), _binary("not_equal")
    __and__ = __rand__ = _binary("bitwise_and")
    __or__ = __ror__ = _binary("bitwise_or")
    __invert__, conj = _unary("invert"), _unary("conjugate")
    real, imag = property(_unary("real")), property(_unary("imag"))
    __bool__ = _refusing(_BRANCHES)
    __float__ = __int__ = __index__ = __complex__ = _refusing(_CONVERTS)
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __round__ = _refusing(
        "it rounds a variable or takes a remainder. Write that with np.floor"
    )

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(self.recorder, ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        return _apply_function(self.recorder, function, inputs, options)

    def __getattr__(self, name: str) -> Any:
        """On a plain array of objects, NumPy calls the method that is named as the ufunc."""
        if name not in REAL_FUNCTIONS:
            raise AttributeError(f"a traced number has no attribute {name!r}")
        return functools.partial(self.recorder.call, name, self)


class SymbolArray(np.ndarray):
    """An array of symbols and numbers on which all supported ufuncs work."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(_recorder_in(self, *inputs), ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        return _apply_function(_recorder_in(self, *inputs), function, inputs, options)

    real: Any = property(lambda self: _each(lambda item: item.real, self))
    imag: Any = property(lambda self: _each(lambda item: item.imag, self))


def _as_objects(value: Any) -> np.ndarray:
    """A plain array, so that NumPy does not hand the call back to us."""
    return np.asarray(value, dtype=object).view(np.ndarray)


def _as_symbols(result: Any) -> Any:
    is_of_objects = isinstance(result, np.ndarray) and result.dtype == object
    return result.view(SymbolArray) if is_of_objects else result


def _each(function: Callable[..., Any], *arrays: Any) -> Any:
    return _as_symbols(np.frompyfunc(function, len(arrays), 1)(*map(_as_objects, arrays)))


def _recorder_in(*values: Any) -> Recorder | None:
    arrays = (_as_objects(each) for each in values if isinstance(each, SymbolArray | Symbol))
    items = (item for array in arrays for item in array.flat)
    return next((item.recorder for item in items if isinstance(item, Symbol)), None)


def _full_name(ufunc: np.ufunc) -> str:
    for prefix, module in (("np", np), ("scipy.special", sys.modules.get("scipy.special"))):
        for name in (ufunc.__name__, *dir(module)):
            if vars(module or object).get(name) is ufunc:
                return f"{prefix}.{name}"
    return ufunc.__name__


def _apply_ufunc(
    recorder: Recorder | None, ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]
) -> Any:
    name = ufunc.__name__
    if recorder and name not in ("add", "multiply", "matmul", "vecdot"):
        if name not in REAL_FUNCTIONS and name not in _BITWISE:
            recorder.refuse(f"{_full_name(ufunc)} is not supported")
        ufunc = np.frompyfunc(functools.partial(recorder.call, name), ufunc.nin, 1, identity=None)
    if "out" in options:
        if recorder and any(array.dtype != object for array in options["out"]):
            recorder.refuse(_CONVERTS)
        options["out"] = tuple(array.view(np.ndarray) for array in options["out"])
    kind = np.dtype(options.pop("dtype", None)).kind
    if recorder and kind in "biu" and not name.startswith("logical"):
        recorder.refuse(_CONVERTS)
    return _as_symbols(getattr(ufunc, method)(*map(_as_objects, inputs), **options))


def _apply_function(recorder: Recorder | None, function: Any, inputs: Any, options: Any) -> Any:
    """Most of NumPy's other functions work on arrays of objects as they are."""
    name = function.__name__
    if recorder and function is np.nan_to_num:
        recorder.note_replacing_nan(name, _as_objects(inputs[0] if inputs else options["x"]).flat)
    elif recorder and function in (np.sinc, np.angle, np.where) and not options:
        if len(inputs) == (3 if function is np.where else 1):
            return _each(functools.partial(recorder.call, name), *inputs)
    elif function is np.clip and isinstance(inputs[0], Symbol):
        return np.clip(_as_symbols(_as_objects(inputs[:1])), *inputs[1:], **options)[0]
    elif recorder and function is np.interp:
        return _interpolate(recorder, *inputs, **options)
    elif recorder and function is np.linalg.norm:
        return _norm(recorder, *inputs, **options)
    return _as_symbols(function._implementation(*inputs, **options))


def _interpolate(recorder: Recorder, x: Any, xp: Any, fp: Any) -> Any:
    table = [list(map(recorder.term, _as_objects(each))) for each in (xp, fp)]

    def at(place: Any) -> Symbol:
        return Symbol(recorder, derived.interp(recorder.graph, recorder.term(place), *table))

    return _each(at, x)


def _norm(
    recorder: Recorder, x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False
) -> Any:
    sizes = _each(lambda each: recorder.call("absolute", each), x)
    is_of_matrices = isinstance(axis, tuple) or (axis is None and np.ndim(sizes) > 1)
    if ord not in (None, "fro") and (is_of_matrices or not ord > 0):
        recorder.refuse(f"np.linalg.norm with ord={ord!r} is not supported here")
    if ord == math.inf:
        return np.max(sizes, axis, keepdims=keepdims)
    if ord not in (None, "fro", 2):
        return np.sum(sizes**ord, axis, keepdims=keepdims) ** (1 / Fraction(ord))
    signed = _each(lambda each, size: size if _is_complex(each) else each, x, sizes)
    return _each(recorder.length, np.sum(signed**2, axis, keepdims=keepdims))


def trace(function: Callable[[Any], Any], graph: Graph) -> Trace:
    """Calls `function` once, on an array of the graph's variables."""
    recorder = Recorder(graph)
    symbols = np.empty(len(graph.variables), dtype=object)
    symbols[:] = [Symbol(recorder, node) for node in graph.variables]
    try:
        value = function(symbols.view(SymbolArray))
    except TraceError:
        raise
    except IndexError as error:
        if "must be of integer" not in str(error):
            raise
        raise TraceError("it selects elements by a comparison. Use np.where") from error
    except (TypeError, ValueError, AttributeError) as error:
        raise recorder.refusal or TraceError(f"{type(error).__name__}: {error}") from error
    if recorder.refusal:
        raise recorder.refusal
    is_many = isinstance(value, np.ndarray | list | tuple)
    terms = [recorder.term(each) for each in (_as_objects(value).flat if is_many else [value])]
    return Trace(terms, recorder.replacing_nan)
