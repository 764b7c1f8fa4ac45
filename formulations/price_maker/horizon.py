"""The price-maker's problem over a horizon, while its rivals follow their rules on the network."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from ...clearing.network.auction import CONGESTED, grid_of
from ...data.errors import InputError
from ...solvers.status import SolveError
from ..cournot import CournotProblem
from ..draft import values_of
from ..models.rules import FLATTEST
from ..network_rules import NetworkGame
from ..planning.plan import Plan
from ..planning.planner import naming_the_day
from ..problem import BiddingProblem, Sizes
from ..supply_function import SupplyFunctionProblem
from .horizon_model import HorizonModel
from .optimality import Clearing, evaluated
from .problem import Outcome, slopes_for
from .quantity_model import QuantityModel
from .search import TIES, Search
from .supply_function_model import SupplyFunctionModel

_MODELS: dict[str, type[HorizonModel]] = {
    "cournot": QuantityModel,
    "supply-function": SupplyFunctionModel,
}
_MOST_CELLS = 500_000


@dataclass(frozen=True)
class NetworkPlan(Plan):
    """Its objective, outputs and prices are those of the real clearing and the real rules."""

    cleared: Any = field(default=None, repr=False)
    """The rounds that follow from the bids, with the step in front of each array."""

    ties = TIES

    @property
    def table(self) -> pd.DataFrame:
        return super().table.assign(price=self.cleared.price[:, self.problem.own].ravel())


class NetworkPlanner:
    """Plans one firm's successive days on a network."""

    def __init__(self, solver: Any = "ipopt", time_limit: float | None = None) -> None:
        self._search = Search(solver, time_limit)

    def plan(self, problem: Any, model: Any = None) -> NetworkPlan:
        with naming_the_day(problem):
            best, certificate = self._search.best(problem, model)
        path, own = best.outcome.cleared, problem.own
        expected = path.bids[:, own], path.output[:, own], path.price[:, own[0]]
        return NetworkPlan(problem, best.status, *expected, best.binding, certificate, path)


