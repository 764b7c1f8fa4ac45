"""Turn a bid curve, as an exchange's bid form has it, into orders."""

from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError
from .columns import row_name


def curve_orders(prices: ArrayLike, volumes: ArrayLike, **columns: object) -> pd.DataFrame:
    """Turn the points of a bid form into a table of interpolated orders.

    The orders trade `volumes` at `prices`, and follow straight lines in between. Purchases are
    positive and sales negative, as on Nord Pool's form. The first and the last price stand for the
    market's limits. `columns` are set on every order, as in `curve_orders([0, 20, 22, 2000], [50,
    50, -10, -10], period=1, participant="A")`.
    """
    prices, volumes = (np.asarray(given) for given in curve_points(prices, volumes, "volume"))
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


def curve_points(prices: ArrayLike, amounts: ArrayLike, amount: str) -> tuple[pd.Series, pd.Series]:
    """Both as finite numbers that pair up. `amount` is what messages call the second."""
    across, up = _numbers(prices, "price"), _numbers(amounts, amount)
    if len(across) != len(up):
        raise InputError(f"has {len(up)} values for {len(across)} prices", amount)
    if len(across) < 2:
        raise InputError(f"a curve needs two or more points, not {len(across)}")
    return across, up


def _numbers(given: ArrayLike, field: str) -> pd.Series:
    try:
        cells = pd.Series(given)
        numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    except (TypeError, ValueError):
        raise InputError("should be one column of numbers", field) from None
    if (wrong := ~np.isfinite(numbers.to_numpy())).any():
        cell = cells.tolist()[wrong.argmax()]
        shown = "an empty cell" if pd.isna(cell) is True else repr(cell)[:60]
        raise InputError(
            f"{shown} in {row_name(cells, wrong.argmax())} is not a finite number", field
        )
    return numbers
