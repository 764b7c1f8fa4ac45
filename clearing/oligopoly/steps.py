"""Several firms' curves side by side, for searches that try many markups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...data.supply.curve import Curve, share
from ...data.supply.segments import around, shared


@dataclass(frozen=True, eq=False)
class Steps:
    """Stretches along which a price is a line, shaped (step, period) and sorted by owner."""

    owners: np.ndarray
    least: np.ndarray
    """Each firm's MW at any price."""
    starts: np.ndarray
    ends: np.ndarray
    sizes: np.ndarray
    before: np.ndarray
    """The MW that the owner sells before the step begins."""

    @classmethod
    def of(cls, curves: Sequence[Curve]) -> Self:
        owners, columns = [], []
        for firm, curve in enumerate(curves):
            sizes = np.diff(curve.volumes)
            kept = np.union1d(0, np.flatnonzero(sizes.any(axis=0)))
            parts = curve.prices[:, :-1], curve.prices[:, 1:], sizes, curve.volumes[:, :-1]
            owners += [firm] * len(kept)
            columns.append([part.T[kept] for part in parts])
        least = np.array([curve.volumes[:, 0] for curve in curves])
        return cls(np.array(owners), least, *map(np.vstack, zip(*columns, strict=True)))

    def take(self, periods: np.ndarray) -> Self:
        arrays = self.least, self.starts, self.ends, self.sizes, self.before
        return type(self)(self.owners, *(each.take(periods, axis=1) for each in arrays))

    def by_owner(self, values: np.ndarray, combine: np.ufunc = np.add) -> np.ndarray:
        return combine.reduceat(values, self.owners.searchsorted(np.arange(len(self.least))))

    def marked_up(self, markups: np.ndarray, contracts: np.ndarray) -> Self:
        markup = markups[self.owners]
        rise = markup * (self.before - contracts[self.owners])
        return replace(self, starts=self.starts + rise, ends=self.ends + rise + markup * self.sizes)

    def not_below(self, start: np.ndarray, end: np.ndarray) -> Self:
        """Each step at the higher of its own prices and these, split in two where they cross."""
        first, last = start - self.starts, end - self.ends
        way = (first / np.maximum(first - last, 1e-100)).clip(0.0, 1.0)
        offered = self.starts + way * (self.ends - self.starts)
        middle = np.maximum(start + way * (end - start), offered)
        halves = (
            (np.maximum(start, self.starts), middle),
            (middle, np.maximum(end, self.ends)),
            (way * self.sizes, (1 - way) * self.sizes),
            (self.before, self.before + way * self.sizes),
        )
        arrays = (np.stack(pair, axis=1).reshape(-1, way.shape[1]) for pair in halves)
        return type(self)(self.owners.repeat(2), self.least, *arrays)

    def filled(self, price: np.ndarray) -> np.ndarray:
        """The MW in each step."""
        way = (price - self.starts) / np.maximum(self.ends - self.starts, 1e-100)
        return self.sizes * way.clip(0.0, 1.0)

    def volumes(self, price: np.ndarray) -> np.ndarray:
        return self.least + self.by_owner(self.filled(price))

    def prices(self, volumes: np.ndarray) -> np.ndarray:
        """Of each firm's last MW, or of its first if it sells its least."""
        way = share(volumes[self.owners] - self.before, self.sizes)
        reached = self.starts + way.clip(max=1.0) * (self.ends - self.starts)
        last = self.by_owner(np.where(way > 1e-9, reached, -np.inf), np.maximum)
        return np.maximum(last, self.by_owner(self.starts, np.minimum))

    def price(self, others: Curve) -> np.ndarray:
        """Where they meet `others`, which is all other supply less demand."""
        curve = Curve.of(self.least.sum(axis=0), self.starts.T, self.ends.T, self.sizes.T)
        lowest = np.minimum(curve.prices[:, 0], others.prices[:, 0])
        highest = np.maximum(curve.prices[:, -1], others.prices[:, -1])
        return curve.balancing_price(others).clip(lowest, highest)

    def clear(self, others: Curve, costs: "Steps", cap: float) -> tuple[np.ndarray, np.ndarray]:
        """The price, and each firm's MW. At the cap, a firm offers all that covers its cost."""
        price = self.price(others)
        low, high = map(self.volumes, around(price))
        if (price >= cap).any():
            high = np.where(price >= cap, np.maximum(low, costs.volumes(price)), high)
        return price, shared(-others.volumes_at(price)[0], low, high)
