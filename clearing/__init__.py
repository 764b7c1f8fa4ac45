"""Bids in; prices, dispatch and payments out."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .checker import check
    from .network.model import NetworkModel, clear_network
    from .network.power_flow import shift_factors
    from .network.result import NetworkResult
    from .network.standard_form import StandardForm
    from .order_book.result import OrderBookResult, clear_order_book
    from .pool import Round, clear_pool
    from .pool_model import PoolModel

__all__ = [
    "NetworkModel",
    "NetworkResult",
    "OrderBookResult",
    "PoolModel",
    "Round",
    "StandardForm",
    "check",
    "clear_network",
    "clear_order_book",
    "clear_pool",
    "shift_factors",
]

# Each name is imported on first use, so that clearing a pool does not wait for CVXPY to load.
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "order_book.result": ["OrderBookResult", "clear_order_book"],
        "checker": ["check"],
        "network.model": ["NetworkModel", "clear_network"],
        "network.result": ["NetworkResult"],
        "pool": ["Round", "clear_pool"],
        "pool_model": ["PoolModel"],
        "network.power_flow": ["shift_factors"],
        "network.standard_form": ["StandardForm"],
    },
)
