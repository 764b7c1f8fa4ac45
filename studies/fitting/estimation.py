"""The values of a `Fit` with the least absolute error on a sample of periods."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import product

import numpy as np

from ...data.fit import OF_PREMIUM, OF_STEPS, Fit, Unfitted
from ...data.supply import competitive_price

Point = tuple[int, ...]
"""The values of `OF_STEPS`, as multiples of `_FINEST`."""

_FINEST = np.array([0.005, 0.0125, 0.00625])
_FIRST_GRID = (0, 16, 32), (0, 16, 48), (0, 16, 32)
_STRIDES = 8, 4, 2, 1
_MOST = 100, 400, 400  # half of each plant held back, and several start costs an hour
_ROUNDS = 25  # of reweighted least squares
ROUNDS_OF_SEARCH = len(_STRIDES) + 1


class Sample:
    """Some periods of several pools, one after another, with their observed prices."""

    def __init__(
        self, pools: Sequence[Unfitted], periods: Sequence[np.ndarray], observed: np.ndarray
    ) -> None:
        chosen = list(zip(pools, periods, strict=True))
        self._pools = [(pool, pool.now.take(own).at_given_load()) for pool, own in chosen]
        self._terms = np.hstack([pool.terms[1:, own] for pool, own in chosen]).T
        self._observed = observed
        self._gaps: dict[Point, np.ndarray] = {}

    def estimate(self, used: np.ndarray, months: np.ndarray, advance: Callable[[], None]) -> Fit:
        """From the periods that are `used`: first on a coarse grid, then in ever shorter strides.

        Each of the `months` has a level of its own while the other values are sought, so that a
        stale fuel price does not bend them. The one `price_shift` is then the median that is left.
        """
        terms, groups = self._terms[used], np.unique(months[used], return_inverse=True)[1]

        @cache
        def regression(point: Point) -> tuple[float, np.ndarray]:
            return least_deviations(terms, self._gap(point)[used], groups)

        def best_of(points: Iterable[Point]) -> Point:
            return min(points, key=lambda point: round(regression(point)[0], 9))

        best = best_of(product(*_FIRST_GRID))
        advance()
        for stride in _STRIDES:
            while (better := best_of(_neighbours(best, stride))) != best:
                best = better
            advance()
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
    return Fit(**dict(zip(OF_STEPS, (_FINEST * point).round(5).tolist(), strict=True)))


def _neighbours(point: Point, stride: int) -> Iterator[Point]:
    """The point itself first, so that it wins a tie."""
    yield point
    for axis, change in product(range(len(point)), (-stride, stride)):
        if 0 <= point[axis] + change <= _MOST[axis]:
            yield *point[:axis], point[axis] + change, *point[axis + 1 :]
