"""A few values that take a fleet's offers from its costs to what an exchange really sees."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr

from ..errors import InputError, located
from ..frozen import Frozen, NonNegative, Number
from ..periods.outlook import Conditions
from ..plants.plant import COMMITMENT
from ..plants.producer import Producer
from ..reading.toml_file import read_toml
from ..supply.curve import share
from ..supply.segments import require_stated_costs

OF_STEPS = ("held_back", "min_load_discount", "start_markup")
"""The values that shape each plant's offer."""
OF_PREMIUM = ("price_shift", "tightness", "daily_swing", "renewables_discount")
"""The values that move all offers alike. The price is linear in them."""


class Fit(Frozen):
    """Seven values that turn a fleet's costs into the offers that an exchange sees.

    `gridbid.studies.fit` estimates them, and a `Market` takes them as its `fit`. The offers then
    stand in for on/off decisions and stores, which are left out. Demand must be `fixed`, or a
    `load` without a `price`, so that the price to be predicted is never an input.

    Three values reshape the offer of each unit that is not renewable:

    - `held_back`: this share of it is offered only at the dearest unit's mean cost.
    - `min_load_discount`: its minimum load is offered lower, by this times its start cost per MW.
    - `start_markup`: the rest is offered higher, by this times its start cost per MW.

    The other four add this to every offer:

    ```text
    price_shift + tightness * T + daily_swing * (T - the day's mean T) - renewables_discount * R**4
    ```

    R is the renewables' share of the load, at most 1. T is the load that they leave, over the other
    units' available capacity, kept between 0 and 1. Renewables are `wind`, and units without on/off
    decisions that offer at zero or less. `fitted_on` lists the first and last days of the data that
    the values came from.
    """

    held_back: Annotated[NonNegative, Field(lt=1)] = Field(
        0.0, description="The share of each plant that is offered only at the dearest plant's cost."
    )
    min_load_discount: NonNegative = Field(
        0.0, description="The minimum load is offered lower by this times the start cost per MW."
    )
    start_markup: NonNegative = Field(
        0.0, description="The rest is offered higher by this times the start cost per MW."
    )
    price_shift: Number = Field(0.0, description="Added to every offer, per MWh.")
    tightness: Number = Field(
        0.0, description="Added times tightness: load less renewables, over available capacity."
    )
    daily_swing: Number = Field(
        0.0, description="Added times how far tightness is above its mean of the day."
    )
    renewables_discount: Number = Field(
        0.0, description="Taken off times the fourth power of the renewables' share of the load."
    )
    fitted_on: tuple[tuple[dt.date, dt.date], ...] = Field(
        (), description="First and last days. On these, the observed price counts as an input."
    )

    _file: Path | None = PrivateAttr(default=None)

    @classmethod
    def read(cls, path: str | PathLike[str]) -> Self:
        """From a TOML file, as `gridbid fit` writes it."""
        values = read_toml(Path(path))
        with located(path):
            fit = cls(**values)
        fit._file = Path(path)
        return fit

    @property
    def file(self) -> Path | None:
        """The file that it was read from."""
        return self._file

    def saw(self, first: dt.date, last: dt.date) -> bool:
        """Whether it was fitted on any of these days."""
        return any(start <= last and first <= end for start, end in self.fitted_on)


class Unfitted:
    """A pool at its costs, and what each value of a `Fit` is multiplied by there."""

    def __init__(self, now: Conditions, sizes: Sequence[float], days: np.ndarray) -> None:
        """`sizes` are the plants' capacities before outages, and `days` number each period's."""
        require_stated_costs(now)
        if now.grid is not None or (now.has_line and now.given_load is None):
            raise InputError(
                "needs a pool whose demand is `fixed`, or a `load` without a `price`; "
                "an observed price belongs under [history]",
                "fit",
            )
        self.now, self._sizes = now, sizes
        self._costs = [
            float(np.mean(plant.marginal_cost(size if np.isfinite(size) else 0.0)))
            for plant, size in zip(now.producers, sizes, strict=True)
        ]
        self._renewable = [
            cost <= 0 and not plant.has_commitment
            for plant, cost in zip(now.producers, self._costs, strict=True)
        ]
        self.terms = self._terms(days)
        """Shaped (value of `OF_PREMIUM`, period)."""

    def fitted(self, fit: Fit) -> Conditions:
        """The pool as it offers. Its demand line has yet to be laid through the new price."""
        now = self.stepped(fit, self.now)
        premium = np.array([getattr(fit, key) for key in OF_PREMIUM]) @ self.terms
        return now.with_columns(linear_cost=now.column("linear_cost") + premium)

    def stepped(self, fit: Fit, now: Conditions) -> Conditions:
        """Any of the pool's periods, with steps in place of commitment, and no stores."""
        plants = tuple(self._stepped(fit, i, plant) for i, plant in enumerate(now.producers))
        return replace(now, producers=plants, storage=())

    def _stepped(self, fit: Fit, i: int, plant: Producer) -> Producer:
        size = self._sizes[i]
        if self._renewable[i] or not 0 < size < np.inf:
            return plant
        per_mw, offered = plant.start_cost / size, 1 - fit.held_back
        markup = fit.start_markup * per_mw
        ranges = offered * plant.min_load, offered * size, size
        changes = (
            -fit.min_load_discount * per_mw,
            markup,
            max(markup, self._dearest - self._costs[i]),
        )
        ends = {end for end in (*ranges, *(end for end, _ in plant.steps)) if 0 < end <= size}
        steps = tuple(
            (end, _step_price(plant, end) + changes[bisect_left(ranges, end)])
            for end in sorted(ends)
        )
        return plant.model_copy(update={"steps": steps, **dict.fromkeys(COMMITMENT, 0.0)})

    @cached_property
    def _dearest(self) -> float:
        return max(self._costs)

    def _terms(self, days: np.ndarray) -> np.ndarray:
        now, load = self.now, self.now.at_given_load().load_at(0.0)
        capacity = np.broadcast_to(now.column("capacity"), now.wind.shape)
        capacity = np.where(np.isfinite(capacity), capacity, load.max())
        renewables = now.wind.sum(axis=0) + capacity[self._renewable].sum(axis=0)
        others = capacity[np.logical_not(self._renewable)].sum(axis=0)
        tightness = share(load - renewables, others).clip(0.0, 1.0)
        of_the_day = (np.bincount(days, tightness) / np.bincount(days))[days]
        glut = share(renewables, load).clip(max=1.0) ** 4
        return np.array([np.ones(len(load)), tightness, tightness - of_the_day, -glut])


def _step_price(plant: Producer, output: float) -> float:
    return next(price for _, end, price in plant.step_ranges() if output <= end)
