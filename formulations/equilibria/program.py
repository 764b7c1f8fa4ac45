"""The convex program whose optimum is an equilibrium in conjectures, on a pool or a network."""

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...clearing.convex import ConvexModel
from ...clearing.network import buyers
from ...clearing.network.auction import CONGESTED, NOTICEABLE, load_buses
from ...clearing.network.power_flow import at_buses
from ...clearing.network.transport import islands, transport
from ...clearing.pool import demand, demand_price
from ...data.errors import InputError
from ...data.market import Market
from ...data.outlook import GridConditions
from ...solvers.convex import solve_convex
from ...solvers.status import SolveError
from .deviations import gains
from .firms import Dispatch, Firms
from .result import Equilibrium, GridOutcome, Solution, Terms, collect


class EquilibriumModel(ConvexModel):
    """Maximise  welfare - sum over firms of impact * (output - contract)**2 / 2.

    Its optimality conditions are those of all firms together, where a firm's `impact` is the fall
    in price that it expects of one more MW: (1 + conjecture) * the slope of demand.
    `thermal` and `wind` are in MW and shaped (producer, period).
    """

    def __init__(self, market: Market, terms: Terms, conjectures: np.ndarray) -> None:
        super().__init__()
        self._market, self._terms, self._conjectures = market, terms, conjectures[:, None]
        self._firms = firms = Firms(now := market.timeline.actual)
        self._size = max(float(abs(demand(now, 0)).mean()), 1.0)
        self.thermal, self.wind = (
            self._size * cp.Variable(now.wind.shape, name=name) for name in ("thermal", "wind")
        )
        self._of_plants = self._plants()
        self._of_grid: dict[str, Any] = {}
        self._output = sparse.csr_array(firms.owns) @ (self.thermal + self.wind)
        self._cost = _weighted(firms.linear_cost, self.thermal)
        self._cost += _squares(firms.quadratic_cost, self.thermal, self._size)
        self._slope = now.slope
        if now.grid is None:
            self._benefit = self._pool()
        else:
            self._benefit = self._network(now.grid)
        prices = [firms.linear_cost, now.intercept if now.grid is None else now.grid.intercept]
        self._money = self._size * max(1.0, *(float(abs(each).mean()) for each in prices))

    @property
    def problem(self) -> cp.Problem:
        """The CVXPY problem as it stands, scaled to about one for each period."""
        withheld = _squares(self._impact, self._output - self._firms.contract, self._size)
        objective = (self._benefit - self._cost - withheld) / self._money
        return cp.Problem(cp.Maximize(objective), list(self.constraints.values()))

    def solve(self) -> Equilibrium:
        """Solve the program, and then each firm's own problem for its gain."""
        self._slope, on_grid = self._firms.now.slope, None
        self._solve()
        if (grid := self._firms.now.grid) is not None:
            self._drop_idle_loads(grid)
            on_grid = self._on_grid(grid)
        outcome = self._dispatch(self._prices(on_grid))
        gain = gains(self._firms, outcome, self._best_replies(outcome))
        conjectures = np.broadcast_to(self._conjectures, gain.shape)
        solution = Solution(outcome, gain, conjectures, grid=on_grid, coupled=self._coupled)
        return collect(self._market, self._terms, solution)

    @property
    def _impact(self) -> np.ndarray:
        return (1 + self._conjectures) * self._slope

    @property
    def _strategic(self) -> bool:
        return bool((self._conjectures > -1).any())

    @property
    def _coupled(self) -> bool:
        return bool(self._added) or any(p.couples_periods for p in self._market.producers)

    def _built_in(self) -> dict[str, Any]:
        return self._of_plants | self._of_grid

    def _plants(self) -> dict[str, Any]:
        firms, calendar, size = self._firms, self._market.timeline.calendar, self._size
        thermal, wind = self.thermal / size, self.wind / size
        rows = {"min_output": thermal >= firms.min_output / size}
        if (capped := np.isfinite(firms.max_output[:, 0])).any():
            rows["max_output"] = thermal[capped] <= firms.max_output[capped] / size
        if (free := firms.curtailable > 0).any():
            rows["min_wind"] = wind[free] >= 0
            rows["max_wind"] = wind[free] <= firms.now.wind[free] / size
        if not free.all():
            rows["wind"] = wind[~free] == firms.now.wind[~free] / size
        periods = np.arange(len(calendar.day_numbers))
        hours = sparse.csr_array(
            (np.full(len(periods), calendar.hours), (calendar.day_numbers, periods))
        )
        for i, producer in enumerate(firms.now.producers):
            if producer.ramp is not None:
                change, reach = cp.diff(thermal[i]), producer.ramp * calendar.hours / size
                rows[f"ramp up of {producer.name}"] = change <= reach
                rows[f"ramp down of {producer.name}"] = change >= -reach
            if producer.energy_budget is not None:
                energy = hours @ thermal[i]
                rows[f"energy_budget of {producer.name}"] = energy <= producer.energy_budget / size
        return rows

    def _pool(self) -> Any:
        """The area under the demand line."""
        now, load = self._firms.now, cp.sum(self._output, axis=0)
        return _weighted(now.intercept, load) - _squares(now.slope, load, self._size)

    def _network(self, grid: GridConditions) -> Any:
        """The area under the loads' lines, less the price of what is shed."""
        network, size, has_line = grid.network, self._size, grid.responsiveness > 0
        self._elastic, self._shed = (
            size * cp.Variable(grid.fixed.shape, name=name) for name in ("elastic", "shed")
        )
        sheddable = (grid.fixed > 0) & (grid.shedding_price is not None)
        for name, amount, free in (
            ("elastic", self._elastic, has_line),
            ("shed", self._shed, sheddable),
        ):
            if free.any():
                self._of_grid[f"min_{name}"] = amount[free] / size >= 0
            if not free.all():
                self._of_grid[f"no_{name}"] = amount[~free] / size == 0
        if sheddable.any():
            self._of_grid["max_shed"] = (self._shed - grid.fixed)[sheddable] / size <= 0
        supply = at_buses(network, self._market.producers).T @ (self.thermal + self.wind)
        load = buyers.by_bus(grid, grid.fixed + self._elastic - self._shed)
        shunts = np.array([[network.shunts.get(bus, 0.0)] for bus in network.buses])
        self._transport = transport(network, supply - load - shunts, size)
        self._of_grid |= self._transport.constraints
        if self._strategic:
            _require_one_elastic_market(self._market, grid)
        slopes = buyers.load_slopes(grid)
        value = _weighted(grid.intercept, self._elastic) - _squares(slopes, self._elastic, size)
        return value - (grid.shedding_price or 0.0) * cp.sum(self._shed)

    def _solve(self) -> None:
        try:
            solve_convex(self.problem)
        except SolveError as error:
            cause = "no dispatch keeps within the plants' limits and energy budgets"
            if self._market.network is not None:
                cause += ", serves the fixed load and fits the grid"
            if self._added:
                cause += f", with the constraints {', '.join(map(repr, sorted(self._added)))}"
            cause = cause if error.reason == "infeasible" else str(error)
            raise SolveError(f"no equilibrium was found: {cause}", error.reason) from None

    def _drop_idle_loads(self, grid: GridConditions) -> None:
        """A load that is priced out does not respond, which steepens the demand that firms see."""
        counted = grid.responsiveness > 0
        while self._strategic:
            buying = counted & (self._elastic.value > NOTICEABLE)
            buying = np.where(buying.any(axis=0), buying, counted)
            if (buying == counted).all():
                return
            counted, self._slope = buying, 1 / (buying * grid.responsiveness).sum(axis=0)
            self._solve()

    def _on_grid(self, grid: GridConditions) -> GridOutcome:
        carried, per_mwh = self._transport, self._money / self._size
        island = islands(grid.network)
        supplied = np.isin(island, island[grid.network.locate(self._market.producers)])
        priced = supplied | np.isin(island, island[load_buses(grid)])
        elastic, shed = (
            np.where(x.value > NOTICEABLE, x.value, 0.0) for x in (self._elastic, self._shed)
        )
        bus_price = np.where(priced[:, None], per_mwh * carried.bus_duals, np.nan)
        load, line_price = (
            buyers.by_bus(grid, grid.fixed + elastic - shed),
            per_mwh * carried.line_duals,
        )
        return GridOutcome(
            bus_price=bus_price,
            load=load,
            flow=carried.flow.value if carried.flow.size else np.zeros(carried.flow.shape),
            line_price=np.where(abs(line_price) > CONGESTED, line_price, 0.0),
            price_paid=buyers.price_paid(bus_price, load),
            benefit=buyers.consumer_benefit(self._firms.now, elastic, shed),
        )

    def _prices(self, on_grid: GridOutcome | None) -> np.ndarray:
        now, network = self._firms.now, self._market.network
        if network is None or on_grid is None:
            price = demand_price(now, self._output.value.sum(axis=0))
            return np.broadcast_to(price, now.wind.shape)
        return on_grid.bus_price[network.locate(now.producers)]

    def _dispatch(self, prices: np.ndarray) -> Dispatch:
        firms = self._firms
        thermal = self.thermal.value.clip(firms.min_output, firms.max_output)
        return Dispatch(prices, thermal, self.wind.value.clip(firms.must_take, firms.now.wind))

    def _best_replies(self, outcome: Dispatch) -> Dispatch:
        """Each firm's own problem, with its prices all moving by its impact. They share nothing.

        Added constraints hold too. One that binds several firms makes this their joint gain.
        """
        firms, impact = self._firms, self._impact
        sold = firms.owns @ outcome.output
        more = self._output - sold
        revenue = _weighted(outcome.price, self.thermal + self.wind)
        lost = _weighted(impact * (sold - firms.contract), more)
        lost += 2 * _squares(impact, more, self._size)
        bounded = (self.thermal - np.maximum(firms.ceiling, 2 * outcome.thermal)) / self._size <= 0
        rows = (self._of_plants | self._added).values()
        profit = (revenue - lost - self._cost) / self._money
        solve_convex(cp.Problem(cp.Maximize(profit), [*rows, bounded]))
        replies = self._dispatch(outcome.price)
        fall = impact * (firms.owns @ replies.output - sold)
        return replace(replies, price=outcome.price - fall[firms.owner])


def _require_one_elastic_market(market: Market, grid: GridConditions) -> None:
    if not grid.responsiveness.any():
        raise InputError(
            "is wholly fixed, so a firm that withheld a MW could ask any price and no equilibrium "
            "in quantities exists; give some demand a line",
            "demand",
        )
    traders = np.concatenate([grid.network.locate(market.producers), load_buses(grid)])
    if len(set(islands(grid.network)[traders])) > 1:
        cause = "falls into islands with no line or link between them; solve each as its own market"
        raise InputError(cause, "network")


def _weighted(weights: np.ndarray, values: Any) -> Any:
    return cp.sum(cp.multiply(np.broadcast_to(weights, values.shape), values))


def _squares(weights: np.ndarray, values: Any, size: float) -> Any:
    """The sum of weight * value**2 / 2, squared in units of `size` for the solver's sake."""
    return _weighted(weights * size**2 / 2, cp.square(values / size))
