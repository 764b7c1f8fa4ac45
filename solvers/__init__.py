"""Solve a model or a function, and say how sure the answer is."""

from . import plugin as plugin  # registers the bridge with Pyomo
from .executable import IpoptExecutable
from .ipopt import Ipopt
from .printing import as_latex, as_text
from .search import Spsa
from .status import SolveError, Status

__all__ = ["Ipopt", "IpoptExecutable", "SolveError", "Spsa", "Status", "as_latex", "as_text"]
