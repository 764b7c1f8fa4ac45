"""Plan a firm's days on a network."""

from dataclasses import dataclass

import pandas as pd

from ....clearing.network.auction import GridRound
from ....solvers.pyomo_types import Model
from ...models.situation import Situation
from ..plan import Plan
from ..planner import naming_the_day
from .over_horizon import HorizonBidder
from .search import TIES, Search


@dataclass(frozen=True, repr=False)
class NetworkPlan(Plan):
    """Its objective, outputs and prices are those of the real clearing and the real rules."""

    cleared: GridRound = None  # type: ignore[assignment]
    """The rounds that follow from the bids, with the step in front of each array."""

    ties = TIES

    @property
    def table(self) -> pd.DataFrame:
        return super().table.assign(price=self.cleared.price[:, self.problem.own].ravel())


class NetworkPlanner(Search):
    """Plans one firm's successive days on a network."""

    def plan(self, situation: Situation, model: Model | None = None) -> NetworkPlan:
        with naming_the_day(situation):
            best, certificate = self.best(HorizonBidder(situation), model)
        path, own = best.outcome.cleared.path, situation.own
        expected = path.bids[:, own], path.output[:, own], path.price[:, own[0]]
        return NetworkPlan(situation, best.status, *expected, best.binding, certificate, path)
