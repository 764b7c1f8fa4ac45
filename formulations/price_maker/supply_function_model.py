"""The horizon model for supply functions."""

from operator import eq
from typing import TYPE_CHECKING, Any

import numpy as np

from ...clearing.network.auction import plant_limits, supply_function_case, wind_offer, windy
from ...clearing.pool import responsiveness
from ...data.grid import Case
from ...data.outlook import Conditions
from ..blocks import add_energy_budgets
from ..draft import Draft
from ..models.rules import FLATTEST
from ..network_rules import ForeseenRound
from .horizon_model import ROOM, HorizonModel, Posed
from .optimality import Clearing, add_rising_offer

if TYPE_CHECKING:
    from .horizon import NetworkProblem


class SupplyFunctionModel(HorizonModel):
    """As in the pool's model, the firm chooses its output, and its slope follows from the price."""

    @staticmethod
    def case(now: Conditions) -> Case:
        return supply_function_case(now, np.ones(now.wind.shape), plant_limits(now))

    @staticmethod
    def pose(
        market: Clearing, problem: "NetworkProblem", now: Conditions, posed: Posed
    ) -> Clearing:
        slopes, limits, raised, thermal, _ = posed
        for j in problem.rivals:
            rival, (low, high) = now.producers[j], limits[j]
            line = {"linear_cost": rival.linear_cost + raised[j], "quadratic_cost": slopes[j]}
            market = market.offering(rival.name, **line, min_output=low, max_output=high)
        for i in problem.own:
            market = market.holding(market.columns["output", now.producers[i].name], thermal[i])
        for i in windy(now):
            name, wind = wind_offer(now.producers[i]), now.wind[i]
            if now.producers[i].curtail:
                market = market.offering(name, max_output=wind + ROOM * problem.sizes.quantity)
            else:
                market = market.holding(market.columns["output", name], wind)
        return market

    def _add_variables(self) -> None:
        parts, draft, rivals, sizes = self.parts, self.draft, self.problem.rivals, self.sizes
        every, later = parts.over("rivals", rivals), parts.over("rivals", rivals, draft.block.later)
        parts.thermal[:, rivals] = draft.variable(
            "rival_thermal", every, sizes.quantity, lambda start: start.thermal[:, rivals]
        )
        self.bids[0, rivals] = draft.parameter("first_bid", every[1:], lambda p: p.opening[rivals])
        self.bids[1:, rivals] = draft.variable(
            "rival_slope", later, sizes.price / sizes.quantity, lambda start: start.bids[1:, rivals]
        )

    def _add_budgets(self) -> np.ndarray:
        return add_energy_budgets(self.parts, self.draft.block.steps, self.sizes.price)

    def _read_dispatch(self, s: int, draft: Draft) -> None:
        parts, now, rivals = self.parts, self.parts.rounds[s], self.problem.rivals
        if rivals:
            dispatched = [self._column(s, now.producers[j].name) for j in rivals]
            sides = parts.thermal[s, rivals], dispatched
            sets = parts.over("rivals", rivals)[1:]
            draft.constraint("dispatch", sets, eq, sides, self.sizes.quantity)
        for i in parts.having("curtail", windy(now)):
            parts.curtailed[s, i] = now.wind[i] - self._column(s, wind_offer(now.producers[i]))
        self.sold[s] = parts.sold(s)

    def _producers_in(self, s: int) -> dict[str, Any]:
        parts, sizes, now = self.parts, self.sizes, self.parts.rounds[s]
        thermal, curtailed, shown = parts.thermal[s], parts.curtailed[s], []
        for i, producer in enumerate(now.producers):
            if i in self.problem.own:
                markup = self.price[s, i] - producer.linear_cost
                # Output over markup is 1 / slope. It is smoothed where the markup is nil.
                of_line = thermal[i] / (markup**2 + (1e-5 * sizes.price) ** 2) ** 0.5
            else:
                of_line = 1 / self.bids[s, i]
            shown.append(responsiveness(now, of_line, thermal[i], *parts.limits(s, i)))
        draft, size = self.draft.within(self.draft.block.clearing[s]), sizes.quantity / sizes.price
        sets = parts.over("producers", list(range(len(thermal))))[1:]
        seen = draft.variable("responsiveness", sets, size, lambda start: start.responsiveness[s])
        draft.constraint("response", sets, eq, (seen, shown), size)
        wind = now.wind - curtailed
        return {"thermal": thermal, "wind": wind, "curtailed": curtailed, "responsiveness": seen}

    def _add_reactions(self, s: int, last: ForeseenRound) -> None:
        problem, now, game = self.problem, self.parts.rounds[s], self.problem.game
        ruled = [
            game.next_bid(problem.rule(j), game.position(j, last, now)) for j in problem.rivals
        ]
        sets = self.parts.over("rivals", problem.rivals)[1:]
        sides = self.bids[s, problem.rivals], ruled
        draft = self.draft.within(self.draft.block.clearing[s])
        draft.constraint("reaction", sets, eq, sides, self.sizes.price / self.sizes.quantity)

    def _add_offer(self) -> None:
        parts, own = self.parts, self.problem.own
        excess, markup = np.zeros_like(parts.thermal), np.zeros_like(parts.thermal)
        for s, now in enumerate(parts.rounds):
            for i in own:
                x, unit = parts.thermal[s, i], now.producers[i]
                excess[s, i] = x - parts.limits(s, i)[0]
                markup[s, i] = (
                    self.price[s, i] - unit.linear_cost - FLATTEST * unit.quadratic_cost * x
                )
        add_rising_offer(
            self.draft, parts.over("units", own), self.sizes, excess[:, own], markup[:, own]
        )

    def _besides_the_offer(self, s: int) -> np.ndarray:
        wind = self.parts.rounds[s].wind - self.parts.curtailed[s]
        return wind if self.problem.wind_revenue else np.zeros(wind.shape, int)
