"""Checks Infimum's certificates. It imports nothing of the solver, and computes with FLINT."""

from infimum_checker.checking import Verdict, check
from infimum_checker.errors import RejectedError, UnreadableError

__all__ = ["RejectedError", "UnreadableError", "Verdict", "check"]
