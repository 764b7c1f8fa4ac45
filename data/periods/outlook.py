"""The market's numbers for the rounds ahead, as arrays."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ..errors import require_producers
from ..grid.network import Network
from ..plants.plant import COSTS, LIMITS, PerPeriod
from ..plants.producer import Producer
from ..plants.storage import Storage

Periods = np.ndarray | slice
_SERIES = ("intercept", "slope", "wind", "contract", "contract_price")
_OPTIONAL_SERIES = ("fixed", "given_load")
_OF_ANY_PERIODS = ("firms", "_series", "_varying")
_OF_STEADY_PLANTS = ("_columns", "shares")
_OF_LOADS = ("fixed", "intercept", "responsiveness")
_VERTICAL = 1e6  # the intercept of the line that stands for wholly fixed demand
USUAL_FLOOR = -500.0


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
        loads: dict[str, PerPeriod] = {
            name: pick(getattr(self, name), periods) for name in _OF_LOADS
        }
        return replace(self, **loads)

    def system_line(self) -> tuple[np.ndarray, np.ndarray]:
        """The intercept and slope of all loads together; all but vertical if they are fixed."""
        size = (self.fixed + self.responsiveness * self.intercept).sum(axis=0)
        return line_of(size, self.responsiveness.sum(axis=0))


@dataclass(frozen=True)
class Conditions:
    """One round. Arrays are shaped (period) or (producer, period), and hold numbers or symbols."""

    producers: tuple[Producer, ...]
    """Resolved: fuel and outages are included, and a cost or limit that varies is an array."""
    hours: float
    """The length of a period."""
    intercept: np.ndarray
    slope: np.ndarray
    wind: np.ndarray
    contract: np.ndarray
    contract_price: np.ndarray
    grid: GridConditions | None = None
    """On a network, the demand at each bus. `intercept` and `slope` are then those of its sum."""
    storage: tuple[Storage, ...] = ()
    strategic: tuple[str, ...] | None = None
    """The firms that may move the price. None means all."""
    price_cap: float = math.inf
    price_floor: float = -math.inf
    """Of a pool. A grid has its own."""
    fixed: np.ndarray | None = None
    """In a pool, the MW bought at any price. `intercept` and `slope` include them."""
    has_line: bool = True
    """False if a pool's demand is wholly fixed. The line is then an all but vertical stand-in."""
    given_load: np.ndarray | None = None
    """If the market gave a load without a price: the MW that the line was laid through."""

    @property
    def responsiveness(self) -> np.ndarray:
        """The MW of load lost per unit of price, along the line."""
        return self.has_line / self.slope

    def load_at(self, price: np.ndarray | float) -> np.ndarray:
        """The MW that a pool's buyers want."""
        fixed = np.zeros(len(self.slope)) if self.fixed is None else self.fixed
        return np.maximum((self.intercept - price) / self.slope, fixed) if self.has_line else fixed

    def at_given_load(self) -> Self:
        """With demand fixed at `given_load`, if there is one."""
        if (load := self.given_load) is None:
            return self
        intercept, slope = line_of(load, np.zeros(len(load)))
        floor = self.price_floor if math.isfinite(self.price_floor) else USUAL_FLOOR
        return replace(
            self, intercept=intercept, slope=slope, fixed=load, has_line=False, price_floor=floor
        )

    def through(self, price: np.ndarray) -> Self:
        """With the line moved to pass through `given_load` at `price`, if there is one."""
        if self.given_load is None:
            return self
        return replace(self, intercept=price + self.slope * self.given_load)

    @cached_property
    def firms(self) -> dict[str, list[int]]:
        """The positions of each firm's producers. A firm that owns only stores has none."""
        firms: dict[str, list[int]] = {asset.firm: [] for asset in (*self.producers, *self.storage)}
        for i, producer in enumerate(self.producers):
            firms[producer.firm].append(i)
        return firms

    @property
    def strategic_firms(self) -> tuple[str, ...]:
        return tuple(self.firms) if self.strategic is None else self.strategic

    @cached_property
    def shares(self) -> np.ndarray:
        """Each producer's part of its firm, by capacity or, failing that, by flatness of cost."""
        capacity, cost = np.broadcast_arrays(self.column("capacity"), self.column("quadratic_cost"))
        shares = np.ones(capacity.shape)
        for units in (units for units in self.firms.values() if len(units) > 1):
            if np.isfinite(sizes := capacity[units]).all():
                # A unit that is out keeps a trace, as models divide by its margin.
                shares[units] = np.where(sizes > 0, sizes, 1e-6 * (1 + sizes.sum(axis=0)))
            elif cost[units].all():
                shares[units] = 1 / cost[units]
            shares[units] /= shares[units].sum(axis=0)
        return shares

    @cached_property
    def margins(self) -> np.ndarray:
        """An output that is small for each producer: its share of 0.1% of the load at no price."""
        return self.shares * (1e-3 * abs(self.intercept / self.slope) + 1e-6)

    def column(self, name: str) -> np.ndarray:
        """A field of the producers, shaped (producer, 1), or (producer, period) if it varies."""
        if (table := self._columns.get(name)) is None:
            table = self._columns[name] = self._stacked(name)
            table.flags.writeable = False
        return table

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        return {}

    def _stacked(self, name: str) -> np.ndarray:
        values = [getattr(producer, name) for producer in self.producers]
        if not (arrays := [value for value in values if isinstance(value, np.ndarray)]):
            return np.array(values, float)[:, None]
        kind = np.result_type(float, *{array.dtype for array in arrays})
        table = np.empty((len(values), max(map(len, arrays))), kind)
        for i, value in enumerate(values):
            table[i] = value
        return table

    def with_columns(self, **columns: np.ndarray) -> Self:
        """With other costs or limits: numbers or symbols, a row for each producer."""
        producers = tuple(
            producer.model_copy(update={name: rows[i] for name, rows in columns.items()})
            for i, producer in enumerate(self.producers)
        )
        return replace(self, producers=producers)

    def take(self, periods: Periods) -> Self:
        arrays: dict[str, PerPeriod] = {n: pick(getattr(self, n), periods) for n in self._series}
        producers = self._producers_with(lambda i, key: _of_periods(self, i, key, periods))
        grid = self.grid and self.grid.take(periods)
        taken = replace(self, producers=producers, grid=grid, **arrays)
        # Planners take periods hundreds of times a plan, so what holds for all is handed down.
        for name in _OF_ANY_PERIODS if self._varying else _OF_ANY_PERIODS + _OF_STEADY_PLANTS:
            vars(taken)[name] = getattr(self, name)
        return taken

    def join(self, others: Sequence[Self]) -> Self:
        rounds = self, *others
        grid = self.grid and replace(self.grid, **_joined([r.grid for r in rounds], _OF_LOADS))
        producers = self._producers_with(
            lambda i, key: np.concatenate([_of_periods(r, i, key, slice(None)) for r in rounds])
        )
        return replace(self, producers=producers, grid=grid, **_joined(rounds, self._series))

    @cached_property
    def _series(self) -> tuple[str, ...]:
        return *_SERIES, *(name for name in _OPTIONAL_SERIES if getattr(self, name) is not None)

    @cached_property
    def _varying(self) -> dict[int, list[str]]:
        """The costs and limits that are arrays, by the producer's position."""
        varying: dict[int, list[str]] = {}
        for i, producer in enumerate(self.producers):
            for key in COSTS + LIMITS:
                if isinstance(getattr(producer, key), np.ndarray):
                    varying.setdefault(i, []).append(key)
        return varying

    def _producers_with(self, values: Callable[[int, str], np.ndarray]) -> tuple[Producer, ...]:
        """With `values(position, field)` in place of each array."""
        if not self._varying:
            return self.producers
        producers = list(self.producers)
        for i, keys in self._varying.items():
            producers[i] = producers[i].model_copy(update={key: values(i, key) for key in keys})
        return tuple(producers)

    def units(self, firm: str) -> list[int]:
        """The positions of a firm's producers. The name of one of them finds the firm too."""
        firms = {producer.name: producer.firm for producer in self.producers}
        firms |= {owner: owner for owner in firms.values()}
        require_producers([firm], dict.fromkeys([*firms.values(), *firms]))
        return [i for i, producer in enumerate(self.producers) if producer.firm == firms[firm]]


