"""Turn a bid curve, as an exchange's bid form has it, into orders."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError


def curve_orders(prices: Sequence[float], volumes: Sequence[float], **columns: Any) -> pd.DataFrame:
    """The orders that trade `volumes` at `prices`, linearly in between.

    Purchases are positive and sales negative, as on Nord Pool's form. The first and the last
    price stand for the market's limits. `columns`, such as `period=1`, are set on every order.
    """
    if len(prices) != len(volumes) or len(prices) < 2:
        raise InputError("a curve needs two or more prices, and a volume for each")
    if not ((np.diff(prices) >= 0).all() and (np.diff(volumes) <= 0).all()):
        raise InputError("along a curve, prices must not fall and net purchases must not rise")
    rows = [
        ("sell", prices[0], np.nan, -volumes[0]),
        ("buy", prices[-1], np.nan, volumes[-1]),
    ]
    for (low, more), (high, less) in pairwise(zip(prices, volumes, strict=True)):
        if more > less:
            turn = np.interp(0, [less, more], [high, low])  # where buying gives way to selling
            rows.append(("buy", turn, low, more - max(less, 0)))
            rows.append(("sell", turn, high, min(more, 0) - less))
    orders = pd.DataFrame(rows, columns=["side", "price", "end_price", "volume"])
    return orders[orders.volume > 0].reset_index(drop=True).assign(**columns)
