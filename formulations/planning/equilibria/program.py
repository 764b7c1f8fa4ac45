"""An equilibrium as a convex program that a user can read and add to."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import cvxpy as cp
import numpy as np

from ....clearing.accounts import Accounts
from ....clearing.convex import ConvexModel
from ....clearing.fleet.held_market import HeldMarket, Progress
from ....clearing.fleet.producer_model import Paths
from ....clearing.fleet.quantity_auction import QuantityAuction
from ....clearing.network.auction import NOTICEABLE, GridRound, load_buses
from ....clearing.network.result import NetworkResult
from ....clearing.network.transport import islands
from ....clearing.oligopoly.pool import StrategicPool
from ....data.errors import InputError
from ....data.markets.market import Market
from ....data.periods.firms import by_firm, players_of
from ....data.periods.outlook import GridConditions
from ....solvers.status import SolveError
from ...models.equilibrium import Program
from .result import ROUNDING, Equilibrium, Outcome, collect
from .solution import Concept, Solution
from .trials import Reprice, Trials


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
        self._program = Program(now, self._days, self._markups)
        self.thermal, self.wind = self._program.thermal, self._program.wind

    @property
    def problem(self) -> cp.Problem:
        """The CVXPY problem as it stands. It minimises minus the above, in money."""
        return self._program.problem

    def add(self, name: str, constraint: cp.Constraint) -> None:
        """Add a convex constraint of your own on `thermal` and `wind`, before the next `solve`."""
        self._program.add(name, constraint)
        self._added[name] = constraint

    def __str__(self) -> str:
        return f"{self._concept.name}\n{self._page(self.problem.objective)}"

    def solve(self) -> Equilibrium:
        """Solve the program, and then try what each firm could gain."""
        return collect(self._market, self.outcome())

    def outcome(self, progress: Progress | None = None) -> Outcome:
        now, concept, program = self._now, self._concept, self._program
        if now.grid is None:
            cleared, (price, sold) = None, program.in_the_pool(self._solve())
        else:
            cleared = self._on_the_grid(now.grid)
            price, sold = cleared.price, np.ones(1)
        gain = self._gains(price, paths := program.paths(), progress)
        program.assign(paths)  # the trials have moved the variables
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
        books = Accounts(self._held, price, thermal, wind, self._held.costs(thermal), cleared)
        return Outcome(concept, solution, books, coupled=True)

    def _built_in(self) -> Mapping[str, cp.Constraint]:
        return self._program.constraints

    def _within_cap(self, found: Solution) -> np.ndarray:
        """No offer is above the cap, so there the markup is the one that just reaches it."""
        now = self._now
        if now.grid is not None or not (capped := found.price >= now.price_cap).any():
            return found.markups
        sold = by_firm(now, found.thermal + found.wind, self._players)
        reaching = StrategicPool(now, self._days).markups_for(found.price, sold)
        return np.where(capped, np.minimum(found.markups, reaching.clip(min=0)), found.markups)

    def _solve(self) -> NetworkResult:
        self._program.set_markups(self._markups)
        try:
            return self._program.solve(solver="clarabel")
        except SolveError as error:
            raise SolveError(f"no equilibrium was found: {error}", error.reason) from None

    def _gains(self, price: np.ndarray, paths: Paths, progress: Progress | None) -> np.ndarray:
        now, spans = self._now, np.arange(len(self._days))
        if self._added or any(plant.couples_periods for plant in now.producers):
            spans = 0 * spans
        elif self._on_merit_order and now.grid is None:
            return self._on_merit_order.gain  # of the same offers, and exact
        trials = Trials(self._program, self._added, spans, price, paths)
        if not self._markups.any():
            return trials.at_the_same_prices()
        effects, rounding = self._effects, ROUNDING * float(np.mean(abs(price) * sum(paths)))
        gains = trials.cleared_anew(self._reprice(price, paths), effects, rounding, progress)
        return gains if effects.all() else np.where(effects > 0, gains, trials.at_the_same_prices())

    def _reprice(self, price: np.ndarray, paths: Paths) -> Reprice:
        """In a pool, rivals keep what they have sold or, without conjectures, their markups."""
        now, players = self._now, range(len(self._players))
        if now.grid is not None:
            auction = QuantityAuction(now, paths[0], max(price.max(), self._program.typical_price))
            return [auction.prices for _ in players]
        pool, sold = StrategicPool(now, self._days), by_firm(now, np.add(*paths), self._players)
        if self._concept.conjectures is None:
            rivals = list(pool.against_offers(list(pool.offers(self._markups).values())))
        else:
            rivals = [pool.against_quantities(player, sold) for player in players]
        return [partial(pool.prices, player, rivals[player]) for player in players]

    def _on_the_grid(self, grid: GridConditions) -> GridRound:
        """A load that is priced out does not respond, which steepens the demand that firms see."""
        counted = grid.responsiveness > 0
        while True:
            cleared = self._program.on_the_grid(self._solve())
            if self._on_merit_order or not self._markups.any():
                return cleared
            in_the_money = grid.intercept > cleared.bus_price[load_buses(grid)]
            buying = counted & in_the_money & (cleared.elastic > NOTICEABLE)
            counted = np.where(buying.any(axis=0), buying, counted)
            markups = self._effects / (counted * grid.responsiveness).sum(axis=0)
            if np.allclose(markups, self._markups, rtol=1e-12, atol=0):
                return cleared
            self._markups = markups


def _require_one_market(market: Market, grid: GridConditions) -> None:
    traders = np.concatenate([grid.network.locate(market.producers), load_buses(grid)])
    if len(set(islands(grid.network)[traders])) > 1:
        cause = "falls into islands with no line or link between them; solve each as its own market"
        raise InputError(cause, "network")
