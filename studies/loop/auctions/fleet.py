"""The auction on a fleet: firms bid on a fitted market, and the true merit order clears."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from ....clearing.fleet.held_market import HeldMarket, held_market
from ....clearing.merit_order import Cleared, MeritOrder
from ....clearing.pool import POOL_FEATURES, Competition, Round
from ....clearing.settlement import Settlement, consumer_benefit
from ....data.errors import InputError, require_known
from ....data.markets.market import Market
from ....data.periods.calendar import Day
from ....data.periods.features import MERIT_ORDER, beyond
from ....data.periods.firms import players_of
from ....data.periods.outlook import Conditions, Outlook
from ....data.periods.timeline import Timeline
from ....data.plants.synthetic_wind import SyntheticWind
from ....data.supply.curve import Curve
from ....formulations.models.rules import FLATTEST
from ....formulations.planning.equilibria.result import FITTED
from ....formulations.planning.planner import Planner, Solver
from ....strategies import MultiStep, Strategy
from ....strategies.adjusting import is_stated
from ....strategies.strategy import Plans
from .fitted_market import FittedMarket
from .pool import Auction, Progress, TradingDay

_ON_LINES = (
    "Firms choose their bids on lines that are fitted to the fleet; "
    "the bids are cleared and settled on its true merit order."
)
# A game or a sweep plays one market many times.
_LINES: WeakKeyDictionary[Timeline, dict[Competition, FittedMarket]] = WeakKeyDictionary()


def fleet_features(market: Market, competition: Competition) -> dict[str, str]:
    """What makes a pool a fleet, each with its field. Without any, each producer bids alone."""
    now = market.timeline.actual
    if market.network is not None:
        return {}
    found = dict[str, str](beyond(now, POOL_FEATURES).items())
    if market.strategic is not None:
        found.setdefault("strategic firms", "strategic")
    if market.fit is not None:
        found["fit"] = "fit"
    if now.given_load is not None:
        found["load without a price"] = "demand.load"
    flat = next((p.name for p in now.producers if not np.all(p.quadratic_cost)), None)
    if flat and (
        competition == "supply-function" or any(p.series or p.fuel for p in market.producers)
    ):
        found["flat marginal costs"] = f"producers.{flat}.quadratic_cost"
    return found


@dataclass(frozen=True)
class FleetDay(TradingDay):
    merit_order: Cleared
    by_asset: np.ndarray
    """The profit of each plant and store."""


class FleetAuction(Auction):
    """The bidders are the strategic firms that have plants. All others offer at cost.

    A quantity is the firm's total output. A slope is that of its fitted marginal cost plus a
    markup, and what the firm then offers is its true marginal cost + markup * output.
    """

    held: HeldMarket
    fitted: FittedMarket
    """Both once it is open."""

    def __init__(self, market: Market, timeline: Timeline, competition: Competition) -> None:
        super().__init__(market, timeline, competition)
        now = timeline.actual
        self.firms, self._quantities = now.firms, competition == "cournot"
        self.bidders = {firm: firm for firm in players_of(now)}
        if not self.bidders:
            raise InputError("names no firm with a plant, so nobody would bid", "strategic")
        if (
            self._quantities
            and not now.has_line
            and all(p.firm in self.bidders for p in now.producers)
        ):
            cause = (
                "quantity bids set no price against fixed demand, unless some firm offers at cost"
            )
            raise InputError(cause, "competition")
        self.assets = (*now.producers, *now.storage)
        self.energy, self.profit = np.zeros((2, len(self.assets)))
        """The MWh and the profit of each plant and store since the warm-up."""
        self.load, self.unserved = np.zeros((2, len(now.slope)))
        self._owns = np.array(
            [[each.firm == f for each in self.assets] for f in self.bidders], float
        )

    def strategies(self, of_producer: Callable[[str], Strategy]) -> list[Strategy]:
        strategies = {}
        for firm, units in self.firms.items():
            given = [of_producer(self.assets[i].name) for i in units]
            if firm in self.bidders:
                strategies[firm] = _of_firm(firm, given)
            elif any(map(is_stated, given)):
                warnings.warn(
                    f"{firm} is not strategic, so its strategy has no effect", stacklevel=2
                )
        return [strategies[firm] for firm in self.bidders]

    def open(self, progress: Progress | None) -> Conditions:
        self.held = held_market(self.timeline, progress)
        fits = _LINES.setdefault(self.timeline, {})
        if self.game.name not in fits:
            days = self.timeline.calendar.day_numbers
            fits[self.game.name] = FittedMarket.of(self.held.now, days, self.game.name)
        self.fitted = fits[self.game.name]
        self.conditions = self.fitted.now
        return self.conditions

    @property
    def relaxed(self) -> list[str]:
        of_dispatch = self.held.competitive.relaxed if self.held.competitive else ()
        return [_ON_LINES, *of_dispatch, *[FITTED] * (self.market.fit is not None)]

    @property
    def set_aside(self) -> list[str]:
        """The fields that play no part. Wind is foreseen."""
        fields = [*self.held.set_aside, *beyond(self.held.now, MERIT_ORDER).values()]
        fields += self.timeline.replaced_by_fit
        for p in self.market.producers:
            made_up = isinstance(p.wind, SyntheticWind) and p.wind.forecast_skill
            if made_up or p.wind_forecast is not None or p.forecast_reach:
                fields.append(f"producers.{p.name}.wind_forecast")
        return [*dict.fromkeys(fields), *["imbalance"] * (self.market.imbalance is not None)]

    def position(self, name: str) -> int:
        firm = next((p.firm for p in self.market.producers if p.name == name), name)
        require_known(firm, self.bidders, "strategic firm")
        return list(self.bidders).index(firm)

    def planner(self, solver: Solver) -> Plans:
        # Far from where it was fitted, the market's lines mean little, and so would an optimum.
        return Planner(solver, search=False)

    def outlook(self, day: Day, horizon: int) -> Outlook:
        calendar = self.timeline.calendar
        today, *later = chains = calendar.chains(day, horizon)
        rounds = [self.conditions.take(today)]
        for periods in later:
            if self._quantities:
                rounds.append(self.conditions.take(periods))
            else:  # a plan carries slopes from round to round, which must then keep their markups
                curvature = rounds[0].column("quadratic_cost")
                rounds.append(self.fitted.with_curvature(periods, curvature))
        follows = np.diff(calendar.day_numbers[chains[:, -1]]) == 1
        times = self.timeline.local_times[day.periods]
        return Outlook(tuple(rounds), times, (True, *follows.tolist()))

    def first_bid(self, i: int, day: Day, now: Conditions) -> np.ndarray:
        return (
            self.fitted.output[i, day.periods] if self._quantities else self.game.first_bid(i, now)
        )

    def carried_over(self, last: Round, day: Day) -> Round:
        chosen = self.chosen(last.bids, self.timeline.calendar.previous[day.periods])
        return self.on_lines(self.conditions.take(day.periods), chosen)

    def on_lines(self, now: Conditions, chosen: np.ndarray) -> Round:
        """These quantities or markups, cleared on a day's lines."""
        if self._quantities:
            return self.game.clear(now, chosen, None)
        curvature = now.column("quadratic_cost")
        return self.game.clear(now, np.maximum(curvature + chosen, FLATTEST * curvature), None)

    def markups(self, slopes: np.ndarray, periods: np.ndarray | slice) -> np.ndarray:
        return slopes - self.conditions.column("quadratic_cost")[:, periods]

    def chosen(self, bids: np.ndarray, periods: np.ndarray | slice) -> np.ndarray:
        """The quantities or markups that bids on the true market's lines stand for."""
        return bids if self._quantities else self.markups(bids, periods)

    def offers(self, cost: Callable[[str], Curve], chosen: np.ndarray) -> dict[str, Curve]:
        """Each bidder's curve, from its marginal cost and its quantities or markups."""
        cap = self.timeline.actual.price_cap
        return {
            firm: _quantity(cost(firm), own)
            if self._quantities
            else _marked_up(cost(firm), own, cap)
            for firm, own in zip(self.bidders, chosen, strict=True)
        }

    def trade(
        self,
        day: Day,
        expected: Outlook,
        bids: np.ndarray,
        ramps_from: np.ndarray | None,
        produced_before: np.ndarray | None,
    ) -> TradingDay:
        held = self.held.take(day.periods)
        order = merit_order(held)
        offers = self.offers(order.cost, self.chosen(bids, day.periods))
        traded = self.outcome(held, order, offers, bids)
        cleared = traded.merit_order
        self.load[day.periods] = held.load(cleared.output.sum(axis=0))
        self.unserved[day.periods] = cleared.unserved
        if not day.warm_up:
            self.energy += held.now.hours * np.vstack([cleared.output, held.stored]).sum(axis=1)
            self.profit += traded.by_asset.sum(axis=1)
        return traded

    def outcome(
        self, held: HeldMarket, order: MeritOrder, offers: Mapping[str, Curve], bids: np.ndarray
    ) -> FleetDay:
        """Clear and settle the `offers` that were made of these `bids`."""
        cleared, actual = order.clear(offers), held.actual
        price, load = cleared.price, held.load(cleared.output.sum(axis=0))
        costs = held.costs(cleared.thermal)
        forward = actual.contract * (actual.contract_price - price)
        of_plants = price * cleared.output + forward - costs - actual.column("fixed_cost")
        profit = actual.hours * np.vstack([of_plants, price * held.stored])
        sold, none = np.array(list(cleared.sold.values())), np.zeros(bids.shape)
        prices, of_firms = np.broadcast_to(price, bids.shape), self._owns[:, : len(costs)] @ costs
        return FleetDay(
            Round(sold if self._quantities else bids, prices, sold, none, none, none, none),
            Settlement(sold, none, self._owns @ profit, actual.hours * of_firms),
            welfare=consumer_benefit(actual, load) - actual.hours * costs.sum(axis=0),
            cost_to_buyers=actual.hours * price * load,
            merit_order=cleared,
            by_asset=profit,
        )


