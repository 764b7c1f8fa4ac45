"""What a player could gain alone on the true merit order: per hour, by player and period."""

from collections.abc import Sequence

import numpy as np

from ....clearing.oligopoly.earnings import Earnings
from ....clearing.oligopoly.pool import Oligopoly
from ....data.supply.broken_lines import pick
from ....data.supply.curve import SLACK, Curve, Numbers


def best_sale(earnings: Earnings) -> tuple[np.ndarray, np.ndarray]:
    """The price and volume that pay most. Profit is concave on each piece, so all are tried."""
    gradient, curvature = earnings.pieces
    way = (gradient / np.maximum(-curvature, 1e-100)).clip(0.0, 1.0)
    profits = earnings.profits[:, :-1] + way * (gradient + way * curvature / 2)
    piece = profits.argmax(axis=1)[:, None]
    price, volume = (
        pick(each, piece) + pick(way, piece) * (pick(each, piece + 1) - pick(each, piece))
        for each in (earnings.prices, earnings.volumes)
    )
    return price[:, 0], volume[:, 0]


def best_reply(
    pool: Oligopoly, player: int, rivals: Curve, price: np.ndarray, volume: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Its gain, price and volume. `rivals` is all other supply, less demand."""
    best = best_sale(earnings := pool.earnings(player, rivals))
    gain = pool.profit(player, *best) - pool.profit(player, price, volume)
    has_fixed_load = pool.net_fringe.volumes[:, -1] < -SLACK
    return np.where(earnings.unbounded & has_fixed_load, np.inf, gain), *best


def gains_against_offers(
    pool: Oligopoly, offers: Sequence[Curve], price: np.ndarray, sold: np.ndarray, *others: Curve
) -> np.ndarray:
    rivals = enumerate(pool.against_offers(offers, *others))
    return np.reshape([best_reply(pool, n, x, price, sold[n])[0] for n, x in rivals], sold.shape)


def gains_against_quantities(
    pool: Oligopoly, price: np.ndarray, sold: np.ndarray, conjectures: Numbers = 0.0
) -> np.ndarray:
    """Rivals add `conjectures` MW for each MW of the firm's, and the market clears anew."""
    gains = np.zeros(sold.shape)
    for n, effect in enumerate(np.broadcast_to(1 + np.asarray(conjectures), sold.shape)):
        if effect.any():
            rivals = pool.against_quantities(n, sold, effect)
            gains[n] = best_reply(pool, n, rivals, price, sold[n])[0]
        else:
            best = pool.costs[n].volumes_at(price)[0]
            gains[n] = pool.profit(n, price, best) - pool.profit(n, price, sold[n])
    return gains
