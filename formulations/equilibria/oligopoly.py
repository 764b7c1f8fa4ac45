"""The strategic firms of a pool, the market that they face, and what each could gain in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from ...clearing.merit_order import Cleared, MeritOrder
from ...clearing.offer_steps import Steps
from ...data.curve import SLACK, Curve, Numbers, share
from ...data.daily_sums import daily_mean
from ...data.firms import by_firm, players_of
from ...data.outlook import Conditions
from .deviations import Choices

BAND = 0.15
"""A firm sees a staircase's slope over prices within this share of the day's mean price."""
_MOST_EFFECT = 20  # MW on the market for one of a firm's own, that the demand line has room for


@dataclass(frozen=True)
class Solution:
    """Arrays are by period, after the producer or the player where that is stated."""

    price: np.ndarray
    """By producer too on a network."""
    thermal: np.ndarray
    wind: np.ndarray
    """Both by producer."""
    markups: np.ndarray
    """By player, as are the next three. Each offers  marginal cost + markup * (MW - contract)."""
    conjectures: np.ndarray | None
    gain: np.ndarray
    """Per hour, from the deviation of the concept."""
    any_bid_gain: np.ndarray
    """Per hour, from selling any volume in each period, while its rivals keep their bids."""
    slopes: np.ndarray | None = None
    """By producer."""
    unsettled: np.ndarray | None = None

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One after another in time."""
        arrays = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*(None if each[0] is None else np.hstack(each) for each in arrays))  # type: ignore[arg-type]


def response(supply: Curve, price: np.ndarray, band: np.ndarray) -> np.ndarray:
    """The MW that a curve adds per unit of price, on average from price - band to price + band."""
    return (supply.volumes_at(price + band)[1] - supply.volumes_at(price - band)[0]) / (2 * band)


@dataclass(eq=False)
class Oligopoly:
    """The curves that the players' choices depend on. Money is per hour."""

    costs: list[Curve]
    contracts: np.ndarray
    """By player and period, as are `sold` and the gains."""
    net_fringe: Curve
    """The fringe's supply less demand. At the cap it sheds load, and at the floor it spills."""

    def take(self, periods: np.ndarray) -> "Oligopoly":
        costs = [cost.take(periods) for cost in self.costs]
        return Oligopoly(costs, self.contracts[:, periods], self.net_fringe.take(periods))

    def profit(self, player: int, price: np.ndarray, volume: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        return price * (volume - self.contracts[player]) - self.costs[player].area(volume)

    def choices(self, player: int, rivals: Curve) -> Choices:
        return Choices.against(rivals, self.costs[player], self.contracts[player])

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

    def best_reply(
        self, player: int, rivals: Curve, price: np.ndarray, volume: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its gain, price and volume. `rivals` is all other supply, less demand."""
        best = (choices := self.choices(player, rivals)).best()
        gain = self.profit(player, *best) - self.profit(player, price, volume)
        has_fixed_load = self.net_fringe.volumes[:, -1] < -SLACK
        return np.where(choices.unbounded & has_fixed_load, np.inf, gain), *best

    def gains_against_offers(
        self, offers: Sequence[Curve], price: np.ndarray, sold: np.ndarray, *others: Curve
    ) -> np.ndarray:
        rivals = enumerate(self.against_offers(offers, *others))
        return np.reshape([self.best_reply(n, x, price, sold[n])[0] for n, x in rivals], sold.shape)

    def gains_against_quantities(
        self, price: np.ndarray, sold: np.ndarray, conjectures: Numbers = 0.0
    ) -> np.ndarray:
        """Rivals add `conjectures` MW for each MW of the firm's, and the market clears anew."""
        gains = np.zeros(sold.shape)
        for n, effect in enumerate(np.broadcast_to(1 + np.asarray(conjectures), sold.shape)):
            if effect.any():
                rivals = self.against_quantities(n, sold, effect)
                gains[n] = self.best_reply(n, rivals, price, sold[n])[0]
            else:
                best = self.costs[n].volumes_at(price)[0]
                gains[n] = self.profit(n, price, best) - self.profit(n, price, sold[n])
        return gains


class StrategicPool(Oligopoly):
    """Whole days of a pool, with the true merit order that clears them."""

    def __init__(self, now: Conditions, days: np.ndarray) -> None:
        self.now, self.days, self.order = now, days - days[0], MeritOrder(now)
        self.players = players_of(now)
        self.has_fringe = sum(len(now.firms[firm]) for firm in self.players) < len(now.producers)
        costs = [self.order.cost(firm).simplified() for firm in self.players]
        residual = self.order.residual(self.players)
        self.fringe = residual.rivals.simplified()
        curves = [self.fringe, _prolonged(now, residual.demand)]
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
        """How far to each side of the price a firm looks."""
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

    def sold(self, cleared: Cleared) -> np.ndarray:
        return by_firm(self.now, cleared.output, self.players)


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
