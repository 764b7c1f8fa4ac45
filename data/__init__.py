"""Describe a market, and read its data from files."""

from .bid_points import BidPoints, read_bid_points
from .demand import Demand
from .errors import InputError
from .exchange import Exchange
from .fit import Fit
from .fuel import Fuel
from .grid import Case, Line, Link, Load, Network, Offer, Storage, read_case
from .history import History
from .imbalance import Imbalance
from .market import Market
from .orders import OrderBook, curve_orders, read_order_book
from .outlook import Outlook
from .producer import Producer
from .reading import SeriesFile, read_series
from .synthetic import SyntheticWind
from .units import read_producers, read_storage

__all__ = [
    "BidPoints",
    "Case",
    "Demand",
    "Exchange",
    "Fit",
    "Fuel",
    "History",
    "Imbalance",
    "InputError",
    "Line",
    "Link",
    "Load",
    "Market",
    "Network",
    "Offer",
    "OrderBook",
    "Outlook",
    "Producer",
    "SeriesFile",
    "Storage",
    "SyntheticWind",
    "curve_orders",
    "read_bid_points",
    "read_case",
    "read_order_book",
    "read_producers",
    "read_series",
    "read_storage",
]
