"""The scenarios of one day, and of the hours that are planned beyond it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ..outlook import Conditions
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
    foreseen_wind: np.ndarray | None = None
    """Once `wind` is what came: the scenarios that it had when the bid was made."""

    @property
    def wind_range(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most wind in all that the bid allowed for, shaped (period, 1)."""
        total = (self.wind if self.foreseen_wind is None else self.foreseen_wind).sum(axis=0)
        return total.min(axis=1, keepdims=True), total.max(axis=1, keepdims=True)

    @property
    def contract(self) -> np.ndarray:
        """MW sold forward."""
        return self.plants.contract.sum(axis=0)

    @cached_property
    def shifts(self) -> np.ndarray:
        """MW more demand than `residual` has."""
        pairs = zip(self.residual or (), self.prices, strict=True)
        return np.array([residual.shift_to(prices) for residual, prices in pairs])

    def prices_after(self, sold: np.ndarray) -> np.ndarray:
        """In the first periods, if the firm sells so much."""
        if self.residual is None:
            return self.prices[: len(sold)]
        rows = zip(self.residual, sold, self.shifts, self.contract, strict=False)
        return np.array([each.best_price(q - shift, c - shift) for each, q, shift, c in rows])

    def central(self) -> Self:
        """With the central forecast as the only scenario."""
        return replace(self, prices=self.forecast[:, None], wind=self.plants.wind[..., None])

    def after_auction(self, price: np.ndarray, wind: np.ndarray) -> Self:
        """With the day's price and wind, and the central forecast beyond."""
        price = np.append(price, self.forecast[len(price) :])
        wind = np.hstack([wind, self.plants.wind[:, wind.shape[1] :]])
        known = replace(self, plants=replace(self.plants, wind=wind), forecast=price, residual=None)
        return replace(known.central(), foreseen_wind=self.wind)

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
