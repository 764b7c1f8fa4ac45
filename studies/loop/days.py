"""One day after another: show each firm what it may know, take its bid, and clear the auction."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...clearing.pool import Competition, Round, checked_bid
from ...clearing.settlement import Settlement
from ...data.errors import InputError, located
from ...data.markets.market import Market
from ...data.periods.calendar import Day
from ...data.periods.outlook import Conditions, Outlook
from ...data.periods.timeline import Timeline
from ...data.plants.producer import Producer
from ...formulations import Plan, StochasticProblem
from ...formulations.planning.planner import Solver
from ...formulations.problems.bidding import BiddingProblem
from ...solvers.derivative_free.search import Spsa
from ...solvers.status import SolveError
from ...strategies import MultiStep
from ...strategies.assumed import assumed_rules
from ...strategies.strategy import Insight, LastRound, Memory, Strategy, View
from .auctions import auction_of
from .auctions.pool import Progress, TradingDay

MOST_BIDDERS = 500
_INAPPLICABLE = {"cournot": ["scip"], "supply-function": ["riccati", "cvxpy"]}


class Setting(Protocol):
    """What the loop needs of a `Scenario`."""

    market: Market
    competition: Competition
    seed: int

    def strategy(self, producer: str) -> Strategy: ...


@dataclass(frozen=True)
class Recall:
    """What is known of the past when a day's bids are due."""

    last: Round
    """The last round of each of the day's chains."""
    carried_over: Round
    """The same, as rules and plans start from it."""
    profit: np.ndarray
    premium: np.ndarray
    """Both in those rounds."""
    before_midnight: np.ndarray | None
    """Each producer's thermal output, where ramps start from."""


