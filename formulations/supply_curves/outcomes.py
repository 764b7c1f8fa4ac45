"""The prices and quantities open to a firm at one level of demand, and the best of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import PPoly

from ...data.bid_curves.cost import Cost
from ...data.bid_curves.fit import last_true, taylor
from ...data.bid_curves.residual import ResidualDemand, revenue
from ...data.bid_points import BidPoints

_TIE = 1e-9  # of turnover: profits this close count as equal


class Points(NamedTuple):
    price: np.ndarray
    quantity: np.ndarray


@dataclass(frozen=True)
class Outcomes:
    """The firm picks a point of R(price) + shift within its output limits.

    At the highest price it may also sell less, which leaves buyers short. At the lowest its rivals
    go first, but it always sells its minimum output.
    """

    residual: ResidualDemand
    cost: Cost
    contract: float

    def profit(self, points: Points) -> np.ndarray:
        return revenue(*points, self.contract) - self.cost.variable(points.quantity)

    def path(self, shift: float, prices: np.ndarray, quantities: np.ndarray) -> Points:
        """The open points at the given prices and quantities, from cheapest to dearest."""
        low, high = self.cost.min_output, self._most(shift)
        quantities = np.append(quantities, [low, high]).clip(low, high)
        sold = self.residual.quantity(prices) + shift
        within = (low <= sold) & (sold <= high)
        price = np.append(self.residual.price(quantities - shift), prices[within])
        quantity = np.append(quantities, sold[within])
        order = np.lexsort((-quantity, price))
        return Points(price[order], np.minimum.accumulate(quantity[order]))

    def optima(self, shift: float) -> pd.DataFrame:
        """Every local maximum. Profit is monotone between the candidates, so none is missed."""
        curve, corners = self.residual.curve, self.cost.corners
        knots = np.union1d(curve.x, self.residual.price(corners - shift))
        # When buyers are left short the price is fixed, and the firm produces up to that cost.
        at_cap = self.cost.marginal.solve(curve.x[-1])
        points = self.path(
            shift,
            np.append(knots, self._stationary_prices(shift, knots)),
            np.append(corners, at_cap[~np.isnan(at_cap)]),
        )
        profit = self.profit(points)
        turnover = np.abs(points.price) * (np.abs(points.quantity) + abs(self.contract))
        tie = _TIE * (turnover + np.abs(profit))[profit.argmax()] + 1e-12
        peaks = _peaks(profit, tie)[::-1]
        table = pd.DataFrame({"quantity": points.quantity, "price": points.price, "profit": profit})
        return table.assign(best=profit >= profit.max() - tie).iloc[peaks].reset_index(drop=True)

    def cleared(self, bid: BidPoints, shifts: np.ndarray) -> Points:
        """Where a bid, taken as straight between its points, meets each residual demand."""
        floor, cap = self.residual.price_range
        prices = [min(floor, bid.price[0]) - 1, *bid.price, max(cap, bid.price[-1]) + 1]
        quantities = [bid.quantity[0], *bid.quantity, bid.quantity[-1]]

        def point(along: np.ndarray) -> Points:
            return Points(*(np.interp(along, range(len(prices)), v) for v in (prices, quantities)))

        def falls_short(along: np.ndarray) -> np.ndarray:
            price, quantity = point(along)
            return (price < floor) | (quantity <= self.residual.quantity(price) + shifts)

        ends = np.zeros(len(shifts)), np.full(len(shifts), len(prices) - 1.0)
        price, quantity = point(last_true(falls_short, *ends))
        return Points(price.clip(floor, cap), np.minimum(quantity, self._most(shifts)))

    def passive(self, shifts: np.ndarray) -> Points:
        """The outcome of producing the contracted quantity, or the nearest to it, at any price."""
        quantity = np.clip(self.contract, self.cost.min_output, self._most(shifts))
        return Points(self.residual.price(quantity - shifts), quantity)

    def _most(self, shift: float | np.ndarray) -> np.ndarray:
        left = self.residual.quantity(self.residual.price_range[0]) + shift
        return np.clip(left, self.cost.min_output, self.cost.max_output)

    def _stationary_prices(self, shift: float, knots: np.ndarray) -> np.ndarray:
        """The roots of d profit / d price = q - contract + (price - marginal cost) q'.

        Between knots this is a quintic, written here in u = (price - start) / width.
        """
        start, width = knots[:-1], np.diff(knots)
        sold = taylor(self.residual.curve, start) * width ** np.arange(4)[:, None]
        sold[0] += shift
        middle = self.residual.curve(start + width / 2) + shift
        cost_slope = self.cost.marginal(middle, 1)
        markup = -cost_slope * sold
        markup[0] += start - self.cost.marginal(middle) + cost_slope * middle
        markup[1] += width

        gain = np.zeros((6, len(start)))
        gain[:4] = sold * width
        gain[0] -= self.contract * width
        for power in (1, 2, 3):
            gain[power - 1 : power + 3] += markup * power * sold[power]
        # A leading coefficient that is only rounding would spoil the other roots.
        gain[np.abs(gain) < 1e-12 * np.abs(gain).max(axis=0)] = 0
        pieces = np.arange(len(knots))
        roots = PPoly(gain[::-1], pieces).roots(discontinuity=False, extrapolate=False)
        return np.interp(roots[~np.isnan(roots)], pieces, knots)


def _peaks(values: np.ndarray, tie: float) -> list[int]:
    """The positions of the local maxima. A run of tied values counts once."""
    starts = np.append(0, np.flatnonzero(np.abs(np.diff(values)) > tie) + 1)
    ends = np.append(starts[1:], len(values))
    rises = np.diff(np.maximum.reduceat(values, starts), prepend=-np.inf, append=-np.inf) > 0
    runs = np.flatnonzero(rises[:-1] & ~rises[1:])
    return [starts[run] + values[starts[run] : ends[run]].argmax() for run in runs]
