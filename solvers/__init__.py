"""Solve a model or a function, and say how sure the answer is."""

from typing import TYPE_CHECKING

import lazy_loader

from . import plugin as plugin  # registers the bridge with Pyomo
from .derivative_free.search import Spsa
from .executable import IpoptExecutable
from .ipopt import Ipopt
from .status import SolveError, Status

if TYPE_CHECKING:
    from .printing import as_latex, as_text

__all__ = ["Ipopt", "IpoptExecutable", "SolveError", "Spsa", "Status", "as_latex", "as_text"]

__getattr__, _, _ = lazy_loader.attach(__name__, submod_attrs={"printing": ["as_latex", "as_text"]})
