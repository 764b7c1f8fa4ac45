"""The market's numbers for the rounds ahead, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .errors import require_producers
from .grid.network import Network
from .producer import Producer

Periods = np.ndarray | slice
_SERIES = ("intercept", "slope", "wind", "contract", "contract_price")
_OF_LOADS = ("fixed", "intercept", "responsiveness")
_VERTICAL = 1e6  # the intercept of the line that stands for wholly fixed demand


@dataclass(frozen=True)
class GridConditions:
    """A network and its loads, one bus each. Arrays are shaped (load, period).

    A load buys fixed + responsiveness * max(intercept - price, 0).
    """

    network: Network
    names: tuple[str, ...]
    buses: tuple[str, ...]
    fixed: np.ndarray
    intercept: np.ndarray
    responsiveness: np.ndarray
    """MW per unit of price: zero for a load that is wholly fixed."""
    shedding_price: float | None
    price_floor: float

    def take(self, periods: Periods) -> Self:
        loads: dict[str, Any] = {name: pick(getattr(self, name), periods) for name in _OF_LOADS}
        return replace(self, **loads)

    def system_line(self) -> tuple[np.ndarray, np.ndarray]:
        """The intercept and slope of all loads together; all but vertical if they are fixed."""
        size = (self.fixed + self.responsiveness * self.intercept).sum(axis=0)
        total = self.responsiveness.sum(axis=0)
        slope = 1 / np.where(total > 0, total, np.maximum(size, 1.0) / _VERTICAL)
        return size * slope, slope


@dataclass(frozen=True)
class Conditions:
    """One round. Arrays are shaped (period) or (producer, period), and hold numbers or symbols."""

    producers: tuple[Producer, ...]
    hours: float
    """The length of a period."""
    intercept: np.ndarray
    slope: np.ndarray
    wind: np.ndarray
    contract: np.ndarray
    contract_price: np.ndarray
    grid: GridConditions | None = None
    """On a network, the demand at each bus. `intercept` and `slope` are then those of its sum."""

    def column(self, name: str) -> np.ndarray:
        """A field of the producers, shaped (producer, 1)."""
        return np.array([[getattr(producer, name)] for producer in self.producers], float)

    def take(self, periods: Periods) -> Self:
        series: dict[str, Any] = {name: pick(getattr(self, name), periods) for name in _SERIES}
        grid = self.grid and self.grid.take(periods)
        return type(self)(self.producers, self.hours, **series, grid=grid)

    def join(self, others: Sequence[Self]) -> Self:
        rounds = self, *others
        grid = self.grid and replace(self.grid, **_joined([r.grid for r in rounds], _OF_LOADS))
        return replace(self, **_joined(rounds, _SERIES), grid=grid)

    def units(self, firm: str) -> list[int]:
        """The positions of a firm's producers. The name of one of them finds the firm too."""
        firms = {producer.name: producer.firm for producer in self.producers}
        firms |= {owner: owner for owner in firms.values()}
        require_producers([firm], firms)
        return [i for i, producer in enumerate(self.producers) if producer.firm == firms[firm]]


@dataclass(frozen=True)
class Outlook:
    """The next rounds of a day's chains, as they are expected when the day's bids are due."""

    rounds: tuple[Conditions, ...]
    times: pd.DatetimeIndex
    """When the first round's periods begin, in the market's time zone."""
    follows: tuple[bool, ...]
    """For each round, whether it falls on the very day after the one before it."""

    @property
    def producers(self) -> tuple[Producer, ...]:
        return self.rounds[0].producers

    def stacked(self, name: str) -> np.ndarray:
        """One of the rounds' arrays, with the step in front."""
        return np.array([getattr(conditions, name) for conditions in self.rounds])


def pick(array: np.ndarray, periods: Periods) -> np.ndarray:
    """array[..., periods], without the layout that NumPy gives it, which is slow to sum over."""
    if isinstance(periods, slice) or np.asarray(periods).dtype == bool:
        return array[..., periods]
    return array.take(periods, axis=-1)


def _joined(parts: Sequence[Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: np.concatenate([getattr(part, name) for part in parts], -1) for name in names}
