"""Solve a model or a function, and say how sure the answer is."""

from .status import SolveError, Status

__all__ = ["SolveError", "Status"]
