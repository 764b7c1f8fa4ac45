"""The scenarios of one day, and of the hours that are planned beyond it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ..periods.outlook import Conditions
from .staircase import Staircase


@dataclass(frozen=True)
class Prospect:
    """Arrays are shaped (period, scenario). Scenarios are equally likely."""

    times: pd.DatetimeIndex
    """The periods that are bid for. Any further rows of the arrays look ahead."""
    days: np.ndarray
    """The number of each period's day, for energy budgets."""
    plants: Conditions
    """The firm's plants and contracts, with the central forecast of their wind."""
    forecast: np.ndarray
    """The central forecast of the price."""
    prices: np.ndarray
    """Without the firm's own volume."""
    wind: np.ndarray
    """Shaped (producer, period, scenario)."""
    price_limits: tuple[float, float]
    residual: tuple[Staircase, ...] | None = None
    """For a price-maker, each period's residual demand. A scenario shifts it to its own price."""
    given_leeway: np.ndarray | None = None
    """Once `wind` is what came, this stands for `leeway`."""

    @property
    def leeway(self) -> np.ndarray:
        """The most MW long and short that the firm may choose, shaped (2, period, scenario)."""
        return self.leeway_at(self.wind) if self.given_leeway is None else self.given_leeway

    def leeway_at(self, wind: np.ndarray) -> np.ndarray:
        """It reaches as far as this wind differs from that of the day's scenarios."""
        total, foreseen = wind.sum(axis=0), self.wind.sum(axis=0)[: wind.shape[1]]
        calm, windy = foreseen.min(axis=1, keepdims=True), foreseen.max(axis=1, keepdims=True)
        today = np.arange(len(total))[:, None] < len(self.times)
        return today * np.array([total - calm, windy - total]).clip(0)

    @property
    def contract(self) -> np.ndarray:
        """MW sold forward."""
        return self.plants.contract.sum(axis=0)

    @cached_property
    def shifts(self) -> np.ndarray:
        """MW more demand than `residual` has."""
        pairs = zip(self.residual or (), self.prices, strict=True)
        return np.array([residual.shift_to(prices) for residual, prices in pairs])

    def prices_after(self, sold: np.ndarray, delivered: np.ndarray | None = None) -> np.ndarray:
        """In the first periods, if the firm sells so much. By default, it delivers the same."""
        if self.residual is None:
            return self.prices[: len(sold)]
        gains = (sold if delivered is None else delivered) > self.contract[: len(sold), None]
        rows = zip(self.residual, sold - self.shifts[: len(sold)], gains, strict=False)
        return np.array([each.best_price(quantity, up) for each, quantity, up in rows])

    def central(self) -> Self:
        """With the central forecast as the only scenario."""
        return replace(self, prices=self.forecast[:, None], wind=self.plants.wind[..., None])

    def thinned(self, count: int, tick: float) -> Self:
        """With at most `count` scenarios, from cheap days to dear ones, and the same mean price."""
        if count >= (total := self.prices.shape[1]):
            return self
        by_level = self.prices[: len(self.times)].mean(axis=0).argsort(kind="stable")
        kept = by_level[(2 * np.arange(count) + 1) * total // (2 * count)]
        bias = self.prices[:, kept].mean(axis=1) - self.prices.mean(axis=1)
        prices = ((self.prices[:, kept] - bias[:, None]) / tick).round() * tick
        return replace(self, prices=prices.clip(*self.price_limits), wind=self.wind[..., kept])

    def after_auction(self, price: np.ndarray, wind: np.ndarray) -> Self:
        """With the day's price and wind, and the central forecast beyond."""
        price = np.append(price, self.forecast[len(price) :])
        wind = np.hstack([wind, self.plants.wind[:, wind.shape[1] :]])
        known = replace(self, plants=replace(self.plants, wind=wind), forecast=price, residual=None)
        return replace(known.central(), given_leeway=self.leeway_at(wind[..., None]))

    def of(self, names: Collection[str]) -> Self:
        """With only these plants and stores."""
        plants = self.plants
        kept = [i for i, producer in enumerate(plants.producers) if producer.name in names]
        plants = replace(
            plants,
            producers=tuple(plants.producers[i] for i in kept),
            storage=tuple(store for store in plants.storage if store.name in names),
            wind=plants.wind[kept],
            contract=plants.contract[kept],
            contract_price=plants.contract_price[kept],
        )
        return replace(self, plants=plants, wind=self.wind[kept])
