"""Who could raise the price, who does, what it costs, and what a merger would change."""

from .analysis import MarketPower, market_power
from .grid import residual_supply
from .indices import hhi
from .mergers import Merger, merger

__all__ = ["MarketPower", "Merger", "hhi", "market_power", "merger", "residual_supply"]
