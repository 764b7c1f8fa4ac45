"""The clearing of a market at true costs, with each producer's thermal output and wind."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy import sparse

from ...data.periods.outlook import Conditions
from ...data.plants.plant import COMMITMENT
from ...data.supply.curve import share
from ..network import blocks
from ..network.auction import NOTICEABLE, GridRound, on_grid, wind_offer
from ..network.result import NetworkResult
from ..network.scaled import ScaledModel
from .market_case import add_budgets, market_case

Paths = tuple[np.ndarray, np.ndarray]
"""Thermal output and wind in MW, by producer and period."""

_LOOSE = {"tol_gap_abs": 1e-7, "tol_gap_rel": 1e-7, "tol_feas": 1e-9}  # any allowed path is a trial


class ProducerModel(ScaledModel):
    """`thermal` and `wind` are shaped (producer, period). `days` numbers each period's day."""

    def __init__(self, now: Conditions, days: np.ndarray) -> None:
        load, price = _typical_sizes(now)
        largest = (abs(now.load_at(-price)) + abs(now.contract).sum(axis=0)).max()
        # Several times the largest load stands in for a capacity that is not given.
        ample = now.column("min_output").max() + 4 * largest + load
        self.now = _without_decisions(now, ample)
        super().__init__(market_case(self.now, pd.RangeIndex(len(days))), load, price)
        if self.case.network.lines:  # in angles, the program has every line's limit from the start
            self._grid.flows, self._grid.in_angles = {}, True
        self._plant_offers = self._among_offers([plant.name for plant in now.producers])
        self._wind_offers = self._among_offers([wind_offer(plant) for plant in now.producers])
        self.thermal = (self.variable("output") @ cp.Constant(self._plant_offers, "is_plant")).T
        self.wind = (self.variable("output") @ cp.Constant(self._wind_offers, "is_wind")).T
        add_budgets(self, self.now, days)

    def cheapest(self, more_cost: cp.Expression) -> Paths:
        """For the plants alone, without buyers or a grid: their cost per hour plus `more_cost`."""
        plants = replace(self._market, rows={}, costs=[], injections=[])
        for add_block in (blocks.offers, blocks.steps, blocks.ramps):
            add_block(plants)
        rows = [*plants.constraints.values(), *self._added.values()]
        cost = plants.cost + self.now.hours * more_cost
        self._solve_convex(cp.Problem(cp.Minimize(cost), rows), **_LOOSE)
        return self.paths()

    def paths(self) -> Paths:
        """As last solved, without the solver's rounding past a limit."""
        limits = self._arrays["min_output"], self._arrays["max_output"]
        output = self.variable("output").value.clip(*limits)
        return (output @ self._plant_offers).T, (output @ self._wind_offers).T

    def assign(self, paths: Paths) -> None:
        thermal, wind = paths
        self.variable("output").value = (self._plant_offers @ thermal + self._wind_offers @ wind).T

    def in_the_pool(self, result: NetworkResult) -> tuple[np.ndarray, np.ndarray]:
        """The price, and the share of output that is sold and not spilled at the floor."""
        now, output = self.now, result.output.to_numpy().sum(axis=1)
        trading = abs(output) + abs(now.load_at(np.inf)) > NOTICEABLE
        price = result.system_price.to_numpy()
        bought = share(now.load_at(price), output).clip(0.0, 1.0)
        floored = price <= now.price_floor + NOTICEABLE
        return np.where(trading, price, now.intercept), np.where(floored, bought, 1.0)

    def on_the_grid(self, result: NetworkResult) -> GridRound:
        thermal, wind = self.paths()
        sold = replace(GridRound.blank(self.now), thermal=thermal, wind=wind)
        return on_grid(self.now, sold, result, result.flows.to_numpy().T)

    def _among_offers(self, names: list[str]) -> sparse.csr_array:
        """Offers by producers, with a 1 where the offer has the name given for the producer."""
        offers = np.array([offer.name for offer in self.case.offers])
        return sparse.csr_array(offers[:, None] == np.array(names), dtype=float)


def _typical_sizes(now: Conditions) -> tuple[float, float]:
    lines = now.has_line * now.intercept if now.grid is None else now.grid.intercept
    sizes = now.load_at(0.0), now.column("linear_cost"), lines
    load, *prices = (max(float(abs(each).mean()), 1.0) for each in sizes)
    return load, max(prices)


def _without_decisions(now: Conditions, ample: float) -> Conditions:
    """No commitment or stores, and no capacity above `ample`."""
    changes = dict.fromkeys(COMMITMENT, 0.0)
    plants = tuple(
        plant.model_copy(update=changes | {"max_output": np.minimum(plant.capacity, ample)})
        for plant in now.producers
    )
    return replace(now, producers=plants, storage=())
