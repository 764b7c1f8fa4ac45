"""The best that a firm can do alone, against the demand that is left to it."""

from dataclasses import dataclass

import numpy as np

from ...clearing.pool import demand, demand_price
from ...data.outlook import Conditions
from .curves import Curve
from .firms import Dispatch, Firms, MeritOrders

_TRIALS = np.linspace(0, 1, 17)
_NUDGES = (-1e-2, -1e-3, -1e-4, 1e-4, 1e-3, 1e-2)


@dataclass(frozen=True)
class Pieces:
    """Straight pieces of falling demand curves. Prices and quantities are shaped (end, piece)."""

    period: np.ndarray
    price: np.ndarray
    quantity: np.ndarray


class Unserved:
    """Demand less a supply curve, at each price where that bends."""

    def __init__(self, now: Conditions, supply: Curve, reach: np.ndarray) -> None:
        """It runs from more than `reach` MW down to less than none."""
        prices, supplied = supply.corners()
        lowest = np.minimum(prices[0], demand_price(now, supply.most + reach)) - 1
        highest = np.maximum(prices[-1], now.intercept) + 1
        self._prices = np.vstack([lowest, prices, highest])
        self._left = demand(now, self._prices) - np.vstack([supply.base, supplied, supply.most])

    def between(self, least: np.ndarray, most: np.ndarray) -> Pieces:
        upper, lower = self._left[:-1], self._left[1:]
        bend, period = np.nonzero((upper >= least) & (lower <= most) & (upper > lower))
        ends = np.array([bend, bend + 1]), period
        return Pieces(period, self._prices[ends], self._left[ends])


def best_point(cost: Curve, hedge: np.ndarray, pieces: Pieces) -> tuple[np.ndarray, np.ndarray]:
    """The quantity and price that maximise  price * (quantity - hedge) - cost  in each period.

    Profit is concave on each piece but not across them, so every piece is tried.
    """
    cost, hedge, (upper, lower) = cost.take(pieces.period), hedge[pieces.period], pieces.quantity
    slope = (pieces.price[1] - pieces.price[0]) / np.maximum(upper - lower, 1e-9)
    intercept = pieces.price[0] + slope * upper
    quantity = _best_on_line(cost, hedge, intercept, slope).clip(lower, upper)
    price = pieces.price[0] + slope * (upper - quantity)
    earned = price * (quantity - hedge) - cost.area(cost.supplying(quantity))
    earned[(upper < cost.base - 1e-9) | (lower > cost.most + 1e-9)] = -np.inf
    ranked = np.lexsort((-earned, pieces.period))
    best = ranked[np.unique(pieces.period[ranked], return_index=True)[1]]
    return quantity[best], price[best]


def gains(firms: Firms, outcome: Dispatch, alone: Dispatch) -> np.ndarray:
    """`alone` holds, for each firm's units, what happens when that firm alone deviates."""
    return firms.owns @ (alone.profit(firms.now) - outcome.profit(firms.now))


def along_conjectures(orders: MeritOrders, outcome: Dispatch, impact: np.ndarray) -> Dispatch:
    """Each firm's best quantity, if every further MW lowers the price by its `impact`."""
    firms = orders.firms
    intercepts = outcome.price[0] + impact * (firms.owns @ outcome.output)
    lines = zip(orders.costs, firms.contract, intercepts, impact, strict=True)
    quantities = np.array([_best_on_line(*line) for line in lines])
    return orders.dispatch(quantities, intercepts - impact * quantities)


def against_bids(orders: MeritOrders, slopes: np.ndarray, hedge: np.ndarray) -> Dispatch:
    """Each firm's best thermal output, if its rivals keep to their lines and their limits."""
    firms, points = orders.firms, []
    supply = Curve.sum([firms.thermal_curve(slopes), firms.wind_curve(np.arange(len(slopes)))])
    unserved = Unserved(firms.now, supply, supply.most)
    for units, cost, hedged in zip(firms.units, orders.costs, hedge, strict=True):
        room = cost.most - cost.base + 1e-6
        near = unserved.between(-room, room)
        own = firms.thermal_curve(slopes, units).take(near.period)
        left = near.quantity + [own.quantity_at(price) for price in near.price]
        points.append(best_point(cost, hedged, Pieces(near.period, near.price, left)))
    return orders.dispatch(*np.swapaxes(points, 0, 1))


def leaders_gain(
    orders: MeritOrders, outcome: Dispatch, leader: int, followers: Curve
) -> np.ndarray:
    """A search that clears the followers anew for each trial, near its quantity and far from it."""
    firms, cost, now = orders.firms, orders.costs[leader], orders.firms.now
    chosen, room = (firms.owns @ outcome.output)[leader], cost.most - cost.base

    def earned(quantity: np.ndarray) -> np.ndarray:
        left = demand_price(now, quantity)
        price = left - now.slope * followers.total(followers.meeting(left, now.slope))
        return price * (quantity - firms.contract[leader]) - cost.area(cost.supplying(quantity))

    trials = [cost.base + share * room for share in _TRIALS]
    trials += [(chosen + share * room).clip(cost.base, cost.most) for share in _NUDGES]
    return now.hours * (np.max([earned(trial) for trial in trials], axis=0) - earned(chosen))


def _best_on_line(
    cost: Curve, hedge: np.ndarray, intercept: np.ndarray, slope: np.ndarray
) -> np.ndarray:
    """Where marginal revenue meets marginal cost."""
    return cost.total(cost.meeting(intercept + slope * hedge, 2 * slope))
