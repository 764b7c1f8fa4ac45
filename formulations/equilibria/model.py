"""The convex program whose optimum is an equilibrium, on a pool or a network.

    maximise  benefit - cost - sum over firms of  markup * (output - contract)**2 / 2

Its optimality conditions are those of all firms together: each sells where the price meets
marginal cost + markup * (output - contract). A price taker's markup is zero.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...clearing.network import buyers
from ...clearing.network.power_flow import at_buses
from ...clearing.network.transport import transport
from ...data.curve import share
from ...data.outlook import Conditions, GridConditions
from .oligopoly import by_firm, players_of

Rows = dict[str, cp.Constraint]
Paths = tuple[np.ndarray, np.ndarray]
"""Thermal output and wind in MW, by producer and period."""


@dataclass(frozen=True)
class Units:
    """The program counts in a typical load and price, so that its numbers are near one."""

    mw: float
    price: float

    @classmethod
    def of(cls, now: Conditions) -> Self:
        lines = now.has_line * now.intercept if now.grid is None else now.grid.intercept
        sizes = now.load_at(0.0), now.column("linear_cost"), lines
        load, *prices = (max(float(abs(each).mean()), 1.0) for each in sizes)
        return cls(load, max(prices))

    def power(self, name: str, values: np.ndarray) -> cp.Constant:
        return cp.Constant(values / self.mw, name)

    def money(self, name: str, per_mwh: np.ndarray | float) -> cp.Constant:
        return cp.Constant(per_mwh / self.price, name)

    def slope(self, name: str, per_mwh_and_mw: np.ndarray) -> cp.Constant:
        return cp.Constant(per_mwh_and_mw * self.mw / self.price, name)


class Producers:
    """What the plants can make, and what it costs. Variables are shaped (producer, period)."""

    def __init__(self, now: Conditions, days: np.ndarray, units: Units) -> None:
        self._now, self._units = now, units
        self.thermal = cp.Variable(now.wind.shape, name="thermal")
        self._curtailed = cp.Variable(now.wind.shape, name="share_curtailed", value=0 * now.wind)
        self.rows: Rows = {}
        self.wind = self._wind()
        self.output = self.thermal + self.wind
        self.cost = self._costs() + self._steps()
        self.capacity = self._limits()
        self._ramps()
        self._energy_budgets(days)

    def _wind(self) -> cp.Expression:
        wind = self._units.power("wind", self._now.wind)
        if not (curtailable := self._now.wind * self._column("curtail")).any():
            return wind
        self.rows |= {"min_curtailed": self._curtailed >= 0, "max_curtailed": self._curtailed <= 1}
        return wind - cp.multiply(self._units.power("curtailable", curtailable), self._curtailed)

    def _costs(self) -> cp.Expression:
        first_step = [[plant.steps[0][1] if plant.steps else 0] for plant in self._now.producers]
        linear = self._units.money("linear_cost", self._column("linear_cost") + first_step)
        quadratic = self._units.slope("quadratic_cost", self._column("quadratic_cost"))
        return total(linear, self.thermal) + total(quadratic, self.thermal**2) / 2

    def _steps(self) -> cp.Expression | float:
        """Each rise in price is paid on the output beyond its step."""
        steps = [
            (i, start, price - before)
            for i, plant in enumerate(self._now.producers)
            for (start, before), (_, price) in pairwise(plant.steps)
        ]
        if not steps:
            return 0.0
        _, starts, rises = np.array(steps).T[:, :, None]
        output = self._thermal_of("plant_of_step", [step[0] for step in steps])
        beyond = cp.pos(output - self._units.power("step_start", starts))
        return total(self._units.money("step_rise", rises), beyond)

    def _limits(self) -> np.ndarray:
        """Returns the upper ones. Several times the largest load stands in for none."""
        now, units, least = self._now, self._units, self._column("min_output")
        largest = (abs(now.load_at(-units.price)) + abs(now.contract).sum(axis=0)).max()
        most = np.minimum(self._column("capacity"), least.max() + 4 * largest + units.mw)
        self.rows["min_output"] = self.thermal >= units.power("min_output", least)
        self.rows["max_output"] = self.thermal <= units.power("max_output", most)
        return most

    def _ramps(self) -> None:
        now = self._now
        if plants := [i for i, plant in enumerate(now.producers) if plant.ramp is not None]:
            change = cp.diff(self._thermal_of("ramping", plants), axis=1)
            reach = self._units.power("ramp", now.hours * now.column("ramp")[plants])
            self.rows |= {"ramp_up": change <= reach, "ramp_down": change >= -reach}

    def _energy_budgets(self, days: np.ndarray) -> None:
        now = self._now
        if plants := [i for i, p in enumerate(now.producers) if p.energy_budget is not None]:
            hours = sparse.csr_array((np.full(len(days), now.hours), (range(len(days)), days)))
            energy = self._thermal_of("limited", plants) @ cp.Constant(hours, "hours_by_day")
            budget = self._units.power("energy_budget", now.column("energy_budget")[plants])
            self.rows["energy_budget"] = energy <= budget

    def _column(self, name: str) -> np.ndarray:
        return np.broadcast_to(self._now.column(name), self.thermal.shape)

    def _thermal_of(self, name: str, plants: list[int]) -> cp.Expression:
        chosen = sparse.eye_array(len(self._now.producers), format="csr")[plants]
        return cp.Constant(chosen, name) @ self.thermal

    def paths(self) -> Paths:
        """As last solved, without the solver's rounding past a limit."""
        now, curtailed = self._now, self._curtailed.value.clip(0.0, 1.0)
        thermal = (self._units.mw * self.thermal.value).clip(
            now.column("min_output"), self.capacity
        )
        return thermal, now.wind * (1 - now.column("curtail") * curtailed)

    def assign(self, paths: Paths) -> None:
        self.thermal.value = paths[0] / self._units.mw
        self._curtailed.value = 1 - share(paths[1], self._now.wind)


