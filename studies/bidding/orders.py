"""A day's bids as an exchange's orders."""

import numpy as np
import pandas as pd

from ...clearing.plant import window
from ...clearing.pool import Competition, Round
from ...data.curve import Curve
from ...data.outlook import Outlook
from ..loop.auctions.pool import as_shown

# Orders that take any price stand at these limits, which widen if the market goes past them.
_FLOOR, _CAP = -500.0, 4000.0
_COLUMNS = ["period", "side", "price", "end_price", "volume", "participant"]


def order_table(
    expected: Outlook, cleared: Round, competition: Competition, before_midnight: np.ndarray | None
) -> pd.DataFrame:
    """Everyone's orders, and the demand line as a purchase by no participant.

    Ramps and energy budgets enter as they bind on the expected day, so the book clears like it.
    """
    now = expected.rounds[0]
    floor = min(_FLOOR, np.floor(cleared.price.min()) - 1)
    cap = max(_CAP, np.ceil(now.intercept.max()))
    rows, withheld = [], np.isnan(as_shown(cleared.bids, now, competition))
    for i, producer in enumerate(now.producers):
        previous = [None if before_midnight is None else before_midnight[i], *cleared.thermal[i]]
        for t, time in enumerate(expected.times):
            if competition == "cournot":
                offers = [(floor, np.nan, cleared.output[i, t])]
            else:
                low, high = window(producer, previous[t], now.hours)
                start, slope = producer.linear_cost + cleared.restraint[i, t], cleared.bids[i, t]
                high = low if withheld[i, t] else min(high, (cap - start) / slope)
                spare = now.wind[i, t] * producer.curtail
                offers = [
                    (floor, np.nan, low + now.wind[i, t] - spare),
                    (0.0, np.nan, spare),
                    (start + slope * low, min(start + slope * high, cap), high - low),
                ]
            # An idle period keeps an empty order, so that the book still has the whole day.
            offers = [offer for offer in offers if offer[-1] > 0] or [(floor, np.nan, 0.0)]
            rows += [(time, "sell", *offer, producer.name) for offer in offers]
    for time, intercept, slope in zip(expected.times, now.intercept, now.slope, strict=True):
        rows.append((time, "buy", intercept, floor, (intercept - floor) / slope, ""))
    orders = pd.DataFrame(rows, columns=_COLUMNS)
    return orders.sort_values("period", kind="stable", ignore_index=True)


def offer_curves(orders: pd.DataFrame) -> list[list[dict[str, float]]]:
    """For each period, the corners of all these sales together: both price and MW rise."""
    curves = []
    for _, rows in orders.groupby("period", sort=False):
        columns = rows["price"], rows["end_price"].fillna(rows["price"]), rows["volume"]
        curve = Curve.of(np.zeros(1), *(column.to_numpy(float)[None] for column in columns))
        corners = list(
            dict.fromkeys(zip(curve.prices[0].tolist(), curve.volumes[0].tolist(), strict=True))
        )
        if corners[1:] and corners[0][0] == corners[1][0] <= _FLOOR:
            del corners[0]  # no price is lower, so the curve starts with what is sold at any
        curves.append([{"price": price, "quantity": volume} for price, volume in corners])
    return curves
