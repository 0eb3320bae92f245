"""Turns a Python function into a formula, by calling it on symbols that record what is done."""

import functools
import math
import numbers
import operator
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

import numpy as np

from infimum.model.graph import Graph, Term
from infimum.model.limits import MAX_TERMS
from infimum.model.numbers import as_written, to_exact
from infimum.operators.table import UFUNCS, Op


class TraceError(TypeError):
    """A function does something that a formula cannot."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"the function cannot be traced: {cause}")


_BRANCHES = (
    "it compares or branches on a variable. Use np.minimum, np.maximum and abs in place of "
    "'if', min() and max()"
)
_CONVERTS = (
    "it turns a variable into a plain number, as the math module, float() and storing into a "
    "float array do. Use NumPy's functions, such as np.sin, and build arrays from lists"
)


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

    def note_replacing_nan(self, name: str, values: Iterable[Any]) -> None:
        terms = (value.term for value in values if isinstance(value, Symbol))
        self.replacing_nan.setdefault(name, []).extend(terms)

    def refuse(self, cause: str) -> NoReturn:
        self.refusal = TraceError(cause)
        raise self.refusal

    def term(self, value: Any) -> Term:
        if isinstance(value, Symbol):
            if value.recorder is not self:
                self.refuse("it uses a value that was kept from an earlier call")
            return value.term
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

    def apply(self, op: Op, left: Any, right: Any = 0) -> "Symbol":
        if len(self.graph.nodes) > MAX_TERMS:
            self.refuse(f"it makes more than {MAX_TERMS:,} operations")
        return Symbol(self, self.graph.apply(op, self.term(left), self.term(right)))


def _unary(op: Op) -> Callable[["Symbol"], "Symbol"]:
    return lambda self: self.recorder.apply(op, self)


def _binary(op: Op, reflected: bool = False) -> Callable[["Symbol", Any], Any]:
    def method(self: "Symbol", other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        return self.recorder.apply(op, *((other, self) if reflected else (self, other)))

    return method


def _refusing(cause: str) -> Callable[..., Any]:
    return lambda self, *_: self.recorder.refuse(cause)


class Symbol:
    """A value that depends on the variables."""

    __slots__ = ("recorder", "term")

    def __init__(self, recorder: Recorder, term: Term) -> None:
        self.recorder, self.term = recorder, term

    __add__ = __radd__ = _binary(Op.ADD)
    __mul__ = __rmul__ = _binary(Op.MUL)
    __sub__, __rsub__ = _binary(Op.SUB), _binary(Op.SUB, reflected=True)
    __truediv__, __rtruediv__ = _binary(Op.DIV), _binary(Op.DIV, reflected=True)
    __pow__, __rpow__ = _binary(Op.POWER), _binary(Op.POWER, reflected=True)
    __neg__, __abs__ = _unary(Op.NEG), _unary(Op.ABS)
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __bool__ = _refusing(_BRANCHES)
    __float__ = __int__ = __index__ = __complex__ = _refusing(_CONVERTS)
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __round__ = __floor__ = __ceil__ = (
        _refusing("it rounds a variable or takes a remainder, which is not continuous")
    )

    def __pos__(self) -> "Symbol":
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(self.recorder, ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        _note_nan_to_num(function, inputs, options)
        return function._implementation(*inputs, **options)

    def __getattr__(self, name: str) -> Any:
        """On a plain array of objects, NumPy calls the method that is named as the ufunc."""
        if name not in _UFUNCS:
            raise AttributeError(f"a traced number has no attribute {name!r}")
        return functools.partial(_elementwise(self.recorder, name), self)


class SymbolArray(np.ndarray):
    """An array of symbols and numbers on which all supported ufuncs work."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        symbols = (item for item in self.view(np.ndarray).flat if isinstance(item, Symbol))
        symbol = next(symbols, None)
        return _apply_ufunc(
            symbol.recorder if symbol is not None else None, ufunc, method, inputs, options
        )

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        _note_nan_to_num(function, inputs, options)
        return super().__array_function__(function, (SymbolArray,), inputs, options)


