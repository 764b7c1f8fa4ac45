"""Whose bid is made or tested: one producer's, or that of a firm with all its units."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...clearing.pool import Competition
from ...data.errors import InputError, require_known
from ...data.periods.firms import players_of
from ...strategies import Strategy
from ..scenarios.scenario import Scenario


@dataclass(frozen=True)
class Bidder:
    name: str
    firm: str
    units: dict[str, int]
    """The producers whose figures are the bidder's, with their positions among those who bid. On a
    fleet, that is the firm itself."""
    strategies: list[Strategy]
    competition: Competition

    @classmethod
    def named(cls, name: str, scenario: Scenario) -> Self:
        """A name that is both a producer's and a firm's stands for the producer. On a fleet, where
        only firms bid, a unit's name stands for its firm."""
        if scenario._firms_bid:
            return cls._of_fleet(name, scenario)
        producers = scenario.market.producers
        firms = {p.firm: p.firm for p in producers} | {p.name: p.firm for p in producers}
        require_known(name, firms, "producer")
        units = {p.name: i for i, p in enumerate(producers) if p.name == name}
        units = units or {p.name: i for i, p in enumerate(producers) if p.firm == name}
        strategies = list(map(scenario.strategy, units))
        return cls(name, firms[name], units, strategies, scenario.competition)

    @classmethod
    def _of_fleet(cls, name: str, scenario: Scenario) -> Self:
        now = scenario.market.timeline.actual
        owners = {each.name: each.firm for each in (*now.producers, *now.storage)}
        firms, players = {f: f for f in now.firms}, players_of(now)
        require_known(name, firms | owners, "producer")
        if not now.firms[firm := (owners | firms)[name]]:
            cause = f"{firm} has only stores, which make no bid on a fleet; see [exchange]"
            raise InputError(cause, "producer")
        if firm not in players:
            raise InputError(f"{firm} offers at cost; add it to `strategic` to bid", "producer")
        strategy = scenario.strategy(now.producers[now.firms[firm][0]].name)
        return cls(firm, firm, {firm: players.index(firm)}, [strategy], scenario.competition)

    def total(self, by_producer: np.ndarray) -> np.ndarray:
        return by_producer[list(self.units.values())].sum(axis=0)

    def bid(self, bids: np.ndarray) -> np.ndarray:
        """Its units' bids as one. Lines add up sideways: 1 / slope is the sum of theirs."""
        if self.competition == "cournot" or len(self.units) == 1:
            return self.total(bids)
        return 1 / self.total(1 / bids)


def required(producer: str | None) -> str:
    if producer is None:
        raise InputError("is required where there are rivals; give --producer NAME", "producer")
    return producer


def require_no_solver(solver: object) -> None:
    """But the default, which cannot be told from no choice."""
    if solver != "ipopt":
        raise InputError("is for scenarios with rivals; at an [exchange] it is HiGHS", "solver")
