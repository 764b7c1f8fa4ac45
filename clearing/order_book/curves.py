"""One period's hourly orders, summed into each zone's curve of net supply."""

from typing import Self

import numpy as np


class Curves:
    """Net supply (sales less purchases) as a rising broken line, on points shared by all zones.

    Each order price has three points. From the first to the second, the sell orders at that
    price are accepted; from the second to the third, the buy orders at it are given up. A *level*
    is a fractional position along the points, so one number gives both the price and the share
    of the tied orders: pro rata, and with as much volume as the price allows.
    """

    def __init__(
        self,
        zones: int,
        zone: np.ndarray,
        sells: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
        volume: np.ndarray,
    ) -> None:
        """Each order moves net supply up by `volume` as the price goes from `low` to `high`."""
        self._orders = zone, sells, low, high, volume
        self.is_empty = not len(volume)
        knots = np.zeros(1) if self.is_empty else np.union1d(low, high)
        start, end, sloped = knots.searchsorted(low), knots.searchsorted(high), high > low
        self._first_point = 3 * start + ~sells

        rises = np.zeros((zones, 3 * len(knots)))
        np.add.at(rises, (zone, self._first_point + 1), volume * ~sloped)
        slopes, active = np.zeros((2, zones, len(knots)))
        slope = volume / np.where(sloped, high - low, np.inf)
        for table, value in ((slopes, slope), (active, sloped * 1.0)):
            np.add.at(table, (zone, start), value)
            np.add.at(table, (zone, end), -value)
        # Counting the active orders keeps flat stretches exactly flat, despite rounding.
        slopes = slopes.cumsum(axis=1).clip(min=0) * (active.cumsum(axis=1) > 0)
        rises[:, 3::3] = slopes[:, :-1] * np.diff(knots)

        self.price = knots.repeat(3)
        self.supply = rises.cumsum(axis=1) - np.bincount(zone, volume * ~sells, zones)[:, None]
        mean_price = (self.price + np.roll(self.price, 1)) / 2
        value = np.bincount(zone, volume * ~sells * (low + high) / 2, zones)
        self.cost = (rises * mean_price).cumsum(axis=1) - value[:, None]
        """Of the sales at each point, less the value of the purchases."""
        self.tolerance = 1e-11 * max(volume.sum(), 1e3)

    def plus(self, *orders: np.ndarray) -> Self:
        """With more orders, given like the first."""
        columns = (np.append(old, new) for old, new in zip(self._orders, orders, strict=True))
        return type(self)(len(self.supply), *columns)

    def level_at(self, price: np.ndarray) -> np.ndarray:
        """The first level with each price, or else the nearer end."""
        after = self.price.searchsorted(price).clip(1, len(self.price) - 1)
        below, above = self.price[after - 1], self.price[after]
        along = (price - below) / np.where(above > below, above - below, 1)
        return after - 1 + np.where(price > above, 1, along.clip(0, 1) * (above > below))

    def level(self, supply: np.ndarray, target: float) -> float | None:
        """Where `supply`, one zone's curve or a sum of them, meets `target`, if anywhere."""
        after = int(supply.searchsorted(target - self.tolerance))
        if after < len(supply) and supply[after] <= target + self.tolerance:
            return after
        if after in (0, len(supply)):
            return None
        return after - (supply[after] - target) / (supply[after] - supply[after - 1])

    def price_range(self, zone: int, level: float) -> tuple[float, float]:
        """All prices at which the zone's orders trade what they do at `level`."""
        supply = self.supply[zone]
        target = at(supply, level)
        first = supply.searchsorted(target - self.tolerance)
        last = supply.searchsorted(target + self.tolerance, side="right") - 1
        if first > last:
            return (float(at(self.price, level)),) * 2
        low = self.price[first] if first > 0 else -np.inf
        return low, self.price[last] if last < len(supply) - 1 else np.inf

    def cost_at(self, zone: int, level: np.ndarray | float) -> np.ndarray:
        point = np.floor(level).astype(int)
        mean_price = (self.price[point] + at(self.price, level)) / 2
        beyond = at(self.supply[zone], level) - self.supply[zone, point]
        return self.cost[zone, point] + mean_price * beyond

    def accepted(self, levels: np.ndarray, orders: slice = slice(None)) -> np.ndarray:
        """Each order's MW, given each zone's level."""
        zone, sells, low, high, volume = (column[orders] for column in self._orders)
        along = (at(self.price, levels)[zone] - low) / np.where(high > low, high - low, 1)
        passed = np.where(high > low, along, levels[zone] - self._first_point[orders])
        passed = passed.clip(0, 1)
        return volume * np.where(sells, passed, 1 - passed)


def at(values: np.ndarray, level: np.ndarray | float) -> np.ndarray:
    """Interpolate along the last axis."""
    below, above = np.floor(level).astype(int), np.ceil(level).astype(int)
    return values[..., below] + (level - below) * (values[..., above] - values[..., below])
