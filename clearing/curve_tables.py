"""A market's supply and demand curves, in its periods of lowest, middle and highest price.

Each function gives a table of corner points: the period, the `curve`, `volume` (MW) and `price`.
Curves ignore the grid and ramps, and stop at twice the volume traded. The curve "cleared" is the
one point at which the market settled.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..data.periods.outlook import Conditions
from ..data.plants.plant import PerPeriod
from ..data.supply.curve import Curve, share
from ..data.supply.segments import Segments

if TYPE_CHECKING:
    from ..data.grid import Offer
    from .network.result import NetworkResult

Step = tuple[float, float, float]
"""The price at which it starts, its change in price per MW, and its MW, which may be infinite."""


class Side(NamedTuple):
    fixed: float
    """The MW that trade at any price."""
    steps: list[Step] | np.ndarray


def market_curves(
    now: Conditions,
    periods: pd.DataFrame,
    *,
    quantities: np.ndarray | None = None,
    lines: tuple[np.ndarray | float, np.ndarray] | None = None,
) -> pd.DataFrame:
    """Demand and marginal cost, for a table of `time`, `price` and `load`.

    Supply as bid is added from `quantities`, or from `lines`: how far each starts above the
    producer's linear cost, and its slope. All are shaped (producer, period).
    """
    supply = {}
    if lines is not None:
        raised, slopes, linear = np.broadcast_arrays(*lines, now.column("linear_cost"))
        supply["supply"] = now.with_columns(linear_cost=linear + raised, quadratic_cost=slopes)
    if not any(producer.has_own_cost for producer in now.producers):
        supply["marginal cost"] = now

    def sides(t: int) -> dict[str, Side]:
        bid = {} if quantities is None else {"supply": Side(quantities[:, t].sum(), [])}
        return {"demand": _demand(now, t), **bid} | {n: _plants(c, t) for n, c in supply.items()}

    return _curves(periods.set_index("time")["price"], periods["load"], sides)


def _plants(now: Conditions, t: int) -> Side:
    each = Segments.of(now.take(slice(t, t + 1)))
    steps = np.vstack([each.starts, share(each.ends - each.starts, each.sizes), each.sizes])
    return Side(each.must_run.sum(), steps.T)


def case_curves(result: "NetworkResult") -> pd.DataFrame:
    """Stores trade what they did, at any price."""
    case = result.case

    def sides(t: int) -> dict[str, Side]:
        least = sum(_at(offer.min_output, t) for offer in case.offers)
        offered = [step for offer in case.offers for step in _offer_steps(offer, t)]
        fixed = sum(_at(load.fixed, t) for load in case.all_loads)
        bids = [
            (_at(load.intercept, t), _at(load.slope, t), _at(load.max_elastic, t))
            for load in case.loads
            if load.intercept is not None
        ]
        demand = _with_shedding(fixed, bids, case.shedding_price)
        return {
            "demand": Side(demand.fixed + result.charge.iloc[t].sum(), demand.steps),
            "supply": Side(least + result.discharge.iloc[t].sum(), offered),
        }

    traded = result.consumption.sum(axis=1) + result.charge.sum(axis=1)
    return _curves(result.prices.mean(axis=1), traded, sides)


def book_curves(
    orders: pd.DataFrame,
    blocks: pd.DataFrame,
    prices: pd.DataFrame,
    bought: pd.DataFrame,
    sold: pd.DataFrame,
    zone: str | None = None,
) -> pd.DataFrame:
    """From the tables of an `OrderBookResult`, for all zones together or for one.

    What trades at any price starts a curve: accepted block orders, the least volumes of complex
    orders, and a zone's net imports (as supply) or exports (as demand). Rejected block and complex
    orders are left out. So a zone's curves cross at its own price.
    """
    from ..data.orders.columns import HOURLY

    traded = sold.sum(axis=1) if zone is None else np.maximum(bought[zone], sold[zone])
    active = blocks.index[blocks.accepted & (blocks["type"] == "complex")]

    def side(rows: pd.DataFrame, t: int, direction: int) -> Side:
        price = rows.zone.map(prices.iloc[t]).fillna(prices.iloc[t, 0])
        at_a_loss = (rows["type"] == "complex") & (direction * (rows.price - price) > 0)
        forced = rows.accepted.where(at_a_loss, 0.0)
        slope = (rows.end_price - rows.price).abs().fillna(0) / rows.volume
        fixed = traded.iloc[t] - (rows.accepted - forced).sum()
        return Side(fixed, np.column_stack([rows.price, slope, rows.volume - forced]))

    def sides(t: int) -> dict[str, Side]:
        rows = orders[orders.period == traded.index[t]]
        rows = rows[(rows["type"].isin(HOURLY) | rows["id"].isin(active)) & (rows.volume > 0)]
        rows = rows if zone is None else rows[rows.zone == zone]
        buys = rows.side == "buy"
        return {"demand": side(rows[buys], t, -1), "supply": side(rows[~buys], t, 1)}

    return _curves(prices.mean(axis=1) if zone is None else prices[zone], traded, sides)


def _curves(
    prices: pd.Series, traded: pd.Series, sides: Callable[[int], dict[str, Side]]
) -> pd.DataFrame:
    values = prices.to_numpy()
    ranked = np.argsort(values, kind="stable")[: max(1, np.isfinite(values).sum())]
    chosen = {np.nan_to_num(values[t]): t for t in ranked[[-1, len(ranked) // 2, 0]].tolist()}
    places, names, points = [], [], []
    for t in reversed(chosen.values()):
        curves, volume = sides(t), traded.iloc[t]
        reach = 2 * volume if volume > 0 else max(map(_extent, curves.values()))
        corners = {n: _corners(s, -1 if n == "demand" else 1, reach) for n, s in curves.items()}
        for name, each in (corners | {"cleared": np.array([[volume, values[t]]])}).items():
            places += [t] * len(each)
            names += [name] * len(each)
            points.append(each)
    volume, price = np.concatenate(points).T + 0.0
    columns = {"curve": names, "volume": volume, "price": price}
    return pd.DataFrame({prices.index.name: prices.index[places], **columns})


def _corners(side: Side, direction: int, reach: float) -> np.ndarray:
    """Rows of volume and price. A curve that is all fixed is one row without a price."""
    steps = np.reshape(side.steps, (-1, 3))
    start, slope, volume = steps[steps[:, 2] > 0].T
    room = reach - side.fixed
    if room <= 0 or not len(volume):
        return np.array([[side.fixed, np.nan]])
    low, volume = direction * start, np.minimum(volume, room)
    curve = Curve.of(np.array([side.fixed]), low[None], (low + slope * volume)[None], volume[None])
    volumes, prices = curve.volumes[0], curve.prices[0]
    if (past := volumes.searchsorted(reach)) < len(volumes):
        last = np.interp(reach, volumes[past - 1 : past + 1], prices[past - 1 : past + 1])
        volumes, prices = np.append(volumes[:past], reach), np.append(prices[:past], last)
    moves = np.append(True, (np.diff(volumes) != 0) | (np.diff(prices) != 0))
    return np.column_stack([volumes, direction * prices])[moves]


def _extent(side: Side) -> float:
    volumes = np.reshape(side.steps, (-1, 3))[:, 2]
    return max(1.0, side.fixed + volumes[np.isfinite(volumes)].sum())


def _demand(now: Conditions, t: int) -> Side:
    if (grid := now.grid) is None:
        fixed, cap = now.load_at(np.inf)[t], now.price_cap if np.isfinite(now.price_cap) else None
        line = now.intercept[t] - now.slope[t] * fixed, now.slope[t], np.inf
        return _with_shedding(fixed, [line] if now.has_line else [], cap)
    lines = zip(grid.intercept[:, t], grid.responsiveness[:, t], strict=True)
    bids = [(intercept, 1 / response, np.inf) for intercept, response in lines if response]
    return _with_shedding(grid.fixed[:, t].sum(), bids, grid.shedding_price)


def _with_shedding(fixed: float, bids: list[Step], price: float | None) -> Side:
    if price is None or fixed <= 0:
        return Side(fixed, bids)
    return Side(0.0, [(price, 0.0, fixed), *bids])


def _offer_steps(offer: "Offer", t: int) -> Iterator[Step]:
    start, most = _at(offer.min_output, t), _at(offer.max_output, t)
    linear, slope = _at(offer.linear_cost, t), _at(offer.quadratic_cost, t)
    for end, price in offer.steps or [(np.inf, 0.0)]:
        if (end := min(end, most)) > start:
            yield linear + price + slope * start, slope, end - start
            start = end


def _at(values: PerPeriod, t: int) -> float:
    return float(np.asarray(values)[t] if np.ndim(values) else values)
