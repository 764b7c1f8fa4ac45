"""The horizon model for quantity bids."""

from operator import eq, ge
from typing import TYPE_CHECKING, Any

import numpy as np

from ...clearing.network.auction import grid_of, least_quantity, quantity_case
from ...data.algebra import clip, maximum
from ...data.grid import Case
from ...data.outlook import Conditions
from ..blocks import add_energy_budgets
from ..draft import Draft
from ..network_rules import ForeseenRound
from .horizon_model import ROOM, HorizonModel, Posed
from .optimality import Clearing

if TYPE_CHECKING:
    from .horizon import NetworkProblem


class QuantityModel(HorizonModel):
    """A rival's `thermal` is what it means to produce. The clearing may cut that."""

    @staticmethod
    def case(now: Conditions) -> Case:
        units = zip(now.producers, now.wind, strict=True)
        return quantity_case(now, np.array([least_quantity(*unit) for unit in units]))

    @staticmethod
    def pose(
        market: Clearing, problem: "NetworkProblem", now: Conditions, posed: Posed
    ) -> Clearing:
        for j in problem.rivals:
            most = posed.bids[j] + ROOM * problem.sizes.quantity
            market = market.offering(now.producers[j].name, max_output=most)
        for i in problem.own:
            sold = posed.thermal[i] + now.wind[i] - posed.curtailed[i]
            market = market.holding(market.columns["output", now.producers[i].name], sold)
        return market

    def _add_variables(self) -> None:
        parts, draft, rivals = self.parts, self.draft, self.problem.rivals
        size = self.sizes.quantity
        own = parts.having("curtail", parts.having("wind", self.problem.own))
        parts.curtailed[:, own] = draft.variable(
            "curtailed",
            parts.over("curtailing_units", own),
            size,
            lambda start: start.curtailed[:, own],
            (0, [now.wind[own] for now in parts.rounds]),
        )
        floors = self.problem.outlook.rounds[0].column("min_output")

        def meant(problem: "NetworkProblem", bids: np.ndarray) -> np.ndarray:
            wind = problem.outlook.stacked("wind")[: len(bids)]
            return np.maximum(bids - wind, floors)[:, rivals]

        later = parts.over("rivals", rivals, draft.block.later)
        self.bids[0, rivals] = draft.parameter("first_bid", later[1:], lambda p: p.opening[rivals])
        parts.thermal[0, rivals] = draft.parameter(
            "first_rival_thermal", later[1:], lambda p: meant(p, p.opening[None])
        )
        parts.thermal[1:, rivals] = draft.variable(
            "rival_thermal", later, size, lambda start: meant(start.problem, start.bids)[1:]
        )

    def _add_budgets(self) -> np.ndarray:
        return add_energy_budgets(self.parts, self.draft.block.later, self.sizes.quantity)

    def _read_dispatch(self, s: int, draft: Draft) -> None:
        self.sold[s] = [self._column(s, p.name) for p in self.problem.outlook.producers]

    def _producers_in(self, s: int) -> dict[str, Any]:
        now = self.parts.rounds[s]
        net = self.sold[s] - now.wind
        thermal = net.copy()
        for j in self.parts.having("curtail", self.problem.rivals):
            thermal[j] = maximum(net[j], now.producers[j].min_output)
        curtailed = np.where(now.column("curtail"), thermal - net, 0)
        wind, none = now.wind - curtailed, np.zeros(net.shape, int)
        return {"thermal": thermal, "wind": wind, "curtailed": curtailed, "responsiveness": none}

    def _add_reactions(self, s: int, last: ForeseenRound) -> None:
        parts, problem, now = self.parts, self.problem, self.parts.rounds[s]
        game: Any = problem.game
        ruled = []
        for j in problem.rivals:
            wanted, curtailed = game.step(problem.rule(j), game.position(j, last, now))
            ruled.append(clip(wanted - self.restraint[s, j : j + 1], *parts.limits(s, j)))
            self.bids[s, j] = parts.thermal[s, j] + now.wind[j] - curtailed
        sets = parts.over("rivals", problem.rivals)[1:]
        sides = parts.thermal[s, problem.rivals], ruled
        draft = self.draft.within(self.draft.block.clearing[s])
        draft.constraint("reaction", sets, eq, sides, self.sizes.quantity)

    def _add_offer(self) -> None:
        """The firm bids no more than the grid carries."""
        own, floor = self.problem.own, grid_of(self.parts.rounds[0]).price_floor
        sets, sides = self.parts.over("units", own), (self.price[:, own], floor)
        self.draft.constraint("carried", sets, ge, sides, self.sizes.price)

    def _besides_the_offer(self, s: int) -> np.ndarray:
        unpaid = self.parts.curtailed[s] - self.parts.rounds[s].wind
        return np.zeros(unpaid.shape, int) if self.problem.wind_revenue else unpaid
