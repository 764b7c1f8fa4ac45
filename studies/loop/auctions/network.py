"""The auction on a network, in which each bus has its own price."""

from functools import partial
from typing import cast

import numpy as np

from ....clearing.network import buyers
from ....clearing.network.auction import GridRound, grid_of
from ....clearing.pool import Competition, Round
from ....data.markets.market import Market
from ....data.periods.features import THESIS, require_only
from ....data.periods.outlook import Conditions
from ....data.periods.timeline import Timeline
from ....formulations.models.network_games import NETWORK_GAMES
from ....formulations.planning.planner import Solver
from ....formulations.planning.price_maker.network_planner import NetworkPlanner
from ....formulations.problems.network import NetworkProblem
from ....strategies.strategy import Plans
from .pool import Auction


class NetworkAuction(Auction):
    def __init__(self, market: Market, timeline: Timeline, competition: Competition) -> None:
        require_only(timeline.actual, THESIS | {"own cost"}, "the closed loop on a network")
        super().__init__(market, timeline, competition)
        self.game = game = NETWORK_GAMES[competition]()
        self.problem = partial(NetworkProblem, game=game)

    def planner(self, solver: Solver) -> Plans:
        return cast(Plans, NetworkPlanner(solver))  # a scenario refuses uncertainty on a network

    def blank_round(self) -> Round:
        return GridRound.blank(self.conditions)

    def _paid(self, now: Conditions, cleared: Round) -> np.ndarray:
        assert isinstance(cleared, GridRound)
        load = buyers.by_bus(grid_of(now), cleared.consumption)
        return np.nansum(cleared.bus_price * load, axis=0)
