"""A firm's bidding problem over a horizon, on a network."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...solvers.pyomo_types import Model
from ..models.network_games import NetworkGame
from ..planning.planner import Solver
from ..planning.price_maker.network_planner import NetworkPlan, NetworkPlanner
from ..planning.price_maker.over_horizon import HorizonBidder
from .bidding import BiddingProblem


@dataclass(frozen=True, kw_only=True)
class NetworkProblem(BiddingProblem):
    """Maximise the profit summed over the horizon, subject to

        each round's prices and dispatch are optimal for the network's clearing
        each rival's bid = its rule, applied to the round before

    A rule depends on which lines were congested. The model takes that from its starting point, and
    is solved again if the bids turn out to change it. `Scenario.problem` gives one of these.
    """

    game: NetworkGame  # type: ignore[misc]

    def model(self, *, lines: Sequence[str] | None = None) -> Model:
        """The problem as a Pyomo model, with the limits of `lines` or, by default, of all lines."""
        return HorizonBidder(self).model(lines)

    def solve(
        self,
        solver: Solver = "auto",
        *,
        model: Model | None = None,
        time_limit: float | None = None,
    ) -> NetworkPlan:
        """As `PriceMaker.solve`. "auto" leaves out SCIP where rivals react to the plan."""
        return NetworkPlanner(solver, time_limit).plan(self, model)
