"""The prices and quantities open to a firm at each level of demand, against its rivals' curves."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.bid_curves.cost import Cost
from ..data.bid_curves.fit import last_true
from ..data.bid_curves.points import BidPoints
from ..data.bid_curves.residual import ResidualDemand, revenue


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
