"""The values of a `Fit` with the least absolute error on a sample of periods."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import count, product

import numpy as np
from scipy.optimize import minimize

from ....data.markets.fit import OF_PREMIUM, OF_STEPS, Fit, Unfitted
from ....data.supply.segments import competitive_price

Point = tuple[float, ...]
"""The values of `OF_STEPS`."""

_GRID = tuple(
    product((0.0, 0.06, 0.12, 0.18, 0.25), (0.0, 0.15, 0.4, 0.8, 1.4), (0.0, 0.08, 0.16, 0.27, 0.4))
)
_SIMPLEX = np.vstack([np.zeros(3), np.diag([0.04, 0.15, 0.07])])  # its corners, from the start
_MOST = 0.5, 5.0, 5.0  # half of each plant held back, and five start costs an hour
_RESOLUTION = 0.005
_SIZES = 1.0, -0.5  # a simplex may shrink too early, so a second one looks the other way
_TRIALS = 50
MOST_STEPS = len(_GRID) + len(_SIZES) * _TRIALS
_ROUNDS = 25  # of reweighted least squares


class Sample:
    """Some periods of several pools, one after another, with their observed prices and months."""

    def __init__(
        self,
        pools: Sequence[Unfitted],
        periods: Sequence[np.ndarray],
        observed: np.ndarray,
        months: np.ndarray,
    ) -> None:
        chosen = [(pool, own) for pool, own in zip(pools, periods, strict=True) if len(own)]
        self._pools = [(pool, pool.now.take(own).at_given_load()) for pool, own in chosen]
        self._terms = np.hstack([pool.terms[1:, own] for pool, own in chosen]).T
        self._observed, self._months = observed, months
        self._gaps: dict[Point, np.ndarray] = {}

    def estimate(self, used: np.ndarray, advance: Callable[[int], object]) -> Fit:
        """From the periods that are `used`: first on a coarse grid, then by Nelder and Mead.

        Each month has a level of its own while the other values are sought, so that a
        stale fuel price does not bend them. The one `price_shift` is then the median that is left.
        `advance` is told the steps done, of up to `MOST_STEPS`.
        """
        terms, groups = self._terms[used], np.unique(self._months[used], return_inverse=True)[1]

        tried = count()

        @cache
        def regression(point: Point) -> tuple[float, np.ndarray]:
            return least_deviations(terms, self._gap(point)[used], groups)

        def error(values: Iterable[float]) -> float:
            advance(next(tried))
            point = _rounded(values)
            # A value that changes nothing, as without start costs, stays at zero.
            return regression(point)[0] + 1e-9 * sum(point)

        best: Point = min(_GRID, key=error)
        for size in _SIZES:
            options = {
                "initial_simplex": best + size * _SIMPLEX,
                "maxfev": _TRIALS,
                "xatol": _RESOLUTION,
            }
            best = _rounded(minimize(error, best, method="Nelder-Mead", options=options).x)
        slopes = regression(best)[1]
        shift = np.median(self._gap(best)[used] - terms @ slopes)
        premium = (round(float(value), 2) + 0.0 for value in (shift, *slopes))
        return _fit_at(best).replace(**dict(zip(OF_PREMIUM, premium, strict=True)))

    def _gap(self, point: Point) -> np.ndarray:
        """The observed price less that of the plants' steps. Every fold shares these clearings."""
        if point not in self._gaps:
            fit = _fit_at(point)
            prices = [competitive_price(pool.stepped(fit, now)) for pool, now in self._pools]
            self._gaps[point] = self._observed - np.concatenate(prices)
        return self._gaps[point]


def least_deviations(
    terms: np.ndarray, target: np.ndarray, groups: np.ndarray
) -> tuple[float, np.ndarray]:
    """The least mean |target - terms @ slopes - the group's level|, and those slopes.

    A term that never changes within a group gets no slope.
    """
    table, weights = np.column_stack([terms, target]), np.ones(len(target))
    smallest = 1e-3 * np.median(np.abs(target - np.median(target))) + 1e-9
    for _ in range(_ROUNDS):
        sums = np.array([np.bincount(groups, weights * column) for column in table.T])
        centred = table - (sums / np.bincount(groups, weights)).T[groups]
        moments = centred.T @ (centred * weights[:, None]) / weights.sum()
        ridge = 1e-12 * np.eye(terms.shape[1])
        slopes = np.linalg.solve(moments[:-1, :-1] + ridge, moments[:-1, -1])
        errors = np.abs(centred[:, -1] - centred[:, :-1] @ slopes)
        weights = 1 / np.maximum(errors, smallest)
    return float(errors.mean()), slopes


def _fit_at(point: Point) -> Fit:
    return Fit.model_validate(dict(zip(OF_STEPS, point, strict=True)))


def _rounded(values: Iterable[float]) -> Point:
    """Mirrored at zero, since a simplex that is cut off there collapses."""
    within = (min(abs(value), most) for value, most in zip(values, _MOST, strict=True))
    return tuple(round(_RESOLUTION * round(value / _RESOLUTION), 3) for value in within)
