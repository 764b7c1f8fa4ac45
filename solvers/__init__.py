"""Solve a model or a function, and say how sure the answer is."""

from .executable import IpoptExecutable
from .ipopt import Ipopt
from .riccati import LinearQuadratic
from .search import Spsa
from .status import SolveError, Status

__all__ = ["Ipopt", "IpoptExecutable", "LinearQuadratic", "SolveError", "Spsa", "Status"]