def merit_order(held: HeldMarket) -> MeritOrder:
    """Without contracts, which a markup on the lines has allowed for."""
    return MeritOrder(replace(held.now, contract=np.zeros(held.now.contract.shape)))


def _quantity(cost: Curve, output: np.ndarray) -> Curve:
    return Curve.fixed(np.clip(output, cost.volumes[:, 0], cost.volumes[:, -1]))


def _marked_up(cost: Curve, markup: np.ndarray, cap: float) -> Curve:
    """A firm that has sold forward may bid below cost, but its offer must still rise."""
    offer = cost.marked_up(np.maximum(markup, 0.0), cap=cap).marked_up(np.minimum(markup, 0.0))
    return Curve(np.maximum.accumulate(offer.prices, axis=1), offer.volumes)


def _of_firm(firm: str, of_units: list[Strategy]) -> Strategy:
    strategy, field = of_units[0], f"strategies.{firm}"
    for other in (each for each in of_units if each is not strategy):
        if other.first_bid is not None or strategy.first_bid is not None or other != strategy:
            cause = "on a fleet the firm bids, so give it one strategy in place of its units'"
            raise InputError(cause, field)
    for key in ("uncertainty", "risk"):
        if isinstance(strategy, MultiStep) and getattr(strategy, key) is not None:
            raise InputError("is not for a fleet, whose wind is foreseen", f"{field}.{key}")
    if "wind_revenue" in strategy.model_fields_set and not dict(strategy)["wind_revenue"]:
        raise InputError(
            "cannot be false on a fleet, where a firm's offer has its wind in it",
            f"{field}.wind_revenue",
        )
    return strategy
