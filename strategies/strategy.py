"""The interface between a strategy and the closed loop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.frozen import Frozen, NonNegative
from ..data.markets.imbalance import Imbalance
from ..data.plants.producer import Producer
from ..data.series import Series
from ..formulations.models.games import Game
from ..formulations.models.rules import Position, Rule
from ..formulations.planning.plan import Plan
from ..formulations.problems.bidding import BiddingProblem
from ..formulations.problems.stochastic import StochasticProblem

Memory: TypeAlias = dict[str, Any]
"""Whatever a strategy chooses to keep."""


class Plans(Protocol):
    """Solves one firm's problems, day after day."""

    def plan(self, problem: BiddingProblem | StochasticProblem, /) -> Plan: ...


@dataclass(frozen=True)
class LastRound:
    """What a producer saw in the last round of each of today's chains."""

    bid: np.ndarray
    output: np.ndarray
    """Its own sales in MW, wind included."""
    thermal: np.ndarray
    """The thermal part of them."""
    profit: np.ndarray
    price: np.ndarray
    """On a network, that of its own bus."""
    load: np.ndarray


@dataclass
class Insight:
    """What a planner is told beyond its view: its rivals' plants and rules, and the days ahead."""

    problem: Callable[..., BiddingProblem]
    """Gives the firm's problem for today, from `horizon` and the problem's other options."""
    planner: Plans
    imbalance: Imbalance | None
    premium: np.ndarray
    """The real-time premium in the last round, which is all that is known of today's."""
    plan: Plan | None = None
    """Today's plan, once the first of the firm's units has asked for it."""


@dataclass(frozen=True)
class View:
    """What a producer may know when a day's bids are due. `Strategy.bid` is given one.

    Each array has one entry for each of today's periods. A view holds no rival's costs and no later
    day: only a planner is told those.
    """

    producer: Producer
    """Its own plant and costs. Its series reach into the future, so its wind is left out, and a
    contract that it has reads as zero."""
    times: pd.DatetimeIndex
    """The start of each period."""
    chains: np.ndarray
    """A number for each period's chain: all periods at that time of day on days of that type."""
    intercept: np.ndarray
    """Of the demand line that it expects: price = intercept - slope * load."""
    slope: np.ndarray
    """Of the same line. On a network, the line is that of all loads together."""
    wind: np.ndarray
    """The forecast of its own wind, in MW."""
    contract: np.ndarray
    """The MW that it has sold forward for today. Zero without a contract."""
    contract_price: np.ndarray
    last: LastRound
    """Its `bid`, `output` (with wind), `thermal` output and `profit`, and the market's `price` and
    `load`, on the previous day of the same type."""
    memory: Memory
    """Whatever the strategy keeps from day to day. It is empty when a run starts."""
    random: np.random.Generator
    """This producer's own random numbers, fixed by the scenario's seed."""
    insight: Insight | None
    """Only for a strategy that is `informed`."""
    _game: Game
    _position: Position
    _before_midnight: float | None

    @property
    def competition(self) -> str:
        """The kind of bid to make: "cournot" or "supply-function"."""
        return self._game.name

    @property
    def hours(self) -> float:
        """The length of a period, in hours."""
        return self._position.hours

    def follow(self, rule: Rule) -> np.ndarray:
        """The bid that a naive or one-step rule would place today."""
        return self._game.next_bid(rule, self._position, self._before_midnight)


class Strategy(Frozen):
    """The base of all strategies. For one of your own, subclass it and write `bid`.

    Declare settings as annotated fields. A strategy cannot be changed once it is made, so keep
    anything that it must remember in `view.memory`.

    >>> class Undercut(Strategy):
    ...     share: float = 0.9
    ...
    ...     def bid(self, view):
    ...         return self.share * view.last.bid
    """

    first_bid: Series | None = None
    """The bid on warm-up days: MW with wind in Cournot competition, or else the line's slope."""
    speed: NonNegative | None = None
    """The size of a one-step producer's step, per unit of marginal profit. Planners also use it to
    predict a producer whose strategy they cannot foresee. The default keeps the loop stable."""

    competitions: ClassVar[tuple[str, ...]] = ("cournot", "supply-function")
    """The kinds of bid that it can make."""
    informed: ClassVar[bool] = False
    """Whether it is told its rivals' costs and the days ahead, as a planner is."""

    def bid(self, view: View) -> ArrayLike:
        """Today's bid: one number, or one for each period."""
        raise NotImplementedError(f"{type(self).__name__} has no bid method")

    @property
    def rule(self) -> Rule:
        """The rule by which planners predict its bids."""
        return Rule(speed=self.speed)
