"""Equilibria in quantities, for a pool whose periods are independent."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...clearing.pool import responsiveness
from .curves import Curve
from .deviations import Unserved, along_conjectures, best_point, gains, leaders_gain
from .firms import Firms, MeritOrders
from .impacts import TRACE, rising_costs, true_impacts
from .result import Solution


def conjectural(firms: Firms, impact: np.ndarray) -> Solution:
    """Price takers have an impact of zero, and Cournot firms that of the demand line."""
    orders = MeritOrders(firms)
    outcome = orders.clear(impact)
    gain = gains(firms, outcome, along_conjectures(orders, outcome, impact))
    return Solution(outcome, gain, impact / firms.now.slope - 1)


def consistent_conjectures(firms: Firms) -> Solution:
    impact, unsettled = true_impacts(firms, lambda some: partial(_responses, MeritOrders(some)))
    return replace(conjectural(firms, impact), unsettled=unsettled)


def stackelberg(firms: Firms, leader: int) -> Solution:
    """The leader picks the best point of the demand that Cournot followers leave it."""
    now, orders = firms.now, MeritOrders(firms)
    impact = np.broadcast_to(now.slope, firms.contract.shape)
    offers, cost = orders.offers(impact, firms.contract), orders.costs[leader]
    follows = (orders.step_owner != leader)[:, None]
    followers = Curve(offers.base - cost.base, offers.start, offers.end, offers.width * follows)

    left = Unserved(now, followers, cost.most).between(cost.base, cost.most)
    lead, price = best_point(cost, firms.contract[leader], left)
    quantities = orders.quantities(followers.filled_at(price))
    quantities[leader] = lead
    outcome = orders.dispatch(quantities, price)

    gain = gains(firms, outcome, along_conjectures(orders, outcome, impact))
    gain[leader] = leaders_gain(orders, outcome, leader, followers)
    return Solution(outcome, gain)


def _responses(orders: MeritOrders, impact: np.ndarray) -> np.ndarray:
    """1 / (impact + the slope of the firm's marginal cost), over its units that are free to move.

    A unit fades out just before a limit, as it does in the closed loop.
    """
    firms, outcome = orders.firms, orders.clear(impact)
    now, costs, own = firms.now, rising_costs(firms), impact[firms.owner]
    thermal = responsiveness(now, 1.0, outcome.thermal, firms.min_output, firms.max_output)
    wind = responsiveness(now, 1.0, outcome.wind, firms.must_take, now.wind).clip(min=0)
    by_unit = thermal / (costs + (1 - thermal) * own)
    by_unit += wind / (TRACE * now.slope + (1 - wind) * own)
    along_cost = firms.owns @ by_unit
    return along_cost / (1 + impact * along_cost)
