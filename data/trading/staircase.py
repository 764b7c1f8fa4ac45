"""What an exchange's other participants leave to a firm, as the steps that they bid."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..bid_curves.points import BidPoints
from ..bid_curves.residual import ResidualDemand
from ..errors import InputError
from ..orders import OrderBook


class Staircase(ResidualDemand):
    """A residual demand of steps alone, which can be read exactly and without a fit.

    At `prices[k]`, the others buy from `edges[k + 1]` to `edges[k]` MW more than they sell.
    """

    @classmethod
    def of(cls, prices: np.ndarray, edges: np.ndarray) -> Self:
        """Prices rise and edges fall. They stay unchecked arrays, as a backtest has thousands."""
        net_sales = BidPoints.model_construct(
            price=prices.repeat(2), quantity=-edges.repeat(2)[1:-1]
        )
        limits = {"min_price": float(prices[0]), "max_price": float(prices[-1])}
        return cls.model_construct(None, rivals=(net_sales,), demand=0.0, fit="linear", **limits)

    @classmethod
    def mean(cls, staircases: Sequence[Self]) -> Self:
        """The mean MW at each price."""
        prices = np.unique(np.concatenate([each.prices for each in staircases]))
        edges = [np.append(each.edges[0], each.least(prices)) for each in staircases]
        return cls.of(prices, np.mean(edges, axis=0))

    @property
    def prices(self) -> np.ndarray:
        return np.asarray(self.rivals[0].price[::2])

    @property
    def edges(self) -> np.ndarray:
        net_sales = self.rivals[0].quantity
        return -np.append(net_sales[::2], net_sales[-1])

    def least(self, price: ArrayLike) -> np.ndarray:
        """The MW that are left to the firm if the others' sales at this very price go first."""
        return self.edges[self.prices.searchsorted(price, "right")]

    def most(self, price: ArrayLike) -> np.ndarray:
        return self.edges[self.prices.searchsorted(price)]

    def lowest_price(self, quantity: ArrayLike) -> np.ndarray:
        """The first price at which the market clears when the firm sells `quantity`."""
        return self.prices[(-self.edges[1:-1]).searchsorted(np.negative(quantity))]

    def best_price(self, quantity: ArrayLike, gains: ArrayLike = True) -> np.ndarray:
        """At the edge of a step, a firm's own bid sets the higher price if it `gains` from that."""
        step = (-self.edges[1:-1]).searchsorted(1e-6 - np.asarray(quantity), "right")
        lowest = self.lowest_price(np.add(quantity, 1e-6))
        return np.where(gains, self.prices[step], lowest)

    def shift_to(self, price: np.ndarray) -> np.ndarray:
        """The least MW more demand that bring the price to the step nearest to `price`."""
        nearest = self.prices[((self.prices[1:] + self.prices[:-1]) / 2).searchsorted(price)]
        return -np.clip(0, self.least(nearest), self.most(nearest))


def staircases(book: OrderBook, scale: float) -> list[Staircase]:
    """One for each of the book's periods, with its zones taken as one."""
    orders = book.orders
    if (other := orders["type"] != "step").any():
        raise InputError(f"should hold only steps, but has {orders['type'][other].iloc[0]} orders")
    price, volume = (orders["price"].to_numpy() * scale).round(9), orders["volume"].to_numpy()
    buys, found = (orders["side"] == "buy").to_numpy(), []
    for rows in book.hourly_rows:
        prices, step = np.unique(price[rows], return_inverse=True)
        given_up = np.append(0, np.bincount(step, volume[rows]).cumsum())
        found.append(Staircase.of(prices, (volume[rows] @ buys[rows] - given_up).round(6)))
    return found
