"""The thesis's auction: each producer bids, and all get one price."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from ....clearing.pool import Competition, Round
from ....clearing.settlement import Settlement, settle
from ....data.markets.market import Market
from ....data.periods.calendar import Day
from ....data.periods.outlook import Conditions, Outlook
from ....data.periods.timeline import Timeline
from ....formulations import CournotProblem, SupplyFunctionProblem
from ....formulations.models.rules import STEEPEST
from ....formulations.planning.planner import Planner, Solver
from ....formulations.problems.bidding import BiddingProblem
from ....strategies.strategy import Plans, Strategy

PROBLEMS: dict[str, type[BiddingProblem]] = {
    "cournot": CournotProblem,
    "supply-function": SupplyFunctionProblem,
}
Progress = Callable[[int, int], None]
_UPRIGHT = STEEPEST / 100  # times the demand slope: a solver only comes near the steepest


@dataclass(frozen=True)
class TradingDay:
    """Money is for the whole period."""

    cleared: Round
    settled: Settlement
    """Both have a row for each bidder."""
    welfare: np.ndarray
    cost_to_buyers: np.ndarray


def as_shown(bids: np.ndarray, now: Conditions, competition: Competition) -> np.ndarray:
    """With NaN for no offer, which a planner places as an all but upright line."""
    if competition == "cournot":
        return bids
    return np.where(bids < _UPRIGHT * now.slope, bids, np.nan)


class Auction:
    """Shows the bidders their market, and clears and settles their bids. It serves one run."""

    def __init__(self, market: Market, timeline: Timeline, competition: Competition) -> None:
        self.market, self.timeline = market, timeline
        self.game = PROBLEMS[competition].game
        self.problem: Callable[..., BiddingProblem] = PROBLEMS[competition]
        self.conditions = timeline.actual
        """The whole run as the bidders see it, once the auction is open. They are its producers."""
        self.bidders = {producer.name: producer.firm for producer in market.producers}
        """With the firm of each."""

    def strategies(self, of_producer: Callable[[str], Strategy]) -> list[Strategy]:
        """One for each bidder."""
        return [of_producer(name) for name in self.bidders]

    def open(self, progress: Progress | None) -> Conditions:
        """Do any long work that the first day needs, and return the `conditions`."""
        return self.conditions

    def position(self, name: str) -> int:
        """Of the first bidder of the firm that has this name, or a unit of this name."""
        return self.conditions.units(name)[0]

    def planner(self, solver: Solver) -> Plans:
        return Planner(solver)

    def blank_round(self) -> Round:
        """With room for the whole run."""
        return Round(*(np.zeros(self.conditions.wind.shape) for _ in fields(Round)))

    def outlook(self, day: Day, horizon: int) -> Outlook:
        return self.timeline.outlook(day, horizon)

    def first_bid(self, i: int, day: Day, now: Conditions) -> np.ndarray:
        return self.game.first_bid(i, now)

    def carried_over(self, last: Round, day: Day) -> Round:
        """The last round in the terms of the day's market, for rules and plans to start from."""
        return last

    def trade(
        self,
        day: Day,
        expected: Outlook,
        bids: np.ndarray,
        ramps_from: np.ndarray | None,
        produced_before: np.ndarray | None,
    ) -> TradingDay:
        """The auction's ramps start from `ramps_from`, and the plants' from what they produced."""
        cleared = self.game.clear(self.timeline.traded(day, expected), bids, ramps_from)
        return self.settle(day, cleared, produced_before)

    def settle(self, day: Day, cleared: Round, produced_before: np.ndarray | None) -> TradingDay:
        """Against what really happened."""
        actual, premium = self.timeline.actual.take(day.periods), self.timeline.premium[day.periods]
        settled = settle(actual, cleared, produced_before, self.market.imbalance, premium)
        welfare = self.game.consumer_benefit(actual, cleared) - settled.social_cost.sum(axis=0)
        return TradingDay(cleared, settled, welfare, actual.hours * self._paid(actual, cleared))

    def _paid(self, now: Conditions, cleared: Round) -> np.ndarray:
        """By buyers, per hour."""
        return cleared.price[0] * cleared.supply
