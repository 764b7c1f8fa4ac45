"""A bid as an exchange takes it, and what the exchange accepts of it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.orders import curve_orders
from ...data.trading.staircase import Staircase


@dataclass(frozen=True)
class StepCurve:
    """It sells `quantities[k]` MW from `prices[k]` up. The first price is the exchange's floor."""

    prices: np.ndarray
    quantities: np.ndarray
    """Rising, with purchases negative."""

    def at(self, price: float | np.ndarray) -> np.ndarray:
        step = self.prices.searchsorted(np.add(price, 1e-9), "right") - 1
        return self.quantities[np.maximum(step, 0)]

    def against(self, others: Staircase) -> tuple[float, float]:
        """The MW sold and the price, which is the lowest at which supply covers demand."""
        prices = np.union1d(others.prices, self.prices.clip(others.prices[0], others.prices[-1]))
        covered = self.at(prices) >= others.least(prices)
        price = prices[covered.argmax() if covered.any() else -1]
        return float(np.clip(self.at(price), others.least(price), others.most(price))), float(price)

    def points(self, tick: float, cap: float) -> list[tuple[float, float]]:
        """Both corners of each step, a tick apart, so that it may be read as steps or as lines."""
        ends = np.append(self.prices[1:] - tick, cap).round(6)
        corners = np.column_stack([self.prices, ends]).ravel().tolist()
        return list(dict.fromkeys(zip(corners, self.quantities.repeat(2).tolist(), strict=True)))


@dataclass(frozen=True)
class Block:
    """A sale of `volume` MW in all its periods, or in none."""

    unit: str
    periods: range
    volume: float
    price: float

    def sold(self, prices: np.ndarray) -> np.ndarray:
        """By period and scenario. It is taken to be accepted whenever the mean price covers it."""
        sold = np.zeros(prices.shape)
        sold[self.periods] = self.volume * (prices[self.periods].mean(axis=0) >= self.price - 1e-9)
        return sold


@dataclass(frozen=True)
class Bid:
    times: pd.DatetimeIndex
    curves: tuple[StepCurve, ...]
    price_limits: tuple[float, float]
    blocks: tuple[Block, ...] = ()

    def accepted(self, prices: np.ndarray) -> np.ndarray:
        """The MW sold at given prices, by period and scenario."""
        sold = np.array([curve.at(row) for curve, row in zip(self.curves, prices, strict=True)])
        return sum((block.sold(prices) for block in self.blocks), sold)

    def orders(self, participant: str) -> pd.DataFrame:
        """As an order book. An idle period keeps an empty order, so that the day is whole."""
        floor, cap = self.price_limits
        tables = []
        for time, curve in zip(self.times, self.curves, strict=True):
            prices = np.append(curve.prices.repeat(2)[1:], cap)
            orders = curve_orders(prices, -curve.quantities.repeat(2)).drop(columns="end_price")
            idle = pd.DataFrame({"side": ["sell"], "price": floor, "volume": 0.0})
            tables.append((orders if len(orders) else idle).assign(period=time))
        orders = pd.concat(tables, ignore_index=True)[["period", "side", "price", "volume"]]
        blocks = [
            {
                "period": self.times[block.periods[0]],
                "side": "sell",
                "price": block.price,
                "volume": block.volume,
                "type": "block",
                "last_period": self.times[block.periods[-1]],
                "id": f"{block.unit} {number}",
            }
            for number, block in enumerate(self.blocks, start=1)
        ]
        if blocks:
            orders = pd.concat(
                [orders.assign(type="step"), pd.DataFrame(blocks)], ignore_index=True
            )
        return orders.assign(volume=orders["volume"].round(6), participant=participant)
