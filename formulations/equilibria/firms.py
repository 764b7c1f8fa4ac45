"""Who owns what, what it costs them, and what they offer if they expect to move the price."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...clearing.pool import demand_price
from ...clearing.settlement import profit
from ...data.errors import located
from ...data.outlook import Conditions
from .curves import Curve


@dataclass(frozen=True)
class Dispatch:
    """The price that each producer gets and the MW that it sells, shaped (producer, period)."""

    price: np.ndarray
    thermal: np.ndarray
    wind: np.ndarray

    @property
    def output(self) -> np.ndarray:
        return self.thermal + self.wind

    def profit(self, now: Conditions) -> np.ndarray:
        units = enumerate(zip(self.price, self.output, self.thermal, strict=True))
        return np.array([profit(now, i, *sale) for i, sale in units])


class Firms:
    """The owners of a market's producers. Arrays by firm are shaped (firm, period)."""

    def __init__(self, now: Conditions) -> None:
        self.now = now
        self.names = list(dict.fromkeys(producer.firm for producer in now.producers))
        self.owner = np.array([self.names.index(producer.firm) for producer in now.producers])
        self.owns = np.equal.outer(np.arange(len(self.names)), self.owner).astype(float)
        self.units = [np.flatnonzero(row) for row in self.owns]
        self.contract = self.owns @ now.contract
        self.linear_cost, self.quadratic_cost, self.min_output, self.max_output, curtails = (
            now.column(field)
            for field in ("linear_cost", "quadratic_cost", "min_output", "max_output", "curtail")
        )
        self.curtailable = now.wind * curtails
        self.must_take = now.wind - self.curtailable

    def find(self, name: str, field: str) -> int:
        """A firm's position, from its name or that of one of its producers."""
        with located(field):
            return int(self.owner[self.now.units(name)[0]])

    @cached_property
    def ceiling(self) -> np.ndarray:
        """`max_output`, or a finite output that is too large ever to pay."""
        whole_market = (self.now.intercept - self.linear_cost).clip(min=0) / self.now.slope
        hedged = self.contract.clip(min=0)[self.owner]
        return np.minimum(self.max_output, self.min_output + 2 * (whole_market + hedged) + 1)

    def thermal_curve(self, slopes: np.ndarray, units: np.ndarray | slice = slice(None)) -> Curve:
        """The lines  price = linear_cost + slope * thermal output,  within the plants' limits."""
        cost, low, high = self.linear_cost[units], self.min_output[units], self.ceiling[units]
        base = np.full(high.shape[1], low.sum())
        return Curve(base, cost + slopes[units] * low, cost + slopes[units] * high, high - low)

    def wind_curve(self, units: np.ndarray) -> Curve:
        """Wind that may be curtailed costs nothing, and the rest is sold at any price."""
        width = self.curtailable[units].sum(axis=0, keepdims=True)
        return Curve(self.must_take[units].sum(axis=0), 0.0, 0.0, width[: int(width.any())])

    def wind_sold(self, units: np.ndarray, filled: np.ndarray) -> np.ndarray:
        """Each unit's wind, given the filled blocks of their `wind_curve`."""
        free = self.curtailable[units]
        share = filled.sum(axis=0) / np.maximum(free.sum(axis=0), 1e-100)
        return self.must_take[units] + free * share


class MeritOrders:
    """Each firm's marginal cost curve, whole in `costs` and as consecutive `steps`."""

    def __init__(self, firms: Firms, *, with_wind: bool = True) -> None:
        self.firms, self._with_wind = firms, with_wind
        self.costs = [firms.thermal_curve(firms.quadratic_cost, units) for units in firms.units]
        if with_wind:
            winds = map(firms.wind_curve, firms.units)
            self.costs = [Curve.sum(pair) for pair in zip(self.costs, winds, strict=True)]
        prices, quantities = zip(*(cost.corners() for cost in self.costs), strict=True)
        self.base = np.array([cost.base for cost in self.costs])
        self.step_owner = np.repeat(np.arange(len(prices)), [len(each) - 1 for each in prices])
        self._before = np.vstack([each[:-1] for each in quantities])
        self.steps = Curve(
            self.base.sum(axis=0),
            np.vstack([each[:-1] for each in prices]),
            np.vstack([each[1:] for each in prices]),
            np.vstack([np.diff(each, axis=0) for each in quantities]),
        )

    def offers(self, impact: np.ndarray, hedge: np.ndarray) -> Curve:
        """Where  price = marginal cost + impact * (quantity - hedge),  for each firm."""
        steps, impact = self.steps, impact[self.step_owner]
        markup = impact * (self._before - hedge[self.step_owner])
        end = steps.end + markup + impact * steps.width
        return Curve(steps.base, steps.start + markup, end, steps.width)

    def quantities(self, filled: np.ndarray) -> np.ndarray:
        """Each firm's total, from the MW in each step."""
        firsts = np.searchsorted(self.step_owner, np.arange(len(self.base)))
        return self.base + np.add.reduceat(filled, firsts)

    def dispatch(self, quantities: np.ndarray, prices: np.ndarray) -> Dispatch:
        """Each firm meets its quantity at least cost. `prices` is by period, or by firm too."""
        firms = self.firms
        thermal, wind = np.zeros((2, *firms.now.wind.shape))
        for units, cost, quantity in zip(firms.units, self.costs, quantities, strict=True):
            filled = cost.supplying(quantity)
            thermal[units] = firms.min_output[units] + filled[: len(units)]
            if self._with_wind:
                wind[units] = firms.wind_sold(units, filled[len(units) :])
        prices = np.broadcast_to(prices, quantities.shape)[firms.owner]
        return Dispatch(prices, np.minimum(thermal, firms.max_output), wind)

    def clear(self, impact: np.ndarray) -> Dispatch:
        """The one outcome in which each firm does best, if a MW lowers the price by `impact`."""
        now = self.firms.now
        filled = self.offers(impact, self.firms.contract).meeting(now.intercept, now.slope)
        quantities = self.quantities(filled)
        return self.dispatch(quantities, demand_price(now, quantities.sum(axis=0)))
