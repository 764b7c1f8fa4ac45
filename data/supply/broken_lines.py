"""Rows of corners, shaped (period, corner), merged and cut for all periods at once."""

import numpy as np


def overlay(
    xs: np.ndarray, ys: np.ndarray, other_xs: np.ndarray, other_ys: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The corners of two broken lines in one rising order, and each line's height at them."""
    both = np.hstack([xs, other_xs])
    order = both.argsort(axis=1, kind="stable")
    merged, passed = pick(both, order), (order < xs.shape[1]).cumsum(axis=1)

    def heights(xs: np.ndarray, ys: np.ndarray, passed: np.ndarray) -> np.ndarray:
        widths = np.diff(xs, append=xs[:, -1:])
        slopes = np.diff(ys, append=ys[:, -1:]) / np.where(widths > 0, widths, np.inf)
        corner = _flat(xs, (passed - 1).clip(min=0))
        if not slopes.any():  # a staircase
            return ys.take(corner)
        return ys.take(corner) + slopes.take(corner) * (merged - xs.take(corner)).clip(min=0)

    others_passed = np.arange(1, both.shape[1] + 1) - passed
    return merged, heights(xs, ys, passed), heights(other_xs, other_ys, others_passed)


def between(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Each row's columns from `first` to `last`, which is repeated to fill the row."""
    return np.minimum(first[:, None] + np.arange((last - first).max() + 2), last[:, None])


def pick(array: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`np.take_along_axis` along the rows, but quicker."""
    return array.take(_flat(array, columns))


def _flat(array: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return columns + array.shape[1] * np.arange(len(array))[:, None]
