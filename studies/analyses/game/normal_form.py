"""Equilibria of a finite game, given as an array shaped (player, choice of 1, choice of 2, ...).

NaN marks a payoff that is not known. No verdict rests on one.
"""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

_ROUNDING = 1e-9  # of payoffs that are scaled to [0, 1]


def equilibria(payoffs: np.ndarray, margins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The profiles that nobody gains more than its margin by leaving, and those that may be so."""
    beaten, unknown = np.zeros((2, *payoffs.shape[1:]), dtype=bool)
    for player, (own, margin) in enumerate(zip(payoffs, margins, strict=True)):
        beaten |= np.fmax.reduce(own, axis=player, keepdims=True) - own > margin
        unknown |= np.isnan(own).any(axis=player, keepdims=True)
    return ~beaten & ~unknown, ~beaten & unknown & ~np.isnan(payoffs).any(axis=0)


def dominant(payoffs: np.ndarray, player: int, margin: float) -> int | None:
    """The choice that is never worse than any other, and sometimes better than each."""
    own = np.moveaxis(payoffs[player], player, 0).reshape(payoffs.shape[1 + player], -1)
    for choice, row in enumerate(own):
        lead = row - np.delete(own, choice, axis=0)
        if (lead >= -margin).all() and (lead > margin).any(axis=1).all():
            return choice
    return None


def better_for_all(
    payoffs: np.ndarray, profile: tuple[int, ...], margins: np.ndarray
) -> np.ndarray:
    """The profiles that pay every player more than `profile` does."""
    gains = [own - own[profile] > margin for own, margin in zip(payoffs, margins, strict=True)]
    return np.all(gains, axis=0)


def mixed_equilibria(payoffs: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The extreme equilibria of two players, but for the pure ones.

    Each pairs two vertices of the best-reply polyhedra, which holds with tied payoffs too.
    """
    rows, columns = ((own - own.min()) / (np.ptp(own) or 1.0) for own in payoffs)
    for (x, replies_to_x), (y, replies_to_y) in product(_vertices(columns), _vertices(rows.T)):
        mutual = replies_to_y[x > 0].all() and replies_to_x[y > 0].all()
        if mutual and np.count_nonzero(x) + np.count_nonzero(y) > 2:
            yield x, y


def _vertices(rival: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Mixes of k rows that leave a rival, who picks the column, with k best replies or more."""
    found = {}
    for k in range(1, min(rival.shape) + 1):
        for rows, columns in product(*(combinations(range(n), k) for n in rival.shape)):
            block = rival[np.ix_(rows, columns)].T
            # The weights sum to 1, and each column pays what the first does.
            system = np.vstack([np.ones(k), block[1:] - block[0]])
            mix = np.zeros(len(rival))
            try:
                mix[list(rows)] = np.linalg.solve(system, np.eye(k)[0])
            except np.linalg.LinAlgError:
                continue
            pays = mix @ rival
            best = pays >= pays.max() - _ROUNDING
            if mix.min() > -_ROUNDING and best[list(columns)].all():
                mix[mix < _ROUNDING] = 0.0
                found[(*(mix > 0), *best)] = mix, best
    return list(found.values())
