"""The convex program whose optimum is an equilibrium, on a pool or a network.

    maximise  benefit - cost - sum over firms of  markup * (output - contract)**2 / 2

Its optimality conditions are those of all firms together: each sells where the price meets
marginal cost + markup * (output - contract). A price taker's markup is zero.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...clearing.network import buyers
from ...clearing.network.power_flow import at_buses
from ...clearing.network.transport import transport
from ...data.curve import share
from ...data.outlook import Conditions
from .oligopoly import by_firm, players_of

Rows = dict[str, cp.Constraint]
Paths = tuple[np.ndarray, np.ndarray]
"""Thermal output and wind in MW, by producer and period."""


@dataclass(frozen=True)
class Units:
    """The program counts in a typical load and price, so that its numbers are near one."""

    mw: float
    price: float

    def power(self, name: str, values: np.ndarray) -> cp.Constant:
        return cp.Constant(values / self.mw, name)

    def money(self, name: str, per_mwh: np.ndarray | float) -> cp.Constant:
        return cp.Constant(per_mwh / self.price, name)

    def slope(self, name: str, per_mwh_and_mw: np.ndarray) -> cp.Constant:
        return cp.Constant(per_mwh_and_mw * self.mw / self.price, name)


class Producers:
    """What the plants can make, and what it costs. Variables are shaped (producer, period)."""

    def __init__(self, now: Conditions, days: np.ndarray, units: Units) -> None:
        def column(name: str) -> np.ndarray:
            return np.broadcast_to(now.column(name), now.wind.shape)

        self._now, self._mw = now, units.mw
        self.thermal = thermal = cp.Variable(now.wind.shape, name="thermal")
        self._curtailed = curtailed = cp.Variable(now.wind.shape, name="share_curtailed")
        self.wind: cp.Expression = units.power("wind", now.wind)
        self.rows: Rows = {}
        if (curtailable := now.wind * column("curtail")).any():
            self.wind -= cp.multiply(units.power("curtailable", curtailable), curtailed)
            self.rows |= {"min_curtailed": curtailed >= 0, "max_curtailed": curtailed <= 1}
        curtailed.value = 0 * now.wind
        self.output = thermal + self.wind

        ample = (
            column("min_output").max()
            + 4 * (abs(now.load_at(-units.price)) + abs(now.contract).sum(axis=0)).max()
        )
        self.capacity = np.minimum(column("capacity"), ample + units.mw)
        self.rows |= {
            "min_output": thermal >= units.power("min_output", column("min_output")),
            "max_output": thermal <= units.power("max_output", self.capacity),
        }
        if ramping := [i for i, plant in enumerate(now.producers) if plant.ramp is not None]:
            change = cp.diff(_choosing("ramping", ramping, now) @ thermal, axis=1)
            reach = units.power("ramp", now.hours * now.column("ramp")[ramping])
            self.rows |= {"ramp_up": change <= reach, "ramp_down": change >= -reach}
        if limited := [i for i, p in enumerate(now.producers) if p.energy_budget is not None]:
            hours = sparse.csr_array((np.full(len(days), now.hours), (range(len(days)), days)))
            energy = (
                _choosing("limited", limited, now) @ thermal @ cp.Constant(hours, "hours_by_day")
            )
            budget = units.power("energy_budget", now.column("energy_budget")[limited])
            self.rows["energy_budget"] = energy <= budget

        first_step = np.array(
            [[plant.steps[0][1] if plant.steps else 0] for plant in now.producers]
        )
        self.cost = total(units.money("linear_cost", column("linear_cost") + first_step), thermal)
        self.cost += total(units.slope("quadratic_cost", column("quadratic_cost")), thermal**2) / 2
        if steps := [
            (i, start, price - before)
            for i, plant in enumerate(now.producers)
            for (start, before), (_, price) in zip(plant.steps, plant.steps[1:], strict=False)
        ]:
            plants, starts, rises = np.array(steps).T[:, :, None]
            stepped = _choosing("plant_of_step", plants[:, 0].astype(int).tolist(), now) @ thermal
            beyond = cp.pos(stepped - units.power("step_start", starts))
            self.cost += total(units.money("step_rise", rises), beyond)

    def paths(self) -> Paths:
        """As last solved, without the solver's rounding past a limit."""
        now, curtailed = self._now, self._curtailed.value.clip(0.0, 1.0)
        thermal = (self._mw * self.thermal.value).clip(now.column("min_output"), self.capacity)
        return thermal, now.wind * (1 - now.column("curtail") * curtailed)

    def assign(self, paths: Paths) -> None:
        self.thermal.value = paths[0] / self._mw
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
        self.benefit = total(
            units.money("intercept", np.where(has_line, intercept, -units.price)), bought
        )
        self.benefit -= total(slope, bought**2) / 2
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

    def __init__(self, now: Conditions, days: np.ndarray, units: Units) -> None:
        self.now, self.units = now, units
        self.producers, self.buyers = Producers(now, days, units), Buyers(now, units)
        self.welfare = self.buyers.benefit - self.producers.cost
        self.rows = self.producers.rows | self.buyers.rows
        if now.grid is None:
            surplus = cp.sum(self.producers.output, axis=0) - cp.sum(self.buyers.load, axis=0)
            if np.isfinite(now.price_floor):
                spilled = cp.Variable(surplus.shape, name="spilled")
                self.welfare += units.money("floor", now.price_floor) * cp.sum(spilled)
                self.rows["min_spilled"], surplus = spilled >= 0, surplus - spilled
            self.rows["balance"] = surplus == 0
        else:
            network = now.grid.network
            at_bus = cp.Constant(at_buses(network, now.producers).T, "producers_at_bus")
            loads = cp.Constant(
                buyers.by_bus(now.grid, np.eye(len(now.grid.names))), "loads_at_bus"
            )
            shunts = units.power(
                "shunt", np.array([[network.shunts.get(b, 0.0)] for b in network.buses])
            )
            surplus = at_bus @ self.producers.output - loads @ self.buyers.load - shunts
            self.transport = transport(network, units.mw * surplus, units.mw)
            self.rows |= self.transport.constraints

    def objective(self, markups: np.ndarray) -> cp.Maximize:
        if not markups.any():
            return cp.Maximize(self.welfare)
        now, players = self.now, players_of(self.now)
        owns = cp.Constant(
            sparse.csr_array(by_firm(now, np.eye(len(now.producers)), players)), "owns"
        )
        contract = self.units.power("contract", by_firm(now, now.contract, players))
        exposure = owns @ self.producers.output - contract
        return cp.Maximize(
            self.welfare - total(self.units.slope("markup", markups), exposure**2) / 2
        )


def total(weights: cp.Expression, values: cp.Expression) -> cp.Expression:
    return cp.sum(cp.multiply(weights, values))


def _choosing(name: str, producers: list[int], now: Conditions) -> cp.Constant:
    return cp.Constant(sparse.eye_array(len(now.producers), format="csr")[producers], name)
