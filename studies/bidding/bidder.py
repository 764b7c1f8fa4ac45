"""Whose bid is made or tested: one producer's, or that of a firm with all its units."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...clearing.pool import Competition
from ...data.errors import InputError, require_known
from ...data.features import THESIS, beyond
from ..loop.auctions.fleet import fleet_features
from ..scenarios.scenario import Scenario


@dataclass(frozen=True)
class Bidder:
    name: str
    firm: str
    units: dict[str, int]
    """The producers whose figures are the bidder's, with their positions in the market."""
    competition: Competition

    @classmethod
    def named(cls, name: str, scenario: Scenario) -> Self:
        """A name that is both a producer's and a firm's stands for the producer."""
        producers = scenario.market.producers
        firms = {p.firm: p.firm for p in producers} | {p.name: p.firm for p in producers}
        require_known(name, firms, "producer")
        units = {p.name: i for i, p in enumerate(producers) if p.name == name}
        units = units or {p.name: i for i, p in enumerate(producers) if p.firm == name}
        return cls(name, firms[name], units, scenario.competition)

    def total(self, by_producer: np.ndarray) -> np.ndarray:
        return by_producer[list(self.units.values())].sum(axis=0)

    def bid(self, bids: np.ndarray) -> np.ndarray:
        """Its units' bids as one. Lines add up sideways: 1 / slope is the sum of theirs."""
        if self.competition == "cournot" or len(self.units) == 1:
            return self.total(bids)
        return 1 / self.total(1 / bids)


def require_no_fleet(scenario: Scenario) -> None:
    """Nothing forecasts a fleet's costs, outages or competitive dispatch from the past alone."""
    market = scenario.market
    found = fleet_features(market, scenario.competition)
    found.update(beyond(market.timeline.actual, THESIS | {"own cost"}).items())
    if found:
        cause = (
            f"a bid from what is known at gate closure cannot take this market's {', '.join(found)}"
        )
        advice = "`gridbid run` can, or bid your own plants at real prices, under [exchange]"
        raise InputError(f"{cause}; {advice}", next(iter(found.values())))


def required(producer: str | None) -> str:
    if producer is None:
        raise InputError("is required where there are rivals; give --producer NAME", "producer")
    return producer


def require_no_solver(solver: object) -> None:
    """But the default, which cannot be told from no choice."""
    if solver != "ipopt":
        raise InputError("is for scenarios with rivals; at an [exchange] it is HiGHS", "solver")
