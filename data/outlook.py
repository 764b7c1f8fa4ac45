"""The market's numbers for the rounds ahead, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from .errors import InputError, suggestion
from .producer import Producer

_SERIES = ("intercept", "slope", "wind", "contract", "contract_price")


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

    def take(self, periods: np.ndarray | slice) -> Self:
        return replace(self, **{name: getattr(self, name)[..., periods] for name in _SERIES})

    def join(self, others: Sequence[Self]) -> Self:
        series = {name: [getattr(part, name) for part in (self, *others)] for name in _SERIES}
        return replace(self, **{name: np.concatenate(parts, -1) for name, parts in series.items()})

    def units(self, firm: str) -> list[int]:
        """The positions of a firm's producers. The name of one of them finds the firm too."""
        firms = {producer.name: producer.firm for producer in self.producers}
        firms |= {owner: owner for owner in firms.values()}
        if firm not in firms:
            raise InputError(f"there is no producer {firm!r}; {suggestion(firm, firms)}")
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
