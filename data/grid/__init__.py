"""Grids, and the offers, loads and storage on them."""

from ..plants.storage import Storage
from .case import Case
from .case_file import read_case
from .network import Line, Link, Network
from .participants import Load, Offer

__all__ = [
    "Case",
    "Line",
    "Link",
    "Load",
    "Network",
    "Offer",
    "Storage",
    "read_case",
]
