"""The best of listed points: the peaks of one list, and the best rising chain through several."""

from collections.abc import Sequence

import numpy as np


def peaks(values: np.ndarray, tie: float) -> list[int]:
    """The positions of the local maxima. A run of tied values counts once."""
    starts = np.append(0, np.flatnonzero(np.abs(np.diff(values)) > tie) + 1)
    ends = np.append(starts[1:], len(values))
    rises = np.diff(np.maximum.reduceat(values, starts), prepend=-np.inf, append=-np.inf) > 0
    runs = np.flatnonzero(rises[:-1] & ~rises[1:])
    return [starts[run] + values[starts[run] : ends[run]].argmax() for run in runs]


def best_rising_chain(
    paths: Sequence[tuple[np.ndarray, np.ndarray]], gains: Sequence[np.ndarray], slack: float
) -> np.ndarray:
    """One point (x, y) from each path, neither below the one before, with the greatest total gain.

    Along a path x rises and y falls. A fall in y of less than `slack` counts as none.
    """
    value, links = gains[0], []
    for (last_x, last_y), (x, y), gain in zip(paths, paths[1:], gains[1:], strict=False):
        # A point's predecessors are one stretch of the path before.
        first, stop = np.searchsorted(-last_y, -y - slack), np.searchsorted(last_x, x, "right")
        links.append(_best_in_stretches(value, first, stop))
        value = np.where(first < stop, gain + value[links[-1]], -np.inf)
    chosen = [value.argmax()]
    for link in reversed(links):
        chosen.append(link[chosen[-1]])
    points = [(x[at], y[at]) for (x, y), at in zip(paths, chosen[::-1], strict=True)]
    return np.maximum.accumulate(points).T


def _best_in_stretches(values: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """The position of the maximum of each `values[first:stop]`, from windows of doubling size."""

    def better(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.where(values[one] >= values[other], one, other)

    found, in_window, size = np.zeros_like(first), np.arange(len(values)), 1
    while (wide := stop - first >= size).any():
        found[wide] = better(in_window[first[wide]], in_window[stop[wide] - size])
        in_window, size = better(in_window[:-size], in_window[size:]), 2 * size
    return found
