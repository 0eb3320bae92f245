"""Infimum finds the global optimum of a nonlinear problem, and proves it."""

from importlib.metadata import version

from infimum.functions import minimize
from infimum.interval.scalar import Interval
from infimum.model.errors import InputError
from infimum.model.problem import Problem, Variable
from infimum.request import read
from infimum.results import Result
from infimum.settings import Rules, Settings
from infimum.solving import solve
from infimum.tracing import TraceError

__version__ = version("infimum")

__all__ = [
    "InputError",
    "Interval",
    "Problem",
    "Result",
    "Rules",
    "Settings",
    "TraceError",
    "Variable",
    "minimize",
    "read",
    "solve",
]
