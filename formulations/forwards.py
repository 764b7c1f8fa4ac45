"""A forward market of risk-averse generators and retailers, ahead of a spot market."""

from ..data.markets.forward_players import Generator, Retailer
from .problems.forward_market import (
    ForwardEquilibrium,
    ForwardMarket,
    forward_equilibrium,
    forward_model,
)

__all__ = [
    "ForwardEquilibrium",
    "ForwardMarket",
    "Generator",
    "Retailer",
    "forward_equilibrium",
    "forward_model",
]
