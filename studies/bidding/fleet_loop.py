"""The loop at gate closure on a fleet: offers are made on a forecast of it, and meet the true one.

The true fleet's stores and starts look days ahead, so even its past prices tell of the future.
Bidders therefore recall their last round as it clears on the fleet that they know.
"""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ...clearing.fleet.held_market import HeldMarket, held_market
from ...data.display.summary import Summary
from ...data.forecasting import Forecasts
from ...data.periods.calendar import Day
from ...data.periods.firms import by_firm
from ...data.periods.outlook import Conditions, Outlook
from ...data.supply.curve import Curve
from ..loop.auctions.fitted_market import FittedMarket
from ..loop.auctions.fleet import FleetAuction, merit_order
from ..loop.auctions.pool import TradingDay
from ..loop.days import Recall
from ..scenarios.scenario import Scenario
from .gate_loop import Expected, GateLoop
from .orders import fleet_order_table


@dataclass(frozen=True)
class _Forecast:
    """A fleet as it is seen at one day's gate closure."""

    costs: dict[str, Curve]
    fitted: FittedMarket
    """Both for that day."""
    last: HeldMarket
    """For the last round of each of its chains."""


# A backtest plays each day many times.
_MADE: WeakKeyDictionary[Forecasts, dict[dt.date, _Forecast]] = WeakKeyDictionary()


class FleetGateLoop(GateLoop):
    """The `seer` foresees the whole fleet."""

    auction: FleetAuction

    @property
    def assumptions(self) -> Summary:
        auction = self.auction
        set_aside = [field for field in auction.set_aside if not field.endswith(".wind_forecast")]
        return {
            "relaxed": auction.relaxed,
            "held_fixed": list(auction.held.held_fixed),
            "set_aside": set_aside,
        }

    def outlook(self, day: Day, horizon: int, firm: str | None = None) -> Outlook:
        """A plan takes its later rounds to be like the first."""
        if self._foresees(firm, day):
            return self.auction.outlook(day, horizon)
        return self._forecasts.as_outlook(day, (self._forecast(day).fitted.now,) * horizon)

    def recall(self, day: Day) -> Recall:
        if day.date < self._since:
            return super().recall(day)
        auction, seen, previous = self.auction, self._forecast(day), self._previous(day)
        order, chosen = merit_order(seen.last), self._chosen[:, previous]
        offers, bids = auction.offers(order.cost, chosen), self.cleared.bids[:, previous]
        last, premium = auction.outcome(seen.last, order, offers, bids), np.zeros(len(previous))
        carried_over = auction.on_lines(seen.fitted.now, chosen)
        return Recall(last.cleared, carried_over, last.settled.profit, premium, None)

    def expected(self, day: Day) -> Expected:
        auction, held, outlook = self.auction, self._held(day, day.periods), self.outlook(day, 1)
        bids, order = self.bids(day, outlook)[0], merit_order(held)
        chosen = self._choices(day, bids)
        offers = auction.offers(order.cost, chosen)
        traded = auction.outcome(held, order, offers, bids)
        cleared, stores = traded.merit_order, held.actual.storage
        owns = np.array([[store.firm == firm for store in stores] for firm in offers], float)
        columns = {
            "output": traded.cleared.output,
            "wind": by_firm(held.now, cleared.wind, list(offers)),
            "price": cleared.price,
            "profit": traded.settled.profit,
            "load": held.load(cleared.output.sum(axis=0)),
            **({"markup": chosen} if self.game.name == "supply-function" else {}),
            **({"stores": owns @ held.stored} if stores else {}),
        }
        book = fleet_order_table(held, order, offers, cleared.price, outlook.times)
        return Expected(bids, outlook.rounds[0], columns, book)

    @cached_property
    def _chosen(self) -> np.ndarray:
        """The quantities or markups, which fill up as days are played."""
        return np.zeros(self.cleared.bids.shape)

    def _previous(self, day: Day) -> np.ndarray:
        return self.calendar.previous[day.periods]

    def _foresees(self, firm: str | None, day: Day) -> bool:
        return day.date < self._since or (firm is not None and firm == self._seer)

    def _forecast(self, day: Day) -> _Forecast:
        if day.date not in (made := _MADE.setdefault(self._forecasts, {})):
            held, last = self._held(day, day.periods), self._held(day, self._previous(day))
            order = merit_order(held)
            costs = {firm: order.cost(firm) for firm in self.auction.bidders}
            fitted = FittedMarket.of(held.now, np.zeros(len(held.now.slope), int), self.game.name)
            made[day.date] = _Forecast(costs, fitted, last)
        return made[day.date]

    def _held(self, day: Day, periods: np.ndarray | slice) -> HeldMarket:
        """Some periods around a day, as they are known or expected at its gate closure."""
        around = held_market(self._forecasts.known(day))
        held = around.take(np.r_[periods] - self._forecasts.around(day).start)
        # One copy of the plants will do, and halves the memory that a long backtest keeps.
        return replace(held, actual=replace(held.actual, producers=held.now.producers))

    def _recalled_by(self, firm: str, day: Day, recall: Recall) -> Recall:
        if firm != self._seer:
            return recall
        lines, chosen = self.outlook(day, 1, firm).rounds[0], self._chosen[:, self._previous(day)]
        return replace(recall, carried_over=self.auction.on_lines(lines, chosen))

    def _usual_first_bid(self, i: int, day: Day, now: Conditions) -> np.ndarray:
        if self._foresees(firm := self.producers[i].name, day):
            return self.auction.first_bid(i, day, self.outlook(day, 1, firm).rounds[0])
        quantities = self.game.name == "cournot"
        return self._forecast(day).fitted.output[i] if quantities else self.game.first_bid(i, now)

    def _choices(self, day: Day, bids: np.ndarray) -> np.ndarray:
        """A markup is what a slope adds to that of the cost which its bidder expects."""
        if self.game.name == "cournot":
            return bids
        lines = (self.outlook(day, 1, firm).rounds[0] for firm in self.auction.bidders)
        return bids - [now.producers[i].quadratic_cost for i, now in enumerate(lines)]

    def _trade(self, day: Day, expected: Outlook, bids: np.ndarray) -> TradingDay:
        auction = self.auction
        if day.date < self._since:
            traded = super()._trade(day, expected, bids)
            self._chosen[:, day.periods] = auction.chosen(traded.cleared.bids, day.periods)
            return traded
        chosen = self._chosen[:, day.periods] = self._choices(day, bids)
        order = merit_order(held := auction.held.take(day.periods))
        costs = self._forecast(day).costs
        offers = auction.offers(lambda f: order.cost(f) if f == self._seer else costs[f], chosen)
        offers = {firm: _deliverable(offer, order.cost(firm)) for firm, offer in offers.items()}
        traded = auction.outcome(held, order, offers, bids)
        return replace(traded, cleared=replace(traded.cleared, bids=bids))


def gate_loop_of(scenario: Scenario) -> type[GateLoop]:
    return FleetGateLoop if scenario._firms_bid else GateLoop


def _deliverable(offer: Curve, cost: Curve) -> Curve:
    """Cut to the least and the most that the firm's plants can really make."""
    limits = cost.volumes.T[[0, -1]]
    prices = offer.prices.clip(*offer.price_at(limits)[..., None])
    return Curve(prices, offer.volumes.clip(*limits[..., None]))
