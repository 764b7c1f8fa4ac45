"""Recursive least squares with forgetting, for many chains at once."""

import numpy as np
from numpy.typing import ArrayLike

from .memory import ByChain

LAGS, FORGETTING, SHRINKAGE = 4, 0.98, 0.1


class RecursiveLeastSquares:
    """For each chain, the weights w that minimise

        sum of forgetting**age * (y - w @ x)**2  +  shrinkage * mean(x**2) @ (w - prior)**2

    where the mean is weighted as the sum is. The textbook recursion updates the inverse of the
    sum of x x', which grows without limit while x stands still. This one updates the sum itself,
    and its penalty never fades, so the system that is solved stays well conditioned.
    """

    def __init__(self, prior: ArrayLike, shrinkage: float) -> None:
        self._prior, self._shrinkage = np.asarray(prior, dtype=float), shrinkage
        size = len(self._prior)
        self._moments = ByChain(np.zeros((size, size + 1)))  # x x' beside x (y - prior @ x)
        self._count = ByChain(0.0)

    def update(
        self,
        chains: np.ndarray,
        x: np.ndarray,
        y: np.ndarray,
        forgetting: float | np.ndarray,
        where: np.ndarray,
    ) -> None:
        """Add a row of `x` and a `y` to each chain `where` says so. The others forget nothing."""
        if not where.any():
            return
        kept = np.broadcast_to(forgetting, where.shape)[where]
        chains, x, y = chains[where], x[where], y[where]
        moments = x[:, :, None] * np.column_stack([x, y - x @ self._prior])[:, None, :]
        self._moments[chains] = kept[:, None, None] * self._moments[chains] + moments
        self._count[chains] = kept * self._count[chains] + 1

    def weights(self, chains: np.ndarray) -> np.ndarray:
        moments = self._moments[chains]
        squares, errors = moments[..., :-1], moments[..., -1:]
        mean_square = np.einsum("cii->ci", squares) / np.maximum(self._count[chains], 1)[:, None]
        # A regressor that has been nil, or mere rounding, keeps its prior.
        mean_square = np.maximum(mean_square, 1e-12 * mean_square.max(axis=1)[:, None] + 1e-100)
        penalty = self._shrinkage * mean_square[:, None] * np.eye(len(self._prior))
        return self._prior + np.linalg.solve(squares + penalty, errors)[..., 0]


class Forecaster:
    """Forecasts each chain's next value as a weighted sum of its last `lags`.

    The weights are those of recursive least squares, shrunk towards "the same as last time".
    """

    def __init__(
        self, *, lags: int = LAGS, forgetting: float = FORGETTING, shrinkage: float = SHRINKAGE
    ) -> None:
        self._forgetting = forgetting
        self._fit = RecursiveLeastSquares(np.eye(lags)[0], shrinkage)
        self._history = ByChain(np.full(lags, np.nan))

    def forecast(self, latest: np.ndarray, chains: np.ndarray) -> np.ndarray:
        """Learn from each chain's `latest` value, and return its next."""
        before = self._history[chains]
        self._fit.update(chains, before, latest, self._forgetting, where=~np.isnan(before[:, -1]))
        history = np.nan_to_num(self._history.push(chains, latest))
        return (self._fit.weights(chains) * history).sum(axis=1)
