"""Solve a model or a function, and say how sure the answer is."""

from . import plugin as plugin  # registers the bridge with Pyomo
from .executable import IpoptExecutable
from .ipopt import Ipopt
from .search import Spsa
from .status import SolveError, Status

__all__ = ["Ipopt", "IpoptExecutable", "SolveError", "Spsa", "Status"]
