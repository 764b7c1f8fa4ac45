"""Describe a market, and read its data from files."""

from .bid_curves.points import BidPoints, read_bid_points
from .errors import InputError
from .grid import Case, Line, Link, Load, Network, Offer, Storage, read_case
from .markets.demand import Demand
from .markets.exchange import Exchange
from .markets.fit import Fit
from .markets.history import History
from .markets.imbalance import Imbalance
from .markets.market import Market
from .orders import OrderBook, curve_orders, read_order_book
from .periods.outlook import Outlook
from .plant_tables import read_producers, read_storage
from .plants.fuel import Fuel
from .plants.producer import Producer
from .plants.synthetic_wind import SyntheticWind
from .reading import SeriesFile, read_series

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
