"""Tells our order of `minimize`'s arguments from SciPy's, and reads SciPy's options."""

import inspect
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from infimum.model.errors import InputError

# They tune SciPy's local methods, and mean nothing here.
_LOCAL_OPTIONS = frozenset({"disp", "maxiter", "maxfev", "maxfun", "ftol", "xtol", "gtol", "eps"})


def named_arguments(
    fun: Callable[..., Any], positional: tuple[Any, ...], given: dict[str, Any]
) -> tuple[Any, list[Any], Any, tuple[Any, ...]]:
    """The bounds, the constraints, the start, and the further arguments of `fun`."""
    is_scipys = (
        bool(positional)
        and given["x0"] is None
        and (given["bounds"] is not None or _is_a_point(positional[0]))
    )
    names = ("x0", "args") if is_scipys else ("bounds", "constraints")
    if len(positional) > len(names):
        raise TypeError(f"minimize takes fun, {' and '.join(names)} by position; name the rest")
    for name, value in zip(names, positional, strict=False):
        if given[name] is not None and not (isinstance(given[name], tuple) and not given[name]):
            raise TypeError(f"minimize got two values for {name!r}")
        given = given | {name: value}
    constraints, start, args = given["constraints"], given["x0"], given["args"]
    if not isinstance(constraints, Sequence):
        constraints = [] if constraints is None else [constraints]
    if not isinstance(args, tuple):
        args = tuple(args) if not is_scipys and _takes_each(fun, args) else (args,)
    start = [start] if isinstance(start, numbers.Real) else start
    return given["bounds"], list(constraints), start, args


def _is_a_point(value: Any) -> bool:
    is_listed = isinstance(value, list | tuple) or np.ndim(value) == 1
    return all(isinstance(each, numbers.Real) for each in (value if is_listed else [value]))


def _takes_each(fun: Callable[..., Any], args: Any) -> bool:
    try:
        inspect.signature(fun).bind(None, *args)
    except TypeError:
        return False
    except ValueError:  # it has no signature
        return np.iterable(args)
    return True


def settings_of(settings: dict[str, Any], tol: Any, options: Any) -> dict[str, Any]:
    if not isinstance(options, dict | None):
        raise InputError.at("options", "expected a dict of settings")
    own = {name: value for name, value in (options or {}).items() if name not in _LOCAL_OPTIONS}
    gaps = {} if tol is None else {"abs_tolerance": tol, "rel_tolerance": tol}
    return gaps | own | settings
