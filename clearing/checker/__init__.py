"""Check a cleared market from its tables alone, without the model or the solver that made it."""

import pandas as pd

from ...data.errors import InputError
from ..network.result import NetworkResult
from ..order_book.result import OrderBookResult
from .cases import case_faults
from .orders import order_faults


def check(result: NetworkResult | OrderBookResult, *, tolerance: float = 1e-5) -> pd.DataFrame:
    """A row for each broken rule, so an empty table means that all is well.

    The rules are "balance", "limit", "on or off", "one way" (a store does not charge and discharge
    at once), "power flow", "content" (nobody would rather trade otherwise at its price, the grid
    included, though a block may be rejected and on/off decisions stand) and "payments".
    `tolerance` is relative to the largest power, price or payment in the result.
    """
    if isinstance(result, NetworkResult):
        faults = case_faults(result, tolerance)
    elif isinstance(result, OrderBookResult):
        faults = order_faults(result, tolerance)
    else:
        kind = type(result).__name__
        raise InputError(f"should be a NetworkResult or an OrderBookResult, not {kind}", "result")
    return pd.DataFrame(faults, columns=["rule", "period", "element", "error"])
