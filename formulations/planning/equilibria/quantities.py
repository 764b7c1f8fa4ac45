"""Equilibria in quantities, where  price - marginal cost = markup * (output - contract)."""

from dataclasses import replace

import numpy as np

from ....clearing.merit_order import Cleared
from ....clearing.oligopoly.plants import Plants
from ....clearing.oligopoly.pool import StrategicPool, response
from ....data.supply.curve import Curve, share
from .gains import best_reply, best_sale, gains_against_offers, gains_against_quantities
from .impacts import TRACE, Responses, true_impacts
from .solution import Solution

_HALVINGS, _REPLIES = 10, 30
_NO_GAIN = 1e-9  # of the players' turnover
_TRIALS = np.linspace(0, 1, 17)
_NUDGES = (-1e-2, -1e-3, -1e-4, 1e-4, 1e-3, 1e-2)


def competitive(pool: StrategicPool) -> Solution:
    cleared = pool.order.clear()
    price, sold = cleared.price, pool.sold(cleared)
    gain = gains_against_quantities(pool, price, sold, -1.0)
    any_bid = gains_against_offers(pool, pool.costs, price, sold)
    return Solution(price, cleared.thermal, cleared.wind, 0 * sold, 0 * sold - 1, gain, any_bid)


def conjectural(pool: StrategicPool, conjectures: np.ndarray) -> Solution:
    """The markup is (1 + conjecture) times the slope of the demand that the fringe leaves."""
    conjectures = np.broadcast_to(conjectures[:, None], pool.contracts.shape)
    markups = seen_markups(pool, 1 + conjectures)
    if pool.has_fringe and not conjectures.any():
        markups = _after_replies(pool, markups)
    return _solution(pool, pool.order.clear(pool.offers(markups)), markups, conjectures)


def consistent_conjectures(pool: StrategicPool) -> Solution:
    plants = Plants.of(pool)
    markups, unsettled = true_impacts(pool, lambda periods: _responses(plants.take(periods)))
    price = pool.steps.marked_up(markups, pool.contracts).price(pool.net_fringe)
    conjectures = markups * plants.other_response(price) - 1
    cleared = pool.order.clear(pool.offers(markups))
    return replace(_solution(pool, cleared, markups, conjectures), unsettled=unsettled)


def stackelberg(pool: StrategicPool, leader: int) -> Solution:
    """The leader picks the best point of the demand that Cournot followers leave it."""
    markups = seen_markups(pool, np.ones(pool.contracts.shape))
    offers = pool.offers(markups)
    del offers[pool.players[leader]]
    followers = Curve.total([pool.net_fringe, *offers.values()]).simplified()
    _, lead = best_sale(pool.earnings(leader, followers))
    cleared = pool.order.clear(offers | {pool.players[leader]: Curve.fixed(lead)})
    solution = _solution(pool, cleared, markups, np.zeros(markups.shape))
    gain, markups = solution.gain.copy(), markups.copy()
    gain[leader], markups[leader] = leaders_gain(pool, leader, followers, cleared), np.nan
    return replace(solution, gain=gain, markups=markups, conjectures=None)


def leaders_gain(
    pool: StrategicPool, leader: int, followers: Curve, cleared: Cleared
) -> np.ndarray:
    """A second search, which clears the followers anew for trials near its output and far away."""
    least, most = pool.costs[leader].volumes.T[[0, -1]]
    chosen, room = pool.sold(cleared)[leader], most - least
    trials = [least + way * room for way in _TRIALS]
    trials += [(chosen + way * room).clip(least, most) for way in _NUDGES]
    prices = (followers.balancing_price(Curve.fixed(trial)) for trial in trials)
    with np.errstate(invalid="ignore"):  # an infinite price for no MW
        earned = [pool.profit(leader, *point) for point in zip(prices, trials, strict=True)]
    return np.nanmax(earned, axis=0) - pool.profit(leader, cleared.price, chosen)


def _solution(
    pool: StrategicPool, cleared: Cleared, markups: np.ndarray, conjectures: np.ndarray
) -> Solution:
    price, sold = cleared.price, pool.sold(cleared)
    gain = any_bid = gains_against_quantities(pool, price, sold)
    if conjectures.any():
        gain = gains_against_quantities(pool, price, sold, conjectures)
    return Solution(price, cleared.thermal, cleared.wind, markups, conjectures, gain, any_bid)


def seen_markups(pool: StrategicPool, effects: np.ndarray) -> np.ndarray:
    """Firms see the fringe's slope over a band around the price, which bisection finds."""
    steps, contracts, slope = pool.steps, pool.contracts, pool.now.slope
    if not pool.has_fringe:
        return effects * slope
    unchecked = steps.marked_up(effects * slope, contracts).price(pool.net_fringe)
    low, high = np.sort([pool.competitive_price, unchecked], axis=0)
    for _ in range(_HALVINGS):
        price = (low + high) / 2
        markups = effects / (1 / slope + response(pool.fringe, price, pool.band))
        offered = steps.marked_up(markups, contracts).volumes(price).sum(axis=0)
        enough = offered + pool.net_fringe.volumes_at(price)[1] >= 0
        low, high = np.where(enough, low, price), np.where(enough, price, high)
    return markups


def _after_replies(pool: StrategicPool, markups: np.ndarray) -> np.ndarray:
    """In each round, the Cournot firm with the most to gain takes its best output.

    Firms that would gain alike share the move, so that their order does not matter.
    """
    steps, periods = pool.steps, np.arange(len(pool.days))
    offers = steps.marked_up(markups, pool.contracts)
    price, sold = offers.clear(pool.net_fringe, steps, pool.now.price_cap)
    moved, rounding = periods < 0, _NO_GAIN * (1 + np.abs(price) * sold.sum(axis=0))
    for _ in range(_REPLIES):
        some, now = pool.take(periods), sold[:, periods]
        replies = [
            best_reply(some, n, some.against_quantities(n, now), price[periods], now[n])
            for n in range(len(sold))
        ]
        gains, prices, volumes = np.swapaxes(replies, 0, 1)
        movers = (gains > rounding[periods]) & (gains >= (1 - 1e-9) * gains.max(axis=0))
        movers = share(movers & np.isfinite(gains), movers.sum(axis=0))
        sold[:, periods] += movers * (volumes - now)
        price[periods] += (movers * (prices - price[periods])).sum(axis=0)
        if not len(periods := periods[movers.any(axis=0)]):
            break
        moved[periods] = True
    return np.where(moved, pool.markups_for(price, sold).clip(min=0), markups)


def _responses(plants: Plants) -> Responses:
    """1 / (markup + the slope of the firm's marginal cost), over its units that are free to move.

    A unit fades out just before a limit, as it does in the closed loop.
    """
    units, now = plants.units, plants.now
    slopes = share(units.ends - units.starts, units.sizes)
    slopes = np.maximum(slopes, TRACE * now.slope / plants.shares)
    margins = plants.shares * now.margins.sum(axis=0) / now.shares.sum(axis=0)

    def added(markups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        price, volumes = plants.clear(plants.costs.marked_up(markups, plants.contracts))
        filled = plants.filled(volumes)
        free = (filled / margins).clip(0.0, 1.0) * ((units.sizes - filled) / margins).clip(0.0, 1.0)
        fading = (1 - free) * markups[units.owners] / plants.shares
        along_cost = units.by_owner(free / (slopes + fading))
        return along_cost / (1 + markups * along_cost), plants.other_response(price)

    return added
