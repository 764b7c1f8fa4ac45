"""A market, its kind of competition, and each producer's strategy."""

import datetime as dt
from collections import Counter
from functools import cached_property
from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, InstanceOf, PrivateAttr, model_validator

from ...clearing.pool import Competition
from ...data.errors import InputError, require_known, require_producers
from ...data.frozen import Frozen
from ...data.markets.history import History
from ...data.markets.market import Market
from ...data.plants.synthetic_wind import SyntheticWind
from ...formulations import StochasticProblem
from ...formulations.problems.bidding import BiddingProblem, require_rising_costs
from ...strategies import MultiStep, OneStep, Strategy
from ...strategies.adjusting import as_strategy, is_stated
from ...strategies.names import name_of
from ..loop.auctions.fleet import fleet_features
from ..loop.days import Loop

_USUAL = OneStep()


class Scenario(Frozen):
    """A market, the kind of bid made in it, and each firm's strategy: all that `run` needs.

    `load_scenario` reads one from a file. It cannot be changed, but `replace` gives a checked copy
    with other values. Input past these limits raises `InputError` before any work is done:

    | what | limit |
    | --- | --- |
    | the size of a number | 1e15, and a demand slope of at least 1e-15 |
    | days | 40,000, between the years 1900 and 2150 |
    | producers, and stores | 10,000 each |
    | periods times producers | 50 million |
    | a planner's horizon | 60 |
    | horizon times producers times periods of a day | 500,000 |
    | wind and demand scenarios of a planner | 5,000 |
    | the last two multiplied | 1 million |
    """

    market: InstanceOf[Market]
    competition: Competition
    """Firms bid quantities in "cournot", and the slopes of price lines in "supply-function"."""
    strategies: dict[str, Annotated[InstanceOf[Strategy], BeforeValidator(as_strategy)]] = Field(
        default_factory=dict
    )
    """A `Strategy` or a `Rule` for each producer or firm, by name. The default is `OneStep()`."""
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    """Fixes every random draw, also of synthetic wind that has no seed of its own."""
    history: History | None = None
    """What was observed of the real market. Tomorrow's bid starts from it; a run does not."""

    _file: Path | None = PrivateAttr(default=None)
    _digests: dict[Path, str | None] = PrivateAttr(default_factory=dict)
    # By producer or firm, what its file gives for other strategies, such as a `horizon`.
    _spare: dict[str, dict[str, object]] = PrivateAttr(default_factory=dict)

    def strategy(self, producer: str) -> Strategy:
        """The strategy that was given to this producer or to its firm."""
        firm = self._owners.get(producer)
        return self.strategies.get(firm if firm in self.strategies else producer, _USUAL)

    def problem(self, producer: str, day: dt.date | str) -> BiddingProblem | StochasticProblem:
        """The problem that `producer` faces on `day`, after the loop has run up to that day."""
        return Loop(self).problem_on(producer, self.market.timeline.calendar.day(day))

    @cached_property
    def _firms_bid(self) -> bool:
        return bool(fleet_features(self.market, self.competition))

    def _holders(self, firm: str) -> list[str]:
        """The names under which a firm's strategies are given: its own, or its units'."""
        if firm in self.strategies and firm in self._owners.values():
            return [firm]
        return [producer.name for producer in self.market.producers if producer.firm == firm]

    @cached_property
    def _owners(self) -> dict[str, str]:
        """By producer. Unless firms bid, a name that a producer has too is that producer's."""
        firms = {producer.name: producer.firm for producer in self.market.producers}
        return {name: firm for name, firm in firms.items() if self._firms_bid or firm not in firms}

    @model_validator(mode="before")
    @classmethod
    def _curves_at_an_exchange(cls, fields: object) -> object:
        if isinstance(fields, dict) and getattr(fields.get("market"), "exchange", None):
            return {"competition": "supply-function"} | fields
        return fields

    @model_validator(mode="before")
    @classmethod
    def _seed_the_wind(cls, fields: object) -> object:
        if not isinstance(fields, dict):
            return fields
        market, seed = fields.get("market"), fields.get("seed", 0)
        if not isinstance(market, Market) or type(seed) is not int or seed < 0:
            return fields  # to be refused by name
        producers = tuple(
            p.replace(wind=wind)
            if isinstance(p.wind, SyntheticWind) and (wind := p.wind.following(seed)) is not p.wind
            else p
            for p in market.producers
        )
        if any(new is not old for new, old in zip(producers, market.producers, strict=True)):
            market = market.replace(producers=producers)
        return fields | {"market": market}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.market.exchange:
            if self.history or any(map(is_stated, self.strategies.values())):
                key = "history" if self.history else "strategy"
                raise InputError("does not go with [exchange], where curves are bid", key)
            return self
        producers = self.market.producers
        names = [producer.name for producer in producers]
        for name in self.strategies:
            require_known(name, [*names, *self._owners.values()], "producer", "strategies")
        self._check_firms()
        if self.history:
            require_producers(self.history.output, names, "history.output")
            require_producers(self.history.slope, names, "history.slope")
            if self.history.slope and self.competition == "cournot":
                raise InputError("is for supply functions only", "history.slope")
        if self.market.network is not None:
            self._check_grid()
        leaders = {
            p.firm: self.strategy(p.name) for p in producers if self.strategy(p.name).informed
        }
        for producer in producers:
            self._check(producer.name, leaders.get(producer.firm))
        return self

    def _check_firms(self) -> None:
        sizes = Counter(self._owners.values())
        for name, firm in self._owners.items():
            if firm == name or firm not in self.strategies:
                continue
            if is_stated(self.strategies.get(name, _USUAL)):
                cause = f"give a strategy to {firm} or to its unit {name}, not to both"
                raise InputError(cause, f"strategies.{firm}")
            if (
                sizes[firm] > 1
                and not self._firms_bid
                and self.strategies[firm].first_bid is not None
            ):
                cause = "is one unit's bid, so give the strategy to each unit of the firm"
                raise InputError(cause, f"strategies.{firm}.first_bid")

    def _check_grid(self) -> None:
        market = self.market
        if self.competition == "supply-function":
            require_rising_costs(market.producers)
        quantities = self.competition == "cournot"
        if quantities and not any(demand.has_line for demand in market.demands.values()):
            cause = "quantity bids set no price unless some demand has a line, and all is fixed"
            raise InputError(cause, "competition")
        if not quantities and any(producer.ramp for producer in market.producers):
            for producer in market.producers:
                if producer.energy_budget is not None:
                    cause = "does not go with ramps when supply functions clear on a network"
                    raise InputError(cause, f"producers.{producer.name}.energy_budget")
        for name, strategy in self.strategies.items():
            for key in ("uncertainty", "risk"):
                if isinstance(strategy, MultiStep) and getattr(strategy, key) is not None:
                    raise InputError("is for a pool, not a network", f"producers.{name}.{key}")

    def _check(self, name: str, leader: Strategy | None) -> None:
        strategy, field = self.strategy(name), f"producers.{name}"
        if self.competition not in set(strategy.competitions) & set(strategy.rule.competitions):
            cause = f"{name_of(strategy)} cannot bid in {self.competition} competition"
            raise InputError(cause, f"{field}.strategy")
        if leader is not None and _plan_settings(strategy) != _plan_settings(leader):
            cause = "a firm that plans does so for all its units, so give them the same settings"
            raise InputError(cause, f"{field}.strategy")
        adjusts = self.competition == "cournot" and isinstance(strategy, OneStep | MultiStep)
        if adjusts and "wind_revenue" in strategy.model_fields_set:
            raise InputError("is a choice for supply functions only", f"{field}.wind_revenue")


def _plan_settings(strategy: Strategy) -> tuple[type, dict[str, object]]:
    own = ("first_bid", "speed")
    return type(strategy), {key: value for key, value in strategy if key not in own}