class Buyers:
    """What loads take, and what it is worth. Variables are shaped (load, period)."""

    def __init__(self, now: Conditions, units: Units) -> None:
        if (grid := now.grid) is None:
            fixed, response = now.load_at(np.inf)[None], now.responsiveness[None]
            intercept, cap = now.intercept - now.slope * fixed, now.price_cap
        else:
            fixed, response, intercept = grid.fixed, grid.responsiveness, grid.intercept
            cap = grid.shedding_price or np.inf
        # A load without a line gets one that is never worth buying from.
        has_line, bought = response > 0, cp.Variable(fixed.shape, name="elastic")
        slope = units.slope("slope", 1 / np.where(has_line, response, units.mw / units.price))
        worth = units.money("intercept", np.where(has_line, intercept, -units.price))
        self.benefit = total(worth, bought) - total(slope, bought**2) / 2
        self.elastic = cp.multiply(cp.Constant(has_line * 1.0, "has_line"), bought)
        self.rows: Rows = {"min_elastic": bought >= 0}

        self.shed: cp.Expression = cp.Constant(0 * fixed, "0")
        if np.isfinite(cap):
            shed = cp.Variable(fixed.shape, name="shed")
            self.rows["min_shed"] = shed >= 0
            if grid is not None:  # in a pool the cap holds for the line too
                self.rows["max_shed"] = shed <= 1
                shed = cp.multiply(units.power("fixed", fixed.clip(min=0)), shed)
            self.shed, self.benefit = shed, self.benefit - units.money("cap", cap) * cp.sum(shed)
        self.load = units.power("fixed", fixed) + self.elastic - self.shed


class Program:
    """The blocks together. `objective` takes the markups, by player and period."""

    def __init__(self, now: Conditions, days: np.ndarray) -> None:
        self.now, self.units = now, Units.of(now)
        self.producers, self.buyers = Producers(now, days, self.units), Buyers(now, self.units)
        self.welfare = self.buyers.benefit - self.producers.cost
        self.rows = self.producers.rows | self.buyers.rows
        if now.grid is None:
            self._pool()
        else:
            self._network(now.grid)

    def objective(self, markups: np.ndarray) -> cp.Maximize:
        if not markups.any():
            return cp.Maximize(self.welfare)
        now, units, players = self.now, self.units, players_of(self.now)
        owns = sparse.csr_array(by_firm(now, np.eye(len(now.producers)), players))
        contract = units.power("contract", by_firm(now, now.contract, players))
        exposure = cp.Constant(owns, "owns") @ self.producers.output - contract
        return cp.Maximize(self.welfare - total(units.slope("markup", markups), exposure**2) / 2)

    def _pool(self) -> None:
        surplus = cp.sum(self.producers.output, axis=0) - cp.sum(self.buyers.load, axis=0)
        if np.isfinite(floor := self.now.price_floor):
            spilled = cp.Variable(surplus.shape, name="spilled")
            self.welfare += self.units.money("floor", floor) * cp.sum(spilled)
            self.rows["min_spilled"], surplus = spilled >= 0, surplus - spilled
        self.rows["balance"] = surplus == 0

    def _network(self, grid: GridConditions) -> None:
        network, units = grid.network, self.units
        plants = cp.Constant(at_buses(network, self.now.producers).T, "producers_at_bus")
        loads = cp.Constant(buyers.by_bus(grid, np.eye(len(grid.names))), "loads_at_bus")
        shunts = np.array([[network.shunts.get(bus, 0.0)] for bus in network.buses])
        taken = loads @ self.buyers.load + units.power("shunt", shunts)
        surplus = units.mw * (plants @ self.producers.output - taken)
        self.transport = transport(network, surplus, units.mw)
        self.rows |= self.transport.constraints


def total(weights: cp.Expression, values: cp.Expression) -> cp.Expression:
    return cp.sum(cp.multiply(weights, values))
