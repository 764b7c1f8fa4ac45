"""A long run of periods, cleared a week at a time. Each week starts where the last one ended."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.grid import Case, Storage
from ...data.periods.outlook import Conditions
from ..network.arrays import committed_offers
from ..network.model import NetworkModel
from ..network.result import NetworkResult

WEEK = 7


@dataclass(frozen=True)
class Window:
    """Its periods from `start` to `end` count. It looks ahead to `horizon`, of `total` periods."""

    start: int
    end: int
    horizon: int
    total: int


def windows(now: Conditions, days: np.ndarray) -> Iterator[Window]:
    """Each looks a day ahead, or as far as a start or a stop can bind."""
    longest = max(max(producer.min_up, producer.min_down) for producer in now.producers)
    ahead, start = max(1, math.ceil(longest / 24)), 0
    while start < len(days):
        end, horizon = np.searchsorted(days, days[start] + np.array([WEEK, WEEK + ahead])).tolist()
        end = horizon if horizon == len(days) else end
        yield Window(start, end, horizon, len(days))
        start = end


class _Continued(NetworkModel):
    def __init__(self, case: Case, was_on: np.ndarray) -> None:
        self._was_on = was_on
        super().__init__(case, relaxed=True)


class State:
    """What the periods cleared so far leave to the next: who is on, outputs and stored energy."""

    def __init__(self) -> None:
        self._on = pd.DataFrame()
        self._output: dict[str, float] = {}
        self._energy: dict[str, float] = {}

    def model(self, case: Case, window: Window) -> NetworkModel:
        """At first, a unit's state is free unless it is stated."""
        units = committed_offers(case)
        if window.start:
            was_on = self._on.reindex(columns=[unit.name for unit in units]).to_numpy()
        else:
            was_on = np.array([[unit.initially_on for unit in units]], float)
        offers = [
            offer.replace(initial_output=self._output[offer.name])
            if window.start and math.isfinite(offer.ramp)
            else offer
            for offer in case.offers
        ]
        storage = [self._store(store, window) for store in case.storage]
        if not window.start:
            self._on = pd.DataFrame(was_on, columns=[unit.name for unit in units])
        return _Continued(case.replace(offers=offers, storage=storage), was_on)

    def advance(self, result: NetworkResult, window: Window) -> None:
        kept = window.end - window.start
        # No start or stop binds for longer than a window looks ahead.
        remembered = window.horizon - window.start
        self._on = pd.concat([self._on, result.on.iloc[:kept]]).iloc[-remembered:]
        self._output = result.output.iloc[kept - 1].to_dict()
        self._energy = result.energy.iloc[kept - 1].to_dict()

    def _store(self, store: Storage, window: Window) -> Storage:
        """It may not fall behind a steady path from its initial energy to its final one."""
        ends = store.initial_energy, store.energy_to_keep
        held = self._energy.get(store.name, store.initial_energy)
        return store.replace(
            initial_energy=min(max(held, 0.0), store.energy),
            final_energy=float(np.interp(window.horizon, (0, window.total), ends)),
        )
