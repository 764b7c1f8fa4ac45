"""A forward market of risk-averse generators and retailers, ahead of a spot market."""

from .equilibrium import ForwardEquilibrium, ForwardMarket, forward_equilibrium, forward_model
from .market import Generator, Retailer

__all__ = [
    "ForwardEquilibrium",
    "ForwardMarket",
    "Generator",
    "Retailer",
    "forward_equilibrium",
    "forward_model",
]
