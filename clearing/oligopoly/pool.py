"""The costs of a pool's strategic firms, called players, and the market that each of them faces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...data.periods.daily_sums import daily_mean
from ...data.periods.firms import by_firm, players_of
from ...data.periods.outlook import Conditions
from ...data.supply.curve import Curve, Numbers, share
from ..merit_order import Cleared, MeritOrder
from .earnings import Earnings
from .steps import Steps

BAND = 0.15
"""A staircase's slope is taken over prices within this share of the day's mean price."""
_MOST_EFFECT = 20  # MW on the market for one of a firm's own, that the demand line has room for
_AT_ONCE = 200_000  # periods times producers


def response(supply: Curve, price: np.ndarray, band: np.ndarray) -> np.ndarray:
    """The MW that a curve adds per unit of price, on average from price - band to price + band."""
    return (supply.volumes_at(price + band)[1] - supply.volumes_at(price - band)[0]) / (2 * band)


@dataclass(eq=False)
class Oligopoly:
    """The players' marginal costs and the rest of the market. Money is per hour."""

    costs: list[Curve]
    contracts: np.ndarray
    """By player and period, as is `sold`."""
    net_fringe: Curve
    """The fringe's supply less demand. At the cap it sheds load, and at the floor it spills."""

    def take(self, periods: np.ndarray) -> "Oligopoly":
        costs = [cost.take(periods) for cost in self.costs]
        return Oligopoly(costs, self.contracts[:, periods], self.net_fringe.take(periods))

    def profit(self, player: int, price: np.ndarray, volume: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        return price * (volume - self.contracts[player]) - self.costs[player].area(volume)

    def earnings(self, player: int, rivals: Curve) -> Earnings:
        return Earnings.against(rivals, self.costs[player], self.contracts[player])

    def against_quantities(self, player: int, sold: np.ndarray, effect: Numbers = 1.0) -> Curve:
        """What a player faces if each further MW of its own adds `effect` MW to the market."""
        excess = self.net_fringe.volumes + sold.sum(axis=0)[:, None]
        moved = excess / np.maximum(effect, 1e-12)[..., None] - sold[player, :, None]
        return Curve(self.net_fringe.prices, moved)

    def against_offers(self, offers: Sequence[Curve], *others: Curve) -> Iterator[Curve]:
        """What each player faces, over the prices that it can bring about. `others` stay too."""
        market = Curve.total([self.net_fringe, *others])
        if offers:
            market = Curve.total([market, Curve.total(offers)])
        for offer, cost in zip(offers, self.costs, strict=True):
            yield market.without(offer, cost.volumes[:, -1] - cost.volumes[:, 0])


class StrategicPool(Oligopoly):
    """Whole days of a pool, with the true merit order that clears them."""

    def __init__(self, now: Conditions, days: np.ndarray) -> None:
        self.now, self.days, self.order = now, days - days[0], MeritOrder(now)
        self.players = players_of(now)
        self.has_fringe = sum(len(now.firms[firm]) for firm in self.players) < len(now.producers)
        costs = [self.order.cost(firm).simplified() for firm in self.players]
        fringe, demand = self.order.facing(self.players)
        self.fringe = fringe.simplified()
        curves = [self.fringe, _prolonged(now, demand)]
        reach = 1 + np.sum([abs(each.volumes).max(axis=1) for each in (*curves, *costs)], axis=0)
        net_fringe = Curve.total([*curves, _price_limits(now, reach)]).simplified()
        super().__init__(costs, by_firm(now, now.contract, self.players), net_fringe)

    @cached_property
    def steps(self) -> Steps:
        return Steps.of(self.costs)

    @cached_property
    def competitive_price(self) -> np.ndarray:
        return self.steps.price(self.net_fringe)

    @cached_property
    def band(self) -> np.ndarray:
        """How far to each side of the price a slope is taken."""
        return np.maximum(BAND * daily_mean(np.abs(self.competitive_price), self.days), 1e-3)

    @cached_property
    def constants(self) -> np.ndarray:
        """What `profit` leaves out: the contracts' own price, and the cost of what must run."""
        zero, players = 0 * self.now.slope, zip(self.players, self.costs, strict=True)
        return np.array([self.order.profit(firm, zero, c.volumes[:, 0]) for firm, c in players])

    def offers(self, markups: np.ndarray) -> dict[str, Curve]:
        return {
            firm: self.costs[n].marked_up(markups[n], self.contracts[n], self.now.price_cap)
            for n, firm in enumerate(self.players)
        }

    def markups_for(self, price: np.ndarray, volumes: np.ndarray) -> np.ndarray:
        """Those with which the players offer these volumes at this price."""
        exposure = volumes - self.contracts
        return share(np.sign(exposure) * (price - self.steps.prices(volumes)), np.abs(exposure))

    def prices(
        self, player: int, rivals: Curve, quantities: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """If its producers sell their `quantities`, and the periods in which they have no bound."""
        own = by_firm(self.now, quantities, self.players)[player].clip(min=0)
        price = rivals.balancing_price(Curve.fixed(own))
        return price.clip(*rivals.prices.T[[0, -1]]), np.isposinf(price)

    def sold(self, cleared: Cleared) -> np.ndarray:
        return by_firm(self.now, cleared.output, self.players)


def in_parts(now: Conditions, days: np.ndarray) -> Iterator[StrategicPool]:
    """Some days at a time, which keeps the arrays small. `days` numbers each period's day."""
    length = max(1, _AT_ONCE * (days[-1] + 1) // now.wind.size)
    for first in range(0, days[-1] + 1, length):
        periods = slice(*days.searchsorted([first, first + length]))
        yield StrategicPool(now.take(periods), days[periods])


def _prolonged(now: Conditions, demand: Curve) -> Curve:
    """Far past all supply, since a conjecture can multiply a firm's own change."""
    if not now.has_line:
        return demand
    more = np.outer(_MOST_EFFECT * (now.load_at(0.0) - demand.volumes[:, 0]), [1, 0])
    return Curve(demand.prices - now.slope[:, None] * more, demand.volumes - more)


def _price_limits(now: Conditions, reach: np.ndarray) -> Curve:
    limits = np.array([now.price_floor, now.price_cap])
    given = np.isfinite(limits)
    prices, sizes = np.tile(np.where(given, limits, 0.0), (len(reach), 1)), np.outer(reach, given)
    return Curve.of(-sizes[:, 0], prices, prices, sizes)
