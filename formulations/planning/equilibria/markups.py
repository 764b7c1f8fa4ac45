"""Supply functions on a staircase: a firm offers  marginal cost + markup * (output - contract).

It keeps one markup for the whole day, over which the steps average out. Firms reply to each other
in rounds, all at once so that their order does not matter, and the best round is kept.
"""

import numpy as np

from ....clearing.oligopoly.earnings import Earnings, TieAtCap
from ....clearing.oligopoly.pool import StrategicPool, response
from ....data.periods.daily_sums import by_day
from ....data.supply.broken_lines import pick
from .gains import gains_against_offers
from .solution import Solution

# A day's search ends at a gain of this share of profit, which rises with each of its rounds.
_NEAR_ENOUGH = (0.003 + 0.0005 * np.arange(24)).clip(max=0.009)
_EXACT = 1e-7  # but it goes on to this one while each round divides the gain by four
# A reply's markup over the last, as powers of two: first far and wide, then around the best.
_GRIDS = (
    np.r_[-12:-4:2, -4:4:0.25, 4:21],
    np.linspace(-0.25, 0.25, 9),
    np.linspace(-0.03, 0.03, 7),
)


def daily_markups(pool: StrategicPool) -> Solution:
    days, price = pool.days, pool.competitive_price
    # The start is the most competitive: the slope of the market if all offer at cost.
    at_cost = sum(response(supply, price, pool.band) for supply in (pool.fringe, *pool.costs))
    first = by_day(1 / (1 / pool.now.slope + at_cost), days) / np.bincount(days)
    markups = np.tile(first, (len(pool.players), 1))
    best, gains, least = markups.copy(), np.zeros(markups.shape), np.full(len(first), np.inf)
    open_days = np.arange(len(first))
    for near in _NEAR_ENOUGH:
        replies, gain, shares = _best_replies(pool, open_days, markups[:, open_days])
        last, largest = least[open_days], shares.max(axis=0)
        better = open_days[largest < last]
        best[:, better], gains[:, better] = markups[:, better], gain[:, largest < last]
        least[open_days] = np.minimum(last, largest)
        # Where replies overshoot, firms go only half way.
        converging = largest < last / 2
        halfway = np.sqrt(replies * markups[:, open_days])
        markups[:, open_days] = np.where(converging, replies, halfway)
        enough = np.where(largest < last / 4, _EXACT, near)
        if not len(open_days := open_days[least[open_days] > enough]):
            break

    markups = best[:, days]
    offers = pool.offers(markups)
    cleared = pool.order.clear(offers)
    any_bid = gains_against_offers(pool, list(offers.values()), cleared.price, pool.sold(cleared))
    gain = np.where(np.isinf(by_day(any_bid, days)), np.inf, gains / np.bincount(days))[:, days]
    return Solution(cleared.price, cleared.thermal, cleared.wind, markups, None, gain, any_bid)


def _best_replies(
    pool: StrategicPool, open_days: np.ndarray, markups: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By player and day: its best markup, what that gains, and the gain's share of its profit."""
    periods = np.flatnonzero(np.isin(pool.days, open_days))
    days, cap = open_days.searchsorted(pool.days[periods]), pool.now.price_cap
    some = pool.take(periods)
    costs, contracts = some.costs, some.contracts
    offers = [
        cost.marked_up(markup[days], contract, cap=cap)
        for cost, markup, contract in zip(costs, markups, contracts, strict=True)
    ]
    rivals = some.against_offers(offers)
    at_cap = np.array([offer.volumes_at(cap) for offer in offers])
    left = -some.net_fringe.volumes_at(cap)[0] - at_cap[:, 0].sum(axis=0)
    tied = np.ptp(at_cap, axis=1).sum(axis=0)
    replies, gains = np.zeros((2, *markups.shape))
    profits = by_day(pool.constants[:, periods], days)
    for n, markup in enumerate(markups[:, :, None]):
        earnings = some.earnings(n, next(rivals))
        low, high = at_cap[n]
        tie = TieAtCap(costs[n], contracts[n], cap, left + low, tied - (high - low))
        earned = _earned(earnings, tie, markup, days)
        for grid in _GRIDS:
            trials = markup * 2**grid
            tried = _earned(earnings, tie, trials, days)
            # Of markups that pay alike, it keeps the nearest.
            chosen = (tried - 1e-9 * (1 + np.abs(earned)) * np.abs(grid)).argmax(axis=1)[:, None]
            markup, most = pick(trials, chosen), pick(tried, chosen)
        replies[n], gains[n] = markup[:, 0], (most - earned)[:, 0]
        profits[n] += earned[:, 0]
    return replies, gains, gains / np.maximum(np.abs(profits), 1e-6)


def _earned(earnings: Earnings, tie: TieAtCap, markups: np.ndarray, days: np.ndarray) -> np.ndarray:
    """By day and trial."""
    profits = earnings.profits_with(markups[days], tie.cap) - tie.loss(markups[days])
    return by_day(profits, days, axis=0)
