"""Check a cleared market from its tables alone, without the model or the solver that made it."""

import pandas as pd

from ...data.errors import InputError
from ..network.result import NetworkResult
from ..order_book.result import OrderBookResult
from .cases import case_faults
from .orders import order_faults


def check(result: NetworkResult | OrderBookResult, *, tolerance: float = 1e-5) -> pd.DataFrame:
    """Audit the result of a network or an order book, from its tables alone.

    The answer has a row for each fault, with its rule, period, element and size, so an empty table
    means that all is well. The rules are:

    - "balance": what each bus puts in leaves along its lines and links.
    - "limit": outputs, ramps, stores, orders, flows and prices are within their limits.
    - "on or off": each unit is wholly on or off, unless the model was relaxed, and keeps its
      minimum times.
    - "one way": no store charges and discharges at once, unless it is `simultaneous`.
    - "power flow": the flows on lines come from some set of voltage angles.
    - "content": at these prices, nobody could earn more by trading differently, and neither could
      the grid. A block order may still be rejected, and on/off decisions stand, as does a store's
      direction at a negative price. A binding constraint of your own breaks this rule.
    - "payments": buyers pay what sellers get plus the congestion rent, and starts and make-whole
      payments add up.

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
