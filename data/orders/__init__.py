"""Order books: hourly, block and flexible orders, and the files they come in."""

from .book import OrderBook
from .curves import curve_orders
from .files import read_order_book

__all__ = ["OrderBook", "curve_orders", "read_order_book"]
