"""Static equilibria, to hold a simulated or an observed market against."""

from .concepts import equilibrium, equilibrium_model
from .result import Equilibrium

__all__ = ["Equilibrium", "equilibrium", "equilibrium_model"]