@dataclass(frozen=True, kw_only=True)
class NetworkProblem(BiddingProblem):
    """Maximise the profit summed over the horizon, subject to

        each round's prices and dispatch are optimal for the network's clearing
        each rival's bid = its rule, applied to the round before

    A rule depends on which lines were congested. The model takes that from its starting point, and
    is solved again if the bids turn out to change it. `Scenario.problem` gives one of these.
    """

    game: NetworkGame  # type: ignore[misc]

    def model(self, *, lines: Sequence[str] | None = None) -> Any:
        """The problem as a Pyomo model, with the limits of `lines` or, by default, of all lines."""
        grid, steps = grid_of(self.outlook.rounds[0]), len(self.outlook.rounds)
        if grid.fixed.size * len(self.outlook.producers) * steps > _MOST_CELLS:
            cause = f"horizon times producers times loads times periods is past {_MOST_CELLS:,}"
            raise InputError(cause, "horizon")
        model = pyo.ConcreteModel(f"{self.game.name} plan of {self.producer} on a network")
        builder = model.builder = _MODELS[self.game.name](model, self, lines)
        builder.start(self, self.simulate(self.guess()))
        model.parts.draft.extend(self.constraints, self.outlook)
        return model

    def solve(
        self, solver: Any = "auto", *, model: Any = None, time_limit: float | None = None
    ) -> NetworkPlan:
        """As `PriceMaker.solve`."""
        return NetworkPlanner(solver, time_limit).plan(self, model)

    # What follows serves the search.

    @cached_property
    def sizes(self) -> Sizes:
        costs = [abs(producer.linear_cost) for producer in self.outlook.producers]
        price = max(np.median(np.abs(self.last.price)), np.median(costs), 1.0)
        quantity = max(self.last.output.max(axis=0).mean() / 2, 1.0)
        return Sizes(quantity, price, price * quantity * self.outlook.rounds[0].hours)

    @property
    def size(self) -> int:
        path = self.last.bids, self.last.consumption, self.last.flow
        return sum(rows.size for rows in path) * len(self.outlook.rounds)

    @property
    def exact(self) -> bool:
        reacting = any(self.rule(j).kind != "naive" for j in self.rivals)
        return len(self.outlook.rounds) == 1 or not reacting

    def clearing(self, step: int, lines: Sequence[str] | None) -> Clearing:
        """One round's clearing, with stand-ins for the bids."""
        if (key := (step, self.shape(lines))) not in self._clearings:
            case = _MODELS[self.game.name].case(self.outlook.rounds[step])
            self._clearings[key] = Clearing.of(case, lines)
        return self._clearings[key]

    def require_bounded(self) -> None:
        grid, game = grid_of(self.outlook.rounds[0]), type(self.game)()
        if grid.shedding_price is not None or not grid.fixed.any():
            return
        for now in self.outlook.rounds:
            units = [producer.uncoupled() for producer in now.producers]
            for i in self.own:
                units[i] = units[i].model_copy(update={"max_output": units[i].min_output})
            game.clear(replace(now, producers=tuple(units)), self.opening, None)

    def ceiling(self) -> float:
        return np.inf

    def trial(self, shares: np.ndarray) -> Outcome:
        """Along the residual demand at each unit's bus, from no sales to those of a price-taker."""
        bids = np.zeros(self.guess().shape)
        for s, now in enumerate(self.outlook.rounds):
            for n, (i, share) in enumerate(zip(self.own, shares, strict=True)):
                unit, residual = now.producers[i], self.game.residual(i, self.last, now)
                b, c, g = unit.linear_cost, unit.quadratic_cost, residual.slope
                if self.game.name == "cournot":
                    least = unit.min_output + now.wind[i] * (not unit.curtail)
                    most = (residual.intercept - g * now.wind[i] - b) / (g + c)
                    most = np.clip(most, unit.min_output, unit.max_output) + now.wind[i]
                    bids[s, n] = least + share * (most - least)
                else:
                    pivot = c + np.minimum(g, self.sizes.price / self.sizes.quantity)
                    bids[s, n] = (c + pivot * (1 - share)) / max(share, 1e-3)
        return self.outcome(bids)

    def hunches(self) -> list[Outcome]:
        """After a round without congestion, the plan that would be best in a pool."""
        rounds, last = self.outlook.rounds, self.last
        if (
            not grid_of(rounds[0]).responsiveness.any()
            or np.ptp(last.price, axis=0).max() > CONGESTED
        ):
            return []
        pool = {field.name: getattr(self, field.name) for field in fields(BiddingProblem)}
        pool["outlook"] = replace(self.outlook, rounds=tuple(replace(r, grid=None) for r in rounds))
        pool["constraints"] = ()  # they may speak of buses
        kind = CournotProblem if self.game.name == "cournot" else SupplyFunctionProblem
        try:
            return [self.outcome(kind(**pool).solve().schedule)]
        except SolveError:
            return []

    def outcome(self, bids: np.ndarray) -> Outcome:
        path, lines = self.simulate(bids), grid_of(self.outlook.rounds[0]).network.lines
        congested = zip(lines, path.congested.max(axis=(0, 2)), strict=False)
        names = frozenset(line.name for line, full in congested if full)
        return Outcome(bids, self.profit_on(path).sum(axis=0), names, path)

    def shape(self, lines: Sequence[str] | None) -> Hashable:
        return len(self.outlook.times), None if lines is None else tuple(lines)

    def start(self, model: Any, outcome: Outcome) -> None:
        model.builder.start(self, outcome.cleared)

    def bids_in(self, model: Any, sliver: float) -> np.ndarray:
        builder: HorizonModel = model.builder
        units = [self.outlook.producers[i] for i in self.own]
        floor, cost, curvature = np.array(
            [[unit.min_output, unit.linear_cost, unit.quadratic_cost] for unit in units]
        ).T[..., None]
        thermal = values_of(model.parts.thermal[:, self.own])
        thermal -= sliver * (thermal - floor)
        if self.game.name == "cournot":
            wind = self.outlook.stacked("wind")[:, self.own]
            return thermal + wind - evaluated(model.parts.curtailed[:, self.own])
        markup = evaluated(builder.price[:, self.own]) - cost
        slopes = slopes_for(thermal, markup, FLATTEST * curvature, self.sizes)
        # Below its linear cost a unit runs at its floor whatever it bids, so it bids its true cost.
        return np.where(markup > 0, slopes, curvature)

    @cached_property
    def _clearings(self) -> dict[Hashable, Clearing]:
        return {}
