"""A forward market of risk-averse generators and retailers, ahead of a spot market."""

from .equilibrium import ForwardEquilibrium, forward_equilibrium
from .market import ForwardMarket, Generator, Retailer
from .model import forward_model

__all__ = [
    "ForwardEquilibrium",
    "ForwardMarket",
    "Generator",
    "Retailer",
    "forward_equilibrium",
    "forward_model",
]
