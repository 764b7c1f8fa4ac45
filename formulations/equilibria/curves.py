"""Rising, piecewise-linear supply curves, one for each period, and where lines cross them."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np


class Curve:
    """`base` MW at any price, plus blocks that each fill evenly from a `start` to an `end` price.

    Blocks are shaped (block, period). Unlike a supply function's line, a block may be flat, as
    wind and a constant marginal cost are. Flat blocks at one price fill pro rata.
    """

    def __init__(self, base: np.ndarray, start: Any, end: Any, width: np.ndarray) -> None:
        self.base, self.width = base, width
        self.start = np.broadcast_to(start, width.shape)
        # A flat block rises by the least step that a float can take, so it needs no case apart.
        self.end = np.maximum(end, self.start + np.spacing(abs(self.start) + 1e-100))
        self._rise = self.end - self.start

    @classmethod
    def sum(cls, curves: Sequence["Curve"]) -> Self:
        blocks = zip(*((curve.start, curve.end, curve.width) for curve in curves), strict=True)
        return cls(np.sum([curve.base for curve in curves], axis=0), *map(np.vstack, blocks))

    @property
    def most(self) -> np.ndarray:
        return self.total(self.width)

    def take(self, periods: np.ndarray) -> Self:
        blocks = (part[:, periods] for part in (self.start, self.end, self.width))
        return type(self)(self.base[periods], *blocks)

    def total(self, filled: np.ndarray) -> np.ndarray:
        return self.base + filled.sum(axis=0)

    def area(self, filled: np.ndarray) -> np.ndarray:
        """The cost of what is filled, if the curve is one of marginal costs."""
        share = filled / np.maximum(self.width, 1e-100)
        return (filled * (self.start + self._rise * share / 2)).sum(axis=0)

    def filled_at(self, price: np.ndarray) -> np.ndarray:
        share = price - self.start
        share /= self._rise
        return np.multiply(share.clip(0.0, 1.0, out=share), self.width, out=share)

    def quantity_at(self, price: np.ndarray) -> np.ndarray:
        return self.total(self.filled_at(price))

    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The prices at which the curve bends, in rising order, and its quantities there."""
        prices = self._bends()
        return prices, np.array([self.quantity_at(price) for price in prices])

    def meeting(self, intercept: Any, slope: Any) -> np.ndarray:
        """The MW in each block where the curve meets  price = intercept - slope * quantity."""
        return self._filled_until(lambda price, quantity: price + slope * quantity - intercept)

    def supplying(self, total: np.ndarray) -> np.ndarray:
        """The MW in each block when the cheapest ones supply `total`."""
        if len(self.width) == 1:
            return (total - self.base).clip(0.0, self.width)
        return self._filled_until(lambda _, quantity: quantity - total)

    def _bends(self) -> np.ndarray:
        return np.sort(np.vstack([self.start, self.end]), axis=0)

    def _filled_until(self, excess: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        """Bisect for the two bends between which `excess` passes zero. There it is linear."""
        bends, periods = self._bends(), np.arange(len(self.base))
        low, high = np.zeros_like(periods), np.full_like(periods, len(bends) - 1)
        while (high - low > 1).any():
            middle = (low + high) // 2
            price = bends[middle, periods]
            over = excess(price, self.quantity_at(price)) > 0
            low, high = np.where(over, low, middle), np.where(over, middle, high)
        prices = bends[low, periods], bends[high, periods]
        below, above = map(self.filled_at, prices)
        short, spare = excess(prices[0], self.total(below)), excess(prices[1], self.total(above))
        way = (-short / np.maximum(spare - short, 1e-200)).clip(0.0, 1.0)
        return below + way * (above - below)
