"""The most profitable rising curve through several levels of demand, by dynamic programming."""

import numpy as np

from .outcomes import Outcomes, Points

_GRID = 500
_ZOOM = np.linspace(-1, 1, 9)
_ZOOMS = 7


def best_rising_curve(
    outcomes: Outcomes, shifts: np.ndarray, weights: np.ndarray, ideal: Points
) -> Points:
    """A point for each of the rising `shifts`, such that neither price nor quantity falls.

    `ideal` has each shift's own optimum. If those rise, they are the answer. Otherwise the answer
    is exact on a grid of prices and quantities, which is then refined around it. All shifts share
    the grid, because the curve is flat or upright wherever the rule binds.
    """
    if (np.diff(ideal) >= 0).all():
        return ideal
    slack = 1e-9 * np.abs(np.append(ideal.quantity, shifts)).max()

    def best_on(prices: np.ndarray, quantities: np.ndarray) -> Points:
        paths = [outcomes.path(shift, np.unique(prices), np.unique(quantities)) for shift in shifts]
        gains = [
            weight * outcomes.profit(path) for weight, path in zip(weights, paths, strict=True)
        ]
        return _best_chain(paths, gains, slack)

    # Upright parts of the curve reach prices at which no shift has its optimum, and flat parts
    # such quantities; each kind is found from the grid of the other.
    prices, quantities = (np.append(v, np.linspace(v.min(), v.max(), _GRID)) for v in ideal)
    curve = best_on(
        np.append(prices, outcomes.residual.curve.x), np.append(quantities, outcomes.cost.corners)
    )
    reach = np.ptp(ideal, axis=1)[:, None, None] / _GRID * 4
    for _ in range(_ZOOMS):
        curve = best_on(*(np.array(curve)[..., None] + reach * _ZOOM))
        reach /= 4
    return curve


def _best_chain(paths: list[Points], gains: list[np.ndarray], slack: float) -> Points:
    """One point from each path, each at or above the one before, with the greatest total gain."""
    value, links = gains[0], []
    for before, path, gain in zip(paths, paths[1:], gains[1:], strict=False):
        # Along a path price rises and quantity falls, so a point's predecessors are one stretch.
        first = np.searchsorted(-before.quantity, -path.quantity - slack)
        stop = np.searchsorted(before.price, path.price, "right")
        links.append(_best_in_stretches(value, first, stop))
        value = np.where(first < stop, gain + value[links[-1]], -np.inf)
    chosen = [value.argmax()]
    for link in reversed(links):
        chosen.append(link[chosen[-1]])
    points = [(p.price[at], p.quantity[at]) for p, at in zip(paths, chosen[::-1], strict=True)]
    return Points(*np.maximum.accumulate(points).T)


def _best_in_stretches(values: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """The position of the maximum of each `values[first:stop]`, from windows of doubling size."""

    def better(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.where(values[one] >= values[other], one, other)

    found, in_window, size = np.zeros_like(first), np.arange(len(values)), 1
    while (wide := stop - first >= size).any():
        found[wide] = better(in_window[first[wide]], in_window[stop[wide] - size])
        in_window, size = better(in_window[:-size], in_window[size:]), 2 * size
    return found
