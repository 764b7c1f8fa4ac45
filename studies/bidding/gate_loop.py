"""The closed loop in which producers know only what is known at gate closure."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...clearing.pool import Round
from ...clearing.settlement import settle
from ...data.display.summary import Summary
from ...data.forecasting import Forecasts
from ...data.periods.calendar import Day
from ...data.periods.outlook import Conditions, Outlook
from ...data.periods.timeline import Timeline
from ...formulations.planning.planner import Solver
from ...strategies.strategy import Insight, View
from ..loop.auctions.pool import Progress, TradingDay
from ..loop.days import Loop, Recall
from ..scenarios.scenario import Scenario
from .observed import Observed
from .orders import order_table


@dataclass(frozen=True)
class Expected:
    """A day's bids, and what they bring if the forecasts come true."""

    bids: np.ndarray
    now: Conditions
    """On which they were made."""
    columns: dict[str, np.ndarray]
    """Each is shaped (period) or (bidder, period)."""
    book: pd.DataFrame
    """Everyone's orders."""


class GateLoop(Loop):
    """From the day `since`, everyone bids on `forecasts`. Earlier days are those of a plain run.

    The firm `seer`, if there is one, foresees demand and its own wind, costs and limits exactly.
    """

    def __init__(
        self,
        scenario: Scenario,
        forecasts: Forecasts,
        solver: Solver,
        *,
        since: dt.date = dt.date.min,
        seer: str | None = None,
        timeline: Timeline | None = None,
        progress: Progress | None = None,
    ) -> None:
        timeline = timeline or forecasts.timeline
        super().__init__(scenario, solver, timeline=timeline, progress=progress)
        self._forecasts, self._since, self._seer = forecasts, since, seer
        self.calendar = forecasts.calendar
        self._chains = self.calendar.chain_numbers()

    @property
    def assumptions(self) -> Summary:
        """What was relaxed, held fixed or set aside."""
        return {}

    def expected(self, day: Day) -> Expected:
        outlook, before = self.outlook(day, 1), self._before_midnight(day)
        now = outlook.rounds[0]
        cleared = self.game.clear(now, self.bids(day, outlook)[0], before)
        columns = {
            "output": cleared.output,
            "wind": cleared.wind,
            "price": cleared.price[0],
            "profit": settle(now, cleared).profit,
            "load": cleared.output.sum(axis=0),
            "intercept": now.intercept,
            "slope": now.slope,
        }
        book = order_table(outlook, cleared, self.game.name, before)
        return Expected(cleared.bids, now, columns, book)

    def replay(self, observed: Observed) -> None:
        """Take the observed days for those played. Learners see them in turn, and so learn."""
        for day in self.timeline.calendar.days:
            if not observed.complete[day.periods].all():
                continue
            expected = self.outlook(day, 1)
            if not day.warm_up and observed.complete[self.calendar.previous[day.periods]].all():
                recall = self.recall(day)
                for i, strategy in enumerate(self.strategies):
                    if not strategy.informed:
                        strategy.bid(self._view(i, day, expected, recall, None))
            cleared = observed.take(day.periods).round()
            self.record(day, self.auction.settle(day, cleared, self._produced_before(day)))

    def outlook(self, day: Day, horizon: int, firm: str | None = None) -> Outlook:
        if day.date < self._since:
            return super().outlook(day, horizon)
        expected = self._forecasts.outlook(day, horizon)
        if self._seer is None:
            return expected
        actual, chains = self.timeline.actual, self.calendar.chains(day, horizon)
        units = np.array(actual.units(self._seer))
        if self._forecasts.plants_vary:
            pairs = zip(actual.take(day.periods).producers, expected.producers, strict=True)
            plants = tuple(true if true.firm == self._seer else seen for true, seen in pairs)
            rounds = tuple(replace(now, producers=plants) for now in expected.rounds)
            expected = replace(expected, rounds=rounds)
        for now, periods in zip(expected.rounds, chains, strict=True):
            in_data = np.flatnonzero(periods < len(actual.slope))
            exact = actual.take(periods[in_data])
            now.wind[np.ix_(units, in_data)] = exact.wind[units]
            if firm == self._seer:
                now.intercept[in_data], now.slope[in_data] = exact.intercept, exact.slope
        return expected

    def recall(self, day: Day) -> Recall:
        """What has not been metered by gate closure is taken to go as it was cleared."""
        recall = super().recall(day)
        if day.date < self._since:
            return recall
        eve = self.calendar.days[self.calendar.day_numbers[day.periods.start - 1]]
        previous, gate = self.calendar.previous[day.periods], self._forecasts.gate(day)
        profit, on_eve = recall.profit.copy(), previous >= eve.periods.start
        profit[:, on_eve] = self._profit_as_known(eve, day)[:, previous[on_eve] - eve.periods.start]
        earlier = self.calendar.previous[previous]
        premium = np.where(earlier < previous, self.timeline.premium[earlier], 0.0)
        premium = np.where(previous >= gate, premium, recall.premium)
        return replace(recall, profit=profit, premium=premium)

    def _profit_as_known(self, eve: Day, day: Day) -> np.ndarray:
        """The whole day is settled anew, as an energy budget ties its morning to its evening."""
        actual, cleared = self.timeline.actual.take(eve.periods), self.cleared.take(eve.periods)
        metered = np.arange(eve.periods.start, eve.periods.stop) < self._forecasts.gate(day)
        wind = np.where(metered, actual.wind, cleared.wind)
        known = replace(actual, producers=self._forecasts.plants(day, eve.periods), wind=wind)
        before, premium = self._produced_before(eve), self.timeline.premium[eve.periods]
        delivered = _deliverable(cleared, known)
        return settle(known, delivered, before, self.market.imbalance, premium).profit

    def _trade(self, day: Day, expected: Outlook, bids: np.ndarray) -> TradingDay:
        """Plants are sold as they were forecast, like wind."""
        if day.date < self._since:
            return super()._trade(day, expected, bids)
        actual = self.timeline.traded(day, expected)
        as_offered = replace(actual, producers=expected.producers)
        cleared = self.game.clear(as_offered, bids, self._before_midnight(day))
        traded = self.auction.settle(day, _deliverable(cleared, actual), self._produced_before(day))
        return replace(traded, cleared=cleared)

    def _before_midnight(self, day: Day) -> np.ndarray | None:
        """As scheduled: what is produced at midnight depends on wind that is yet to blow."""
        if day.date < self._since or not day.periods.start:
            return super()._before_midnight(day)
        return self.cleared.thermal[:, day.periods.start - 1]

    def _view(
        self, i: int, day: Day, expected: Outlook, recall: Recall, insight: Insight | None
    ) -> View:
        if self.producers[i].firm == self._seer:
            expected = self.outlook(day, 1, self._seer)
        return super()._view(i, day, expected, recall, insight)


def _deliverable(cleared: Round, now: Conditions) -> Round:
    """Where limits vary, what was sold beyond them is traded back at the day-ahead price."""
    low, high = now.column("min_output"), now.column("max_output")
    if low.shape[1] == high.shape[1] == 1:
        return cleared
    return replace(cleared, thermal=cleared.thermal.clip(low, high))
