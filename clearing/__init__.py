"""Bids in; prices, dispatch and payments out."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .auction.result import OrderBookResult, clear_order_book
    from .checker import check
    from .network_model import NetworkModel, clear_network
    from .network_result import NetworkResult
    from .pool import Round, clear_pool
    from .pool_model import PoolModel
    from .power_flow import shift_factors
    from .standard_form import StandardForm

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
        "auction.result": ["OrderBookResult", "clear_order_book"],
        "checker": ["check"],
        "network_model": ["NetworkModel", "clear_network"],
        "network_result": ["NetworkResult"],
        "pool": ["Round", "clear_pool"],
        "pool_model": ["PoolModel"],
        "power_flow": ["shift_factors"],
        "standard_form": ["StandardForm"],
    },
)
