"""A day's bids as an exchange's orders."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ...clearing.fleet.held_market import HeldMarket
from ...clearing.merit_order import MeritOrder
from ...clearing.plant import window
from ...clearing.pool import Competition, Round
from ...data.periods.outlook import Outlook
from ...data.supply.curve import SLACK, Curve
from ..loop.auctions.pool import as_shown

# Orders that take any price stand at these limits, which widen if the market goes past them.
_FLOOR, _CAP = -500.0, 4000.0
_COLUMNS = ["period", "side", "price", "end_price", "volume", "participant"]
Offer = tuple[float, float, float]
"""A price, the end price or NaN, and a volume."""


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
                plant = producer.linear_cost, *window(producer, previous[t], now.hours)
                cost, low, high = (np.broadcast_to(each, now.slope.shape)[t] for each in plant)
                start, slope = cost + cleared.restraint[i, t], cleared.bids[i, t]
                high = low if withheld[i, t] else min(high, (cap - start) / slope)
                spare = now.wind[i, t] * producer.curtail
                offers = [
                    (floor, np.nan, low + now.wind[i, t] - spare),
                    (0.0, np.nan, spare),
                    (start + slope * low, min(start + slope * high, cap), high - low),
                ]
            rows += [(time, "sell", *offer, producer.name) for offer in _placed(offers, floor)]
    for time, intercept, slope in zip(expected.times, now.intercept, now.slope, strict=True):
        rows.append((time, "buy", intercept, floor, (intercept - floor) / slope, ""))
    return _book(rows)


def fleet_order_table(
    held: HeldMarket,
    order: MeritOrder,
    offers: Mapping[str, Curve],
    price: np.ndarray,
    times: pd.DatetimeIndex,
) -> pd.DataFrame:
    """The same by firm. Those without `offers` sell at cost, and stores trade at any price."""
    now, rows = held.actual, list[tuple[object, ...]]()
    floor, cap = now.price_floor, now.price_cap
    floor = floor if np.isfinite(floor) else min(_FLOOR, np.floor(price.min()) - 1)
    cap = cap if np.isfinite(cap) else max(_CAP, np.ceil(price.max()) + 1)
    at_cost = {firm: order.cost(firm) for firm, units in held.now.firms.items() if units}
    for firm, curve in (at_cost | dict(offers)).items():
        for time, sales in zip(times, _sales(curve, floor, cap), strict=True):
            rows += [(time, "sell", *offer, firm) for offer in sales]
    for store, stored in zip(now.storage, held.stored, strict=True):
        for time, volume in zip(times, stored, strict=True):
            side, limit = ("sell", floor) if volume > 0 else ("buy", cap)
            rows += [(time, side, limit, np.nan, abs(volume), store.name)] * int(
                abs(volume) > SLACK
            )
    fixed, most = now.load_at(cap), now.load_at(floor)
    for t, (time, start) in enumerate(zip(times, now.intercept - now.slope * fixed, strict=True)):
        bids = [(cap, np.nan, fixed[t]), (min(start, cap), floor, most[t] - fixed[t])]
        rows += [(time, "buy", *bid, "") for bid in _placed(bids, cap)]
    return _book(rows)


def _sales(curve: Curve, floor: float, cap: float) -> Iterator[list[Offer]]:
    """For each period, an order for each piece of the curve between two prices."""
    least, most = curve.volumes_at(floor)[1], curve.volumes_at(cap)[1]
    volumes = curve.volumes.clip(least[:, None], most[:, None])
    curve = Curve(curve.prices.clip(floor, cap), volumes).simplified()
    for prices, volumes in zip(curve.prices, curve.volumes, strict=True):
        ends = np.where(np.diff(prices) > 0, prices[1:], np.nan)
        pieces = zip(prices[:-1], ends, np.diff(volumes), strict=True)
        yield _placed([(floor, np.nan, volumes[0]), *(p for p in pieces if p[-1] > SLACK)], floor)


def _placed(offers: list[Offer], any_price: float) -> list[Offer]:
    """An idle period keeps an empty order, so that the book still has the whole day."""
    return [offer for offer in offers if offer[-1] > 0] or [(any_price, np.nan, 0.0)]


def _book(rows: Sequence[tuple[object, ...]]) -> pd.DataFrame:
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
