"""Static equilibria, to hold a simulated or an observed market against."""

from .planning.equilibria.result import Equilibrium
from .problems.equilibrium import equilibrium, equilibrium_model

__all__ = ["Equilibrium", "equilibrium", "equilibrium_model"]