@dataclass(frozen=True)
class Outlook:
    """A market's numbers as arrays, as they are expected when one day's bids are due.

    `Market.outlook` makes one. It covers that day and the next days of the same type, each of which
    is one round.
    """

    rounds: tuple[Conditions, ...]
    """For each round, the demand line (`intercept`, `slope`), the `wind`, the `contract` and the
    `producers`, by period."""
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


def line_of(load_at_zero: np.ndarray, responsiveness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A demand line's intercept and slope. Without responsiveness it is all but vertical."""
    slope = 1 / np.where(responsiveness > 0, responsiveness, load_at_zero.clip(min=1) / _VERTICAL)
    return load_at_zero * slope, slope


def pick(array: np.ndarray, periods: Periods) -> np.ndarray:
    """array[..., periods], without the layout that NumPy gives it, which is slow to sum over."""
    if isinstance(periods, slice) or np.asarray(periods).dtype == bool:
        return array[..., periods]
    return array.take(periods, axis=-1)


def _of_periods(now: Conditions, i: int, key: str, periods: Periods) -> np.ndarray:
    values = getattr(now.producers[i], key)
    whole = values if np.shape(values) == now.slope.shape else np.full(now.slope.shape, values)
    return whole[periods]


def _joined(parts: Sequence[object], names: Sequence[str]) -> dict[str, PerPeriod]:
    return {name: np.concatenate([getattr(part, name) for part in parts], -1) for name in names}
