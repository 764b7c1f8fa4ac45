"""An equilibrium as a convex program that a user can read and add to."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from ...clearing.convex import ConvexModel
from ...clearing.fleet.held_market import HeldMarket, Progress
from ...clearing.network import buyers
from ...clearing.network.auction import CONGESTED, NOTICEABLE, load_buses
from ...clearing.network.transport import islands
from ...data.curve import share
from ...data.errors import InputError
from ...data.market import Market
from ...data.outlook import GridConditions
from ...solvers.convex import solve_convex
from ...solvers.status import SolveError
from .model import Paths, Program, Rows
from .oligopoly import Solution, StrategicPool, by_firm, players_of
from .result import ROUNDING, Concept, Equilibrium, GridOutcome, Outcome, collect
from .trials import Trials, in_a_pool, on_a_grid


class EquilibriumModel(ConvexModel):
    """Maximise  welfare - sum over firms of markup * (output - contract)**2 / 2.

    A firm's markup is the fall in price that it expects of one more MW. `thermal` and `wind` are
    in MW and shaped (producer, period). `print` shows the model.
    """

    def __init__(
        self, market: Market, held: HeldMarket, concept: Concept, on_merit_order: Solution | None
    ) -> None:
        """Markups are those `on_merit_order`, or else (1 + conjecture) * the slope of demand."""
        super().__init__()
        self._market, self._held, self._concept = market, held, concept
        self._now = now = held.now
        self._days, self._players = market.timeline.calendar.day_numbers, players_of(now)
        self._on_merit_order = on_merit_order
        # The MW that a firm expects the market to get for each of its own.
        self._effects = np.ones((len(self._players), 1))
        if concept.conjectures is not None:
            self._effects += concept.conjectures[:, None]
        self._markups = self._effects * now.slope
        if on_merit_order is not None:
            self._markups = self._within_cap(on_merit_order)
        if now.grid is not None and self._markups.any():
            _require_one_market(market, now.grid)
        self._program = Program(now, self._days)
        self._units, self._plants = self._program.units, self._program.producers
        self.thermal = self._units.mw * self._plants.thermal
        self.wind = self._units.mw * self._plants.wind

    @property
    def problem(self) -> cp.Problem:
        """The CVXPY problem as it stands, scaled to about one for each period."""
        return cp.Problem(self._program.objective(self._markups), list(self.constraints.values()))

    def __str__(self) -> str:
        mw, price = self._units.mw, self._units.price
        title = f"{self._concept.name}, in units of {mw:,.0f} MW and {price:,.2f} per MWh"
        return f"{title}\n{self._page(self.problem.objective)}"

    def solve(self) -> Equilibrium:
        """Solve the program, and then try what each firm could gain."""
        return collect(self._market, self.outcome())

    def outcome(self, progress: Progress | None = None) -> Outcome:
        now, concept, on_grid = self._now, self._concept, None
        self._solve()
        if now.grid is None:
            price, sold = self._in_the_pool()
        else:
            self._drop_idle_loads(now.grid)
            on_grid = self._on_grid(now.grid)
            price, sold = on_grid.bus_price[now.grid.network.locate(now.producers)], np.ones(1)
        gain = self._gains(price, paths := self._plants.paths(), progress)
        self._plants.assign(paths)  # the trials have moved the variables
        conjectures, any_bid = None, np.full(gain.shape, np.nan)
        if concept.conjectures is not None:
            conjectures = np.broadcast_to(self._effects - 1, gain.shape)
            any_bid = any_bid if conjectures.any() else gain
        elif self._added:
            concept = replace(
                concept, deviation="changes its output while rivals keep their markups"
            )
        thermal, wind = sold * paths[0], sold * paths[1]
        solution = Solution(price, thermal, wind, self._markups, conjectures, gain, any_bid)
        costs = self._held.costs(thermal)
        return Outcome(self._held, concept, solution, costs, on_grid, coupled=True)

    def _built_in(self) -> Rows:
        return self._program.rows

    def _within_cap(self, found: Solution) -> np.ndarray:
        """No offer is above the cap, so there the markup is the one that just reaches it."""
        now = self._now
        if now.grid is not None or not (capped := found.price >= now.price_cap).any():
            return found.markups
        sold = by_firm(now, found.thermal + found.wind, self._players)
        reaching = StrategicPool(now, self._days).markups_for(found.price, sold)
        return np.where(capped, np.minimum(found.markups, reaching.clip(min=0)), found.markups)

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

    def _gains(self, price: np.ndarray, paths: Paths, progress: Progress | None) -> np.ndarray:
        now, spans = self._now, np.arange(len(self._days))
        if self._added or any(plant.couples_periods for plant in now.producers):
            spans = 0 * spans
        elif self._on_merit_order and now.grid is None:
            return self._on_merit_order.gain  # of the same offers, and exact
        trials = Trials(self._program, self._added, spans, price, paths)
        if not self._markups.any():
            return trials.at_the_same_prices()
        if now.grid is None:
            sold = by_firm(now, paths[0] + paths[1], self._players)
            kept = self._markups if self._concept.conjectures is None else None
            reprice = in_a_pool(StrategicPool(now, self._days), sold, kept)
        else:
            reprice = on_a_grid(now, paths[0], max(price.max(), self._units.price))
        effects = self._effects
        rounding = ROUNDING * float(np.mean(abs(price) * (paths[0] + paths[1])))
        gains = trials.cleared_anew(reprice, effects, rounding, progress)
        return gains if effects.all() else np.where(effects > 0, gains, trials.at_the_same_prices())

    def _drop_idle_loads(self, grid: GridConditions) -> None:
        """A load that is priced out does not respond, which steepens the demand that firms see."""
        counted = None
        while not self._on_merit_order and self._markups.any():
            before = grid.responsiveness > 0 if counted is None else counted
            counted = before & (self._units.mw * self._program.buyers.elastic.value > NOTICEABLE)
            counted = np.where(counted.any(axis=0), counted, before)
            markups = self._effects / (counted * grid.responsiveness).sum(axis=0)
            if np.allclose(markups, self._markups, rtol=1e-12, atol=0):
                return
            self._markups = markups
            self._solve()

    def _in_the_pool(self) -> tuple[np.ndarray, np.ndarray]:
        """The price, and the share of output that is sold and not spilled at the floor."""
        now, output = self._now, (self.thermal.value + self.wind.value).sum(axis=0)
        trading = abs(output) + abs(now.load_at(np.inf)) > NOTICEABLE
        price = -self._units.price * self._program.rows["balance"].dual_value
        bought = share(now.load_at(price), output).clip(0.0, 1.0)
        floored = price <= now.price_floor + NOTICEABLE
        return np.where(trading, price, now.intercept), np.where(floored, bought, 1.0)

    def _on_grid(self, grid: GridConditions) -> GridOutcome:
        carried, loads, units = self._program.transport, self._program.buyers, self._units
        island = islands(grid.network)
        supplied = np.isin(island, island[grid.network.locate(self._market.producers)])
        priced = supplied | np.isin(island, island[load_buses(grid)])
        elastic, shed = (units.mw * each.value for each in (loads.elastic, loads.shed))
        elastic, shed = (np.where(each > NOTICEABLE, each, 0.0) for each in (elastic, shed))
        bus_price = np.where(priced[:, None], units.price * carried.bus_duals, np.nan)
        load = buyers.by_bus(grid, grid.fixed + elastic - shed)
        line_price = units.price * carried.line_duals
        return GridOutcome(
            bus_price=bus_price,
            load=load,
            flow=carried.flow.value if carried.flow.size else np.zeros(carried.flow.shape),
            line_price=np.where(abs(line_price) > CONGESTED, line_price, 0.0),
            price_paid=buyers.price_paid(bus_price, load),
            benefit=buyers.consumer_benefit(self._now, elastic, shed),
            shed=shed.sum(axis=0),
        )


def _require_one_market(market: Market, grid: GridConditions) -> None:
    traders = np.concatenate([grid.network.locate(market.producers), load_buses(grid)])
    if len(set(islands(grid.network)[traders])) > 1:
        cause = "falls into islands with no line or link between them; solve each as its own market"
        raise InputError(cause, "network")
