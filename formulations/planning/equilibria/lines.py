"""Supply functions where costs rise: each plant bids  price = linear_cost + slope * output."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....clearing.fleet.held_market import is_stepped
from ....clearing.merit_order import MeritOrder
from ....clearing.oligopoly.plants import Plants
from ....clearing.oligopoly.pool import StrategicPool
from ....clearing.pool import responsiveness
from ....data.periods.firms import by_firm, players_of
from ....data.periods.outlook import Conditions
from ....data.supply.curve import Curve
from ...models.rules import FLATTEST
from .gains import gains_against_offers
from .impacts import rising_costs, true_impacts
from .solution import Solution


def can_bid_lines(now: Conditions) -> bool:
    """Not on a staircase, nor with a contract on a constant cost, where the best line is flat."""
    players = players_of(now)
    flat = (now.column("quadratic_cost") == 0) & (now.column("capacity") > now.column("min_output"))
    hedged = by_firm(now, now.contract, players) > 0
    return not is_stepped(now) and not (hedged & (by_firm(now, flat, players) > 0)).any()


def lines(pool: StrategicPool, *, wind_revenue: bool) -> Solution:
    """The rest point of the one-step rule: each line meets the best point of its residual demand.

    That is a condition on small moves. Where a large one pays, the gain shows it.
    """
    now = pool.now
    # Wind is no part of a bid: the auction takes it, at a price of zero if it may be curtailed.
    no_wind = tuple(plant.model_copy(update={"curtail": False}) for plant in now.producers)
    thermal = StrategicPool(replace(now, producers=no_wind, wind=0 * now.wind), pool.days)
    free = (now.wind * now.column("curtail")).sum(axis=0)[:, None]
    wind = Curve.of(now.wind.sum(axis=0) - free[:, 0], 0 * free, 0 * free, free)
    hedges = pool.contracts - wind_revenue * by_firm(now, now.wind, pool.players)
    others = Curve.total([thermal.net_fringe, wind])
    plants = replace(Plants.of(thermal), net_fringe=others, contracts=hedges)
    markups, unsettled = true_impacts(thermal, lambda some: _Bidders(plants.take(some)).responses)
    slopes = _Bidders(plants).bids(markups)[2]

    bids = MeritOrder(now.with_columns(quadratic_cost=slopes))
    cleared = bids.clear()
    offers = [bids.cost(firm) for firm in pool.players]
    gain = any_bid = gains_against_offers(pool, offers, cleared.price, pool.sold(cleared))
    if now.wind.any() and not wind_revenue:
        bids = MeritOrder(thermal.now.with_columns(quadratic_cost=slopes))
        sold = by_firm(now, cleared.thermal, pool.players)
        offers = [bids.cost(firm) for firm in pool.players]
        gain = gains_against_offers(thermal, offers, cleared.price, sold, wind)
    outcome = cleared.price, cleared.thermal, cleared.wind
    return Solution(*outcome, markups, markups / now.slope - 1, gain, any_bid, slopes, unsettled)


class _Bidders:
    def __init__(self, plants: Plants) -> None:
        self.plants, self.now = plants, plants.now
        self.limits = self.now.column("min_output"), self.now.column("capacity")

    def responses(self, markups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        plants, (price, thermal, slopes) = self.plants, self.bids(markups)
        added = responsiveness(self.now, 1 / slopes, thermal, *self.limits)
        return plants.units.by_owner(added[plants.producers]), plants.other_response(price)

    def bids(self, markups: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The price and the outputs that these markups give, and the slopes that bring them about.

        A line passes through its output and the price or, at a limit, marginal cost plus markup.
        """
        plants, now, (least, most) = self.plants, self.now, self.limits
        offers = plants.costs.marked_up(markups, plants.contracts)
        if (plants.contracts > 0).any():
            offers = offers.not_below(*self._flattest)
        price, volumes = plants.clear(offers)
        thermal, (impact, exposure) = least + 0 * now.wind, np.zeros((2, *now.wind.shape))
        bidding, owners = plants.producers, plants.units.owners
        thermal[bidding] += plants.filled(volumes)
        impact[bidding], exposure[bidding] = markups[owners], (volumes - plants.contracts)[owners]
        # A trace of output, so that an idle firm's lines have the slope that it would start with.
        trace = 1e-9 * now.shares
        output, costs = thermal + trace, rising_costs(now)
        at_limit = costs + impact * (exposure + 1e-9) / output
        free = (thermal > least + 1e3 * trace) & (thermal < most - 1e3 * trace)
        slopes = np.where(free, (price - now.column("linear_cost")) / output, at_limit)
        return price, thermal, np.where(impact > 0, np.maximum(slopes, FLATTEST * costs), costs)

    @cached_property
    def _flattest(self) -> tuple[np.ndarray, np.ndarray]:
        """The least price that a line can ask at each step's ends, however large the contract."""
        steps, units, linear = self.plants.costs, self.plants.units, self.now.column("linear_cost")
        dearest = np.full(steps.sizes.shape, linear.min())
        for owner, i, start in zip(units.owners, self.plants.producers, units.starts, strict=True):
            own = steps.owners == owner
            running = start <= steps.starts[own]
            dearest[own] = np.where(running, np.maximum(dearest[own], linear[i]), dearest[own])
        base = (1 - FLATTEST) * dearest
        return base + FLATTEST * steps.starts, base + FLATTEST * steps.ends
