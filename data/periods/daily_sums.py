"""Sums and means over each day's periods. `days` has each period's day, numbered from 0."""

import numpy as np


def by_day(values: np.ndarray, days: np.ndarray, axis: int = -1) -> np.ndarray:
    """The sum over each day's periods."""
    return np.add.reduceat(values, np.flatnonzero(np.diff(days, prepend=-1)), axis=axis)


def daily_mean(values: np.ndarray, days: np.ndarray) -> np.ndarray:
    """For each period, the mean over its day."""
    return (by_day(values, days) / np.bincount(days))[..., days]