def _note_nan_to_num(function: Any, inputs: Any, options: dict[str, Any]) -> None:
    """NumPy returns an array of objects as it is."""
    if function is np.nan_to_num:
        for item in _as_objects(inputs[0] if inputs else options["x"]).flat:
            if isinstance(item, Symbol):
                item.recorder.note_replacing_nan("nan_to_num", [item])


def _replacing_nan(name: str, op: Op) -> Callable[[Symbol, Symbol], Symbol]:
    def function(x: Symbol, y: Symbol) -> Symbol:
        x.recorder.note_replacing_nan(name, (x, y))
        return x.recorder.apply(op, x, y)

    return function


def _pi(x: Symbol) -> Symbol:
    return Symbol(x.recorder, x.recorder.graph.pi)


_UFUNCS: dict[str, Callable[..., Symbol]] = {
    **{name: _binary(op) if op.is_binary else _unary(op) for name, op in UFUNCS.items()},
    **dict.fromkeys(("power", "float_power"), operator.pow),
    **dict.fromkeys(("positive", "conjugate"), operator.pos),
    **dict.fromkeys(("deg2rad", "radians"), lambda x: x * _pi(x) / 180),
    **dict.fromkeys(("rad2deg", "degrees"), lambda x: x * 180 / _pi(x)),
    "fmin": _replacing_nan("fmin", Op.MIN),
    "fmax": _replacing_nan("fmax", Op.MAX),
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "exp2": lambda x: 2**x,
    "expm1": lambda x: x.exp() - 1,
    "log1p": lambda x: (1 + x).log(),
    "log2": lambda x: x.log() / x.recorder.apply(Op.LOG, 2),
    "logaddexp": lambda x, y: (x.exp() + y.exp()).log(),
    "hypot": lambda x, y: (x**2 + y**2).sqrt(),
    "arccosh": lambda x: (x + (x**2 - 1).sqrt()).log(),
    "arctanh": lambda x: ((1 + x) / (1 - x)).log() / 2,
    "clip": lambda x, low, high: x.maximum(low).minimum(high),
}


def _elementwise(recorder: Recorder, name: str) -> Callable[..., Symbol]:
    return lambda *values: _UFUNCS[name](*(Symbol(recorder, recorder.term(v)) for v in values))


def _as_objects(value: Any) -> np.ndarray:
    """A plain array, so that NumPy does not hand the call back to us."""
    return np.asarray(value, dtype=object).view(np.ndarray)


def _apply_ufunc(
    recorder: Recorder | None, ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]
) -> Any:
    name = ufunc.__name__
    if recorder and name not in ("add", "multiply", "matmul", "vecdot"):
        if name.startswith(("less", "greater", "equal", "not_equal", "sign", "heaviside")):
            recorder.refuse(_BRANCHES)
        if name not in _UFUNCS:
            recorder.refuse(f"np.{name} is not supported")
        function = _elementwise(recorder, name)
        ufunc = np.frompyfunc(function, ufunc.nin, 1, identity=None)
    if "out" in options:
        if recorder and any(array.dtype != object for array in options["out"]):
            recorder.refuse(_CONVERTS)
        options["out"] = tuple(array.view(np.ndarray) for array in options["out"])
    kind = np.dtype(options.pop("dtype", None)).kind
    if recorder and kind in "biu":
        recorder.refuse(_CONVERTS)
    result = getattr(ufunc, method)(*map(_as_objects, inputs), **options)
    return result.view(SymbolArray) if isinstance(result, np.ndarray) else result


def trace(function: Callable[[Any], Any], graph: Graph) -> Trace:
    """Calls `function` once, on an array of the graph's variables."""
    recorder = Recorder(graph)
    symbols = np.empty(len(graph.variables), dtype=object)
    symbols[:] = [Symbol(recorder, node) for node in graph.variables]
    try:
        value = function(symbols.view(SymbolArray))
    except TraceError:
        raise
    except (TypeError, ValueError, AttributeError) as error:
        raise recorder.refusal or TraceError(f"{type(error).__name__}: {error}") from error
    if recorder.refusal:
        raise recorder.refusal
    is_many = isinstance(value, np.ndarray | list | tuple)
    terms = [recorder.term(each) for each in (_as_objects(value).flat if is_many else [value])]
    return Trace(terms, recorder.replacing_nan)
