"""Infimum finds the global optimum of a nonlinear problem, and proves it."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from infimum.applications.conformations import conform
    from infimum.applications.locations import locate
    from infimum.functions import minimize
    from infimum.interval.scalar import Interval
    from infimum.local.evaluators import EvaluatorError
    from infimum.model.errors import InputError
    from infimum.model.problem import Problem, Variable
    from infimum.request import read
    from infimum.results import Result
    from infimum.settings import Rules, Settings
    from infimum.simplex.study import study_simplex
    from infimum.solving import solve
    from infimum.tracing import TraceError

__version__ = version("infimum")

__all__ = [
    "EvaluatorError",
    "InputError",
    "Interval",
    "Problem",
    "Result",
    "Rules",
    "Settings",
    "TraceError",
    "Variable",
    "conform",
    "locate",
    "minimize",
    "read",
    "solve",
    "study_simplex",
]

_HOMES = {
    "conform": "applications.conformations",
    "locate": "applications.locations",
    "minimize": "functions",
    "Interval": "interval.scalar",
    "EvaluatorError": "local.evaluators",
    "InputError": "model.errors",
    "Problem": "model.problem",
    "Variable": "model.problem",
    "read": "request",
    "Result": "results",
    "Rules": "settings",
    "Settings": "settings",
    "study_simplex": "simplex.study",
    "solve": "solving",
    "TraceError": "tracing",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that a process that solves nothing need not load Numba."""
    if name not in _HOMES:
        raise AttributeError(f"module 'infimum' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"infimum.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
