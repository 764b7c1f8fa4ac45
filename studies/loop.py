"""The closed loop: each day everyone bids, the market clears, and the day is settled."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Protocol

import numpy as np

from ..clearing.pool import Competition, Round, checked_bid
from ..clearing.settlement import Settlement, settle
from ..data.calendar import Day
from ..data.errors import InputError, located
from ..data.market import Market
from ..data.outlook import Conditions, Outlook
from ..data.producer import Producer
from ..data.timeline import Timeline
from ..formulations import CournotProblem, Plan, SupplyFunctionProblem
from ..formulations.models.games import Game
from ..formulations.planning.planner import Planner, Solver
from ..formulations.problems.bidding import require_rising_costs
from ..solvers.status import SolveError
from ..strategies import MultiStep
from ..strategies.strategy import Insight, LastRound, Strategy, View

PROBLEMS = {"cournot": CournotProblem, "supply-function": SupplyFunctionProblem}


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
    profit: np.ndarray
    premium: np.ndarray
    """Both in those rounds."""
    before_midnight: np.ndarray | None
    """Each producer's thermal output, where ramps start from."""


class Loop:
    """`cleared` and `settled` hold every period of the market, and fill up as days are played."""

    def __init__(
        self, scenario: Setting, solver: Solver = "ipopt", *, timeline: Timeline | None = None
    ) -> None:
        self.market, self.timeline = scenario.market, timeline or scenario.market.timeline
        self.calendar, self.producers = self.timeline.calendar, scenario.market.producers
        self.strategies = [scenario.strategy(producer.name) for producer in self.producers]
        shape = self.timeline.actual.wind.shape
        self._problem_kind: Any = PROBLEMS[scenario.competition]
        self.game: Game = self._problem_kind.game
        self.cleared = Round(*(np.zeros(shape) for _ in fields(Round)))
        planner: Callable[[Solver], Any] = Planner
        if scenario.market.network is None and scenario.competition == "supply-function":
            require_rising_costs(self.producers)
        if scenario.market.network is not None:
            # Imported here, so that a pool does not wait for CVXPY to load.
            from ..clearing.network.auction import GridRound
            from ..formulations.models.network_games import NETWORK_GAMES
            from ..formulations.planning.price_maker.network_planner import NetworkPlanner
            from ..formulations.problems.network import NetworkProblem

            self.game = game = NETWORK_GAMES[scenario.competition]()
            self._problem_kind, planner = partial(NetworkProblem, game=game), NetworkPlanner
            self.cleared = GridRound.blank(self.timeline.actual)
        self.settled = Settlement(*(np.zeros(shape) for _ in fields(Settlement)))
        self.welfare = np.zeros(shape[1])
        self._chains = self.calendar.chain_numbers()
        self._rules = {p.name: s.rule for p, s in zip(self.producers, self.strategies, strict=True)}
        self._planners = {producer.firm: planner(solver) for producer in self.producers}
        self._memories: list[dict[str, Any]] = [{} for _ in self.producers]
        self._randoms = np.random.default_rng(scenario.seed).spawn(len(self.producers))
        self._plants = [_without_series(producer) for producer in self.producers]

    def play(self, day: Day) -> list[Plan]:
        """Play one day, after all those before it. Returns the plans that were made for it."""
        expected, before = self.outlook(day, 1), self._before_midnight(day)
        plans: list[Plan] = []
        try:
            if day.warm_up:
                bids = self._first_bids(day, expected.rounds[0])
            else:
                bids, plans = self.bids(day, expected)
            self.record(day, self.game.clear(self.timeline.traded(day, expected), bids, before))
        except SolveError as error:
            if str(day.date) in str(error):
                raise
            raise SolveError(f"on {day.date}: {error}", error.reason) from None
        return plans

    def outlook(self, day: Day, horizon: int, firm: str | None = None) -> Outlook:
        """What `firm` expects. In a plain run, that is what everyone does."""
        return self.timeline.outlook(day, horizon)

    def recall(self, day: Day) -> Recall:
        previous = self.calendar.previous[day.periods]
        profit, premium = self.settled.profit[:, previous], self.timeline.premium[previous]
        return Recall(self.cleared.take(previous), profit, premium, self._before_midnight(day))

    def bids(self, day: Day, expected: Outlook) -> tuple[np.ndarray, list[Plan]]:
        """Everyone's bids, each made from earlier rounds alone."""
        recall, insights, bids = self.recall(day), dict[str, Insight](), []
        for i, (producer, strategy) in enumerate(zip(self.producers, self.strategies, strict=True)):
            if strategy.informed and producer.firm not in insights:
                insights[producer.firm] = self._insight(producer.firm, day, recall)
            view = self._view(i, day, expected, recall, insights.get(producer.firm))
            bids.append(self._checked(i, strategy.bid(view), day))
        return np.array(bids), [insight.plan for insight in insights.values() if insight.plan]

    def record(self, day: Day, cleared: Round) -> None:
        """Settle a cleared day against what really happened, and remember both."""
        actual, premium = self.timeline.actual.take(day.periods), self.timeline.premium[day.periods]
        before, rules = self._produced_before(day), self.market.imbalance
        settled = settle(actual, cleared, before, rules, premium)
        for whole, part in (self.cleared, cleared), (self.settled, settled):
            for field in fields(part):
                getattr(whole, field.name)[:, day.periods] = getattr(part, field.name)
        benefit = self.game.consumer_benefit(actual, cleared)
        self.welfare[day.periods] = benefit - settled.social_cost.sum(axis=0)

    def problem_on(self, producer: str, day: Day) -> Any:
        i = self.timeline.actual.units(producer)[0]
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
                bids.append(self.game.first_bid(i, now))
            else:
                bid = self.timeline.values(strategy.first_bid, field, day.periods)
                if bid.min() < 0:
                    raise InputError(f"must not be negative, but is {bid.min():g}", field)
                with located(field):
                    bids.append(self._checked(i, bid, day))
        return np.array(bids)

    def _checked(self, i: int, bid: Any, day: Day) -> np.ndarray:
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
        seen = last.bids[i], last.output[i], last.thermal[i], profit, last.price[i], load
        return View(
            self._plants[i],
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
            self.game.position(i, last, now),
            None if before is None else float(before[i]),
        )

    def _insight(self, firm: str, day: Day, recall: Recall) -> Insight:
        problem = partial(self._problem, firm, day, recall)
        imbalance = self.market.imbalance
        return Insight(problem, self._planners[firm], imbalance, recall.premium)

    def _problem(self, firm: str, day: Day, recall: Recall, horizon: int, **options: Any) -> Any:
        before = recall.before_midnight
        return self._problem_kind(
            outlook=self.outlook(day, horizon, firm),
            producer=firm,
            last=recall.last,
            rules=self._rules,
            before_midnight=None if before is None else dict(zip(self._rules, before, strict=True)),
            **options,
        )


def _without_series(producer: Producer) -> Producer:
    signed = None if producer.contract is None else 0.0
    hidden = {"wind": None, "wind_forecast": None, "contract": signed, "contract_price": signed}
    return producer.model_copy(update=hidden)
