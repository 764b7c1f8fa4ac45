"""Describe a market, and read its data from files."""

from .demand import Demand
from .errors import InputError
from .imbalance import Imbalance
from .market import Market
from .outlook import Outlook
from .producer import Producer
from .reading import SeriesFile, read_series
from .synthetic import SyntheticWind

__all__ = [
    "Demand",
    "Imbalance",
    "InputError",
    "Market",
    "Outlook",
    "Producer",
    "SeriesFile",
    "SyntheticWind",
    "read_series",
]
