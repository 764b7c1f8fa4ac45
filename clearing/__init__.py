"""Bids in; prices, dispatch and payments out."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .auction.result import OrderBookResult, clear_order_book
    from .checker import check
    from .network_model import NetworkModel, clear_network
    from .network_result import NetworkResult
    from .power_flow import shift_factors
    from .standard_form import StandardForm

# Each name is imported on first use, so that clearing a pool does not wait for CVXPY to load.
_MODULES = {
    "NetworkModel": "network_model",
    "NetworkResult": "network_result",
    "OrderBookResult": "auction.result",
    "StandardForm": "standard_form",
    "check": "checker",
    "clear_network": "network_model",
    "clear_order_book": "auction.result",
    "shift_factors": "power_flow",
}

__all__ = [
    "NetworkModel",
    "NetworkResult",
    "OrderBookResult",
    "StandardForm",
    "check",
    "clear_network",
    "clear_order_book",
    "shift_factors",
]


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