class Loop:
    """`cleared` and `settled` hold every period of the market, and fill up as days are played."""

    def __init__(
        self,
        scenario: Setting,
        solver: Solver = "ipopt",
        *,
        timeline: Timeline | None = None,
        progress: Progress | None = None,
    ) -> None:
        """`progress` follows the work on a fleet that comes before its first day."""
        self.market, self.timeline = scenario.market, timeline or scenario.market.timeline
        self.auction = auction_of(self.market, self.timeline, scenario.competition)
        self.calendar, self.game = self.timeline.calendar, self.auction.game
        if len(bidders := self.auction.bidders) > MOST_BIDDERS:
            cause = f"{len(bidders):,} would bid, and the closed loop takes {MOST_BIDDERS}"
            raise InputError(f"{cause}; name the firms that may move the price", "strategic")
        self.strategies = self.auction.strategies(scenario.strategy)
        plays = dict(zip(bidders, self.strategies, strict=True))
        for name, strategy in plays.items():
            if isinstance(strategy, MultiStep):
                with located(f"producers.{name}"):
                    strategy.require_manageable(len(bidders), round(24 / self.calendar.hours))
        self._rules = {name: strategy.rule for name, strategy in plays.items()}
        self.assumed_rules = assumed_rules(plays, bidders)
        self.solver = solver if isinstance(solver, str) else solver.name
        planning = any(strategy.informed for strategy in self.strategies)
        if planning and not self.market.network and self.solver in _INAPPLICABLE[self.game.name]:
            cause = f"{self.solver} does not apply to {self.game.name} competition"
            raise InputError(f"{cause}; use ipopt or spsa", "solver")
        solver = Spsa(seed=scenario.seed) if solver == "spsa" else solver
        self._planners = {firm: self.auction.planner(solver) for firm in bidders.values()}
        conditions = self.auction.open(progress)
        self.producers, shape = conditions.producers, conditions.wind.shape
        self.cleared = self.auction.blank_round()
        self.settled = Settlement(*(np.zeros(shape) for _ in fields(Settlement)))
        self.welfare, self.cost_to_buyers = np.zeros((2, shape[1]))
        self._chains = self.calendar.chain_numbers()
        self._memories: list[Memory] = [{} for _ in bidders]
        self._randoms = np.random.default_rng(scenario.seed).spawn(len(bidders))

    def play(self, day: Day) -> list[Plan]:
        """Play one day, after all those before it. Returns the plans that were made for it."""
        plans: list[Plan] = []
        try:
            expected = self.outlook(day, 1)
            if day.warm_up:
                bids = self._first_bids(day, expected.rounds[0])
            else:
                bids, plans = self.bids(day, expected)
            self.record(day, self._trade(day, expected, bids))
        except SolveError as error:
            if str(day.date) in str(error):
                raise
            raise SolveError(f"on {day.date}: {error}", error.reason) from None
        return plans

    def outlook(self, day: Day, horizon: int, firm: str | None = None) -> Outlook:
        """What `firm` expects. In a plain run, that is what everyone does."""
        return self.auction.outlook(day, horizon)

    def recall(self, day: Day) -> Recall:
        previous = self.calendar.previous[day.periods]
        profit, premium = self.settled.profit[:, previous], self.timeline.premium[previous]
        last = self.cleared.take(previous)
        carried_over = self.auction.carried_over(last, day)
        return Recall(last, carried_over, profit, premium, self._before_midnight(day))

    def bids(self, day: Day, expected: Outlook) -> tuple[np.ndarray, list[Plan]]:
        """Everyone's bids, each made from earlier rounds alone."""
        recall, insights, bids = self.recall(day), dict[str, Insight](), []
        for i, (producer, strategy) in enumerate(zip(self.producers, self.strategies, strict=True)):
            own = self._recalled_by(producer.firm, day, recall)
            if strategy.informed and producer.firm not in insights:
                insights[producer.firm] = self._insight(producer.firm, day, own)
            view = self._view(i, day, expected, own, insights.get(producer.firm))
            bids.append(self._checked(i, strategy.bid(view), day))
        return np.array(bids), [insight.plan for insight in insights.values() if insight.plan]

    def record(self, day: Day, traded: TradingDay) -> None:
        for whole, part in (self.cleared, traded.cleared), (self.settled, traded.settled):
            for field in fields(part):
                getattr(whole, field.name)[:, day.periods] = getattr(part, field.name)
        self.welfare[day.periods] = traded.welfare
        self.cost_to_buyers[day.periods] = traded.cost_to_buyers

    def problem_on(self, producer: str, day: Day) -> BiddingProblem | StochasticProblem:
        i = self.auction.position(producer)
        if day.warm_up:
            raise InputError(f"{day.date} is a warm-up day, on which nobody plans", "day")
        for earlier in self.calendar.days[: self.calendar.days.index(day)]:
            self.play(earlier)
        strategy, recall = self.strategies[i], self.recall(day)
        insight = self._insight(self.producers[i].firm, day, recall)
        view = self._view(i, day, self.outlook(day, 1), recall, insight)
        return (strategy if isinstance(strategy, MultiStep) else MultiStep()).problem(view)

    def _first_bids(self, day: Day, now: Conditions) -> np.ndarray:
        bids = []
        for i, strategy in enumerate(self.strategies):
            field = f"producers.{self.producers[i].name}.first_bid"
            if strategy.first_bid is None:
                bids.append(self._usual_first_bid(i, day, now))
            else:
                bid = self.timeline.values(strategy.first_bid, field, day.periods)
                if bid.min() < 0:
                    raise InputError(f"must not be negative, but is {bid.min():g}", field)
                with located(field):
                    bids.append(self._checked(i, bid, day))
        return np.array(bids)

    def _recalled_by(self, firm: str, day: Day, recall: Recall) -> Recall:
        return recall

    def _usual_first_bid(self, i: int, day: Day, now: Conditions) -> np.ndarray:
        return self.auction.first_bid(i, day, now)

    def _trade(self, day: Day, expected: Outlook, bids: np.ndarray) -> TradingDay:
        before, produced = self._before_midnight(day), self._produced_before(day)
        return self.auction.trade(day, expected, bids, before, produced)

    def _checked(self, i: int, bid: ArrayLike, day: Day) -> np.ndarray:
        periods = day.periods.stop - day.periods.start
        with located(f"on {day.date}"):
            return checked_bid(self.producers[i].name, bid, periods, self.game.name)

    def _before_midnight(self, day: Day) -> np.ndarray | None:
        """Where the day's bids and its auction take ramps to start from."""
        return self._produced_before(day)

    def _produced_before(self, day: Day) -> np.ndarray | None:
        return self.settled.thermal[:, day.periods.start - 1] if day.periods.start else None

    def _view(
        self, i: int, day: Day, expected: Outlook, recall: Recall, insight: Insight | None
    ) -> View:
        now, last, before = expected.rounds[0], recall.last, recall.before_midnight
        load, profit = last.output.sum(axis=0), recall.profit[i]
        bid = recall.carried_over.bids[i]
        seen = bid, last.output[i], last.thermal[i], profit, last.price[i], load
        return View(
            _without_series(now.producers[i]),
            expected.times,
            self._chains[day.periods].copy(),
            # Copies, so that no strategy can change what the others see.
            now.intercept.copy(),
            now.slope.copy(),
            now.wind[i].copy(),
            now.contract[i].copy(),
            now.contract_price[i].copy(),
            LastRound(*map(np.copy, seen)),
            self._memories[i],
            self._randoms[i],
            insight,
            self.game,
            self.game.position(i, recall.carried_over, now),
            None if before is None else float(before[i]),
        )

    def _insight(self, firm: str, day: Day, recall: Recall) -> Insight:
        problem = partial(self._problem, firm, day, recall)
        imbalance = self.market.imbalance
        return Insight(problem, self._planners[firm], imbalance, recall.premium)

    def _problem(
        self, firm: str, day: Day, recall: Recall, horizon: int, **options: object
    ) -> BiddingProblem:
        before = recall.before_midnight
        return self.auction.problem(
            outlook=self.outlook(day, horizon, firm),
            producer=firm,
            last=recall.carried_over,
            rules=self._rules,
            before_midnight=None if before is None else dict(zip(self._rules, before, strict=True)),
            **options,
        )


def _without_series(producer: Producer) -> Producer:
    signed = None if producer.contract is None else 0.0
    hidden = {"wind": None, "wind_forecast": None, "contract": signed, "contract_price": signed}
    return producer.model_copy(update=hidden)
