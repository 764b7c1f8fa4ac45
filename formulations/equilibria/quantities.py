"""Equilibria in quantities, where  price - marginal cost = markup * (output - contract)."""

from dataclasses import replace

import numpy as np

from ...clearing.merit_order import Cleared
from ...data.curve import Curve, share
from .curves import simplified
from .deviations import Choices
from .game import Game, Solution, response
from .impacts import TRACE, Plants, Responses, true_impacts

_FEW_CORNERS = 64  # a fringe with no more often leaves an exact equilibrium
_TRIALS = np.linspace(0, 1, 17)
_NUDGES = (-1e-2, -1e-3, -1e-4, 1e-4, 1e-3, 1e-2)


def competitive(game: Game) -> Solution:
    cleared = game.order.clear()
    price, sold = cleared.price, game.sold(cleared)
    gain = game.gains_against_quantities(price, sold, -1.0)
    any_bid = game.gains_against_offers(game.costs, price, sold)
    return Solution(price, cleared.thermal, cleared.wind, 0 * sold, 0 * sold - 1, gain, any_bid)


def conjectural(game: Game, conjectures: np.ndarray) -> Solution:
    """The markup is (1 + conjecture) times the slope of the demand that the fringe leaves."""
    conjectures = np.broadcast_to(conjectures[:, None], game.contracts.shape)
    if not game.has_fringe:
        return _outcome(game, (1 + conjectures) * game.now.slope, conjectures)
    wide = _outcome(game, _over_band(game, 1 + conjectures, game.band, 22), conjectures)
    few = (np.diff(game.fringe.prices) + np.diff(game.fringe.volumes) > 0).sum(
        axis=1
    ) < _FEW_CORNERS
    if not few.any():
        return wide
    narrow = _outcome(game, _over_band(game, 1 + conjectures, 1e-6 * game.band, 44), conjectures)
    better = few & (narrow.gain.max(axis=0) <= wide.gain.max(axis=0).clip(min=1e-6))
    return _outcome(game, np.where(better, narrow.markups, wide.markups), conjectures)


def consistent_conjectures(game: Game) -> Solution:
    plants = Plants.of(game)
    markups, unsettled = true_impacts(game, lambda periods: _responses(plants.take(periods)))
    price = game.steps.marked_up(markups, game.contracts).price(game.rest)
    conjectures = markups * plants.other_response(price) - 1
    return replace(_outcome(game, markups, conjectures), unsettled=unsettled)


def stackelberg(game: Game, leader: int) -> Solution:
    """The leader picks the best point of the demand that Cournot followers leave it."""
    markups = conjectural(game, np.zeros(len(game.players))).markups
    offers, cost = game.offers(markups), game.costs[leader]
    del offers[game.players[leader]]
    followers = simplified(Curve.total([game.rest, *offers.values()]))
    _, lead = Choices.against(followers, cost, game.contracts[leader]).best()
    cleared = game.order.clear(offers | {game.players[leader]: Curve.fixed(lead)})
    solution = _with_gains(game, cleared, markups, np.zeros(markups.shape))
    gain, markups = solution.gain.copy(), markups.copy()
    gain[leader], markups[leader] = leaders_gain(game, leader, followers, cleared), np.nan
    return replace(solution, gain=gain, markups=markups, conjectures=None)


def leaders_gain(game: Game, leader: int, followers: Curve, cleared: Cleared) -> np.ndarray:
    """A second search, which clears the followers anew for trials near its output and far away."""
    least, most = game.costs[leader].volumes.T[[0, -1]]
    chosen, room = game.sold(cleared)[leader], most - least
    trials = [least + way * room for way in _TRIALS]
    trials += [(chosen + way * room).clip(least, most) for way in _NUDGES]
    prices = (followers.balancing_price(Curve.fixed(trial)) for trial in trials)
    with np.errstate(invalid="ignore"):  # an infinite price for no MW
        earned = [game.profit(leader, *point) for point in zip(prices, trials, strict=True)]
    return np.nanmax(earned, axis=0) - game.profit(leader, cleared.price, chosen)


def _outcome(game: Game, markups: np.ndarray, conjectures: np.ndarray) -> Solution:
    return _with_gains(game, game.order.clear(game.offers(markups)), markups, conjectures)


def _with_gains(
    game: Game, cleared: Cleared, markups: np.ndarray, conjectures: np.ndarray
) -> Solution:
    price, sold = cleared.price, game.sold(cleared)
    any_bid = game.gains_against_quantities(price, sold)
    gain = game.gains_against_quantities(price, sold, conjectures) if conjectures.any() else any_bid
    return Solution(price, cleared.thermal, cleared.wind, markups, conjectures, gain, any_bid)


def _over_band(game: Game, effects: np.ndarray, band: np.ndarray, halvings: int) -> np.ndarray:
    """The markups, if firms see the fringe's slope over a band around the price that results.

    Bisection finds that price. The slope may jump there, as a step enters the band: the markups
    are then those between the two sides that clear the market.
    """
    steps, contracts, slope = game.steps, game.contracts, game.now.slope

    def at(price: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        markups = effects / (1 / slope + response(game.fringe, price, band))
        volumes = steps.marked_up(markups, contracts).volumes(price)
        return markups, volumes, volumes.sum(axis=0) + game.rest.volumes_at(price)[1]

    alone = steps.marked_up(effects * slope, contracts).price(game.rest)
    low = np.minimum(game.competitive_price, alone) - game.band
    high = np.maximum(game.competitive_price, alone) + game.band
    for _ in range(halvings):
        enough = at(middle := (low + high) / 2)[2] >= 0
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    (first, below, short), (second, above, spare) = at(low), at(high)
    volumes = below + share(-short, spare - short).clip(0.0, 1.0) * (above - below)
    exposure = volumes - contracts
    implied = share(np.sign(exposure) * (low - steps.prices(volumes)), np.abs(exposure))
    return implied.clip(np.minimum(first, second), np.maximum(first, second))


def _responses(plants: Plants) -> Responses:
    """1 / (markup + the slope of the firm's marginal cost), over its units that are free to move.

    A unit fades out just before a limit, as it does in the closed loop.
    """
    units, now = plants.units, plants.now
    slopes = np.maximum(
        share(units.ends - units.starts, units.sizes), TRACE * now.slope / plants.shares
    )
    margins = plants.shares * now.margins.sum(axis=0) / now.shares.sum(axis=0)

    def added(markups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        offers = plants.costs.marked_up(markups, plants.contracts)
        price, volumes = offers.clear(plants.rest, plants.costs, now.price_cap)
        filled = plants.filled(volumes)
        free = (filled / margins).clip(0.0, 1.0) * ((units.sizes - filled) / margins).clip(0.0, 1.0)
        along_cost = units.by_owner(
            free / (slopes + (1 - free) * markups[units.owners] / plants.shares)
        )
        return along_cost / (1 + markups * along_cost), plants.other_response(price)

    return added
