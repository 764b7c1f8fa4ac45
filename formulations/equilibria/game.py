"""The strategic firms of a pool, the market that they face, and what each could gain in it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from ...clearing.merit_order import Cleared, MeritOrder
from ...data.curve import Curve, Numbers
from ...data.outlook import Conditions
from .curves import SLACK, added_up, simplified, without
from .deviations import Choices
from .steps import Steps

BAND = 0.15
"""A firm sees a staircase's slope over prices within this share of the day's mean price."""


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


def players_of(now: Conditions) -> list[str]:
    """The strategic firms that have a plant, in the order of their producers."""
    strategic = set(now.strategic_firms)
    return [firm for firm, units in now.firms.items() if units and firm in strategic]


def by_firm(now: Conditions, values: np.ndarray, firms: Sequence[str]) -> np.ndarray:
    """From a row for each producer, the sum for each of these firms."""
    sums = [values[now.firms[firm]].sum(axis=0) for firm in firms]
    return np.reshape(sums, (len(firms), values.shape[1]))


def by_day(values: np.ndarray, days: np.ndarray, axis: int = -1) -> np.ndarray:
    """The sum over each day's periods. `days` numbers them from 0."""
    return np.add.reduceat(values, np.flatnonzero(np.diff(days, prepend=-1)), axis=axis)


def daily_mean(values: np.ndarray, days: np.ndarray) -> np.ndarray:
    """For each period, the mean over its day."""
    return (by_day(values, days) / np.bincount(days))[..., days]


def band_width(price: np.ndarray, days: np.ndarray) -> np.ndarray:
    """How far to each side of the price a firm looks, given the competitive prices."""
    return np.maximum(BAND * daily_mean(np.abs(price), days), 1e-3)


def response(supply: Curve, price: np.ndarray, band: np.ndarray) -> np.ndarray:
    """The MW that a curve adds per unit of price, on average from price - band to price + band."""
    return (supply.volumes_at(price + band)[1] - supply.volumes_at(price - band)[0]) / (2 * band)


class Game:
    """Whole days of a pool. Arrays by firm are shaped (player, period), and money is per hour."""

    def __init__(self, now: Conditions, days: np.ndarray) -> None:
        self.now, self.days, self.order = now, days - days[0], MeritOrder(now)
        self.players = players_of(now)
        self.has_fringe = sum(len(now.firms[firm]) for firm in self.players) < len(now.producers)
        self.costs = [simplified(self.order.cost(firm)) for firm in self.players]
        self.contracts = by_firm(now, now.contract, self.players)
        residual = self.order.residual(self.players)
        self.fringe = simplified(residual.rivals)
        curves = [self.fringe, _prolonged(now, residual.demand)]
        reach = 1 + sum(np.abs(each.volumes).max(axis=1) for each in (*curves, *self.costs))
        self.rest = simplified(added_up([*curves, _price_limits(now, reach)]))
        """The fringe's supply less demand. At the cap it sheds load, and at the floor it spills."""

    @cached_property
    def steps(self) -> Steps:
        return Steps.of(self.costs)

    @cached_property
    def competitive_price(self) -> np.ndarray:
        return self.steps.price(self.rest)

    @cached_property
    def band(self) -> np.ndarray:
        return band_width(self.competitive_price, self.days)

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

    def sold(self, cleared: Cleared) -> np.ndarray:
        return by_firm(self.now, cleared.output, self.players)

    def profit(self, player: int, price: np.ndarray, volume: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        return price * (volume - self.contracts[player]) - self.costs[player].area(volume)

    def gain(self, player: int, rivals: Curve, price: np.ndarray, volume: np.ndarray) -> np.ndarray:
        """From its best point against `rivals`: all other supply, less demand."""
        choices = Choices.against(rivals, self.costs[player], self.contracts[player])
        gain = self.profit(player, *choices.best()) - self.profit(player, price, volume)
        return np.where(choices.unbounded & (self.rest.volumes[:, -1] < -SLACK), np.inf, gain)

    def gains_against_offers(
        self,
        offers: Sequence[Curve],
        price: np.ndarray,
        sold: np.ndarray,
        others: Sequence[Curve] = (),
    ) -> np.ndarray:
        """Rivals keep their offers, and the `others` are more supply that nobody changes."""
        rivals = rivals_of(added_up([self.rest, *others]), offers, self.costs)
        gains = [self.gain(n, each, price, sold[n]) for n, each in enumerate(rivals)]
        return np.reshape(gains, sold.shape)

    def gains_against_quantities(
        self, price: np.ndarray, sold: np.ndarray, conjectures: Numbers = 0.0
    ) -> np.ndarray:
        """Rivals add `conjectures` MW for each MW of the firm's, and the market clears anew."""
        gains, excess = np.zeros(sold.shape), self.rest.volumes + sold.sum(axis=0)[:, None]
        for n, effect in enumerate(np.broadcast_to(1 + np.asarray(conjectures), sold.shape)):
            if effect.any():
                moved = excess / np.maximum(effect, 1e-12)[:, None] - sold[n, :, None]
                gains[n] = self.gain(n, Curve(self.rest.prices, moved), price, sold[n])
            else:
                best = self.costs[n].volumes_at(price)[0]
                gains[n] = self.profit(n, price, best) - self.profit(n, price, sold[n])
        return gains


def rivals_of(rest: Curve, offers: Sequence[Curve], costs: Sequence[Curve]) -> list[Curve]:
    """For each firm, all other supply less demand, over the prices that it can bring about."""
    if not offers:
        return []
    market = added_up([rest, added_up(offers)])
    rooms = (cost.volumes[:, -1] - cost.volumes[:, 0] for cost in costs)
    return [without(market, offer, room) for offer, room in zip(offers, rooms, strict=True)]


def _prolonged(now: Conditions, demand: Curve) -> Curve:
    """Far past all supply, since a conjecture can multiply a firm's own change."""
    if not now.has_line:
        return demand
    more = np.outer(20 * (now.load_at(0.0) - demand.volumes[:, 0]), [1, 0])
    return Curve(demand.prices - now.slope[:, None] * more, demand.volumes - more)


def _price_limits(now: Conditions, reach: np.ndarray) -> Curve:
    limits = np.array([now.price_floor, now.price_cap])
    given = np.isfinite(limits)
    prices, sizes = np.tile(np.where(given, limits, 0.0), (len(reach), 1)), np.outer(reach, given)
    return Curve.of(-sizes[:, 0], prices, prices, sizes)
