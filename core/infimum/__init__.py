"""Infimum finds the global optimum of a nonlinear problem, and proves it."""

from importlib.metadata import version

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
