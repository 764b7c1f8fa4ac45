"""Find x = f(x) for many small, independent functions at once, from their values alone.

Points are shaped (dimension, column), with a column for each function.
"""

from collections.abc import Callable

import numpy as np

Error = Callable[[np.ndarray], np.ndarray]
"""From x to f(x) - x."""

_PLAIN_ROUNDS, _NEWTON_ROUNDS = 16, 150
_TOLERANCE, _SETTLED, _NUDGE = 1e-8, 1e-6, 1e-7


def fixed_points(
    error_in: Callable[[np.ndarray], Error], start: np.ndarray, batch: int
) -> tuple[np.ndarray, np.ndarray]:
    """The points, and the columns in which they are only the nearest that were found.

    `error_in` takes some columns. Those that plain rounds of x = f(x) do not settle go on by
    implicit steps, `batch` columns at a time.
    """
    x, columns, unsettled = start.copy(), np.arange(start.shape[1]), np.zeros(start.shape[1], bool)
    error = error_in(columns)
    for left in range(_PLAIN_ROUNDS, 0, -1):
        off = error(x[:, columns])
        x[:, columns] += off
        if not (moving := abs(off).max(axis=0) > _TOLERANCE).any():
            return x, unsettled
        if moving.mean() < 0.6 or left == 1:
            error = error_in(columns := columns[moving])
    for some in np.array_split(columns, min(len(columns), 1 + len(columns) // max(batch, 1))):
        x[:, some], unsettled[some] = _settle(x[:, some], some, error_in)
    return x, unsettled


def _settle(
    x: np.ndarray, columns: np.ndarray, error_in: Callable[[np.ndarray], Error]
) -> tuple[np.ndarray, ...]:
    """Follow  dx / dt = error  by implicit steps, which grow into Newton's.

    Plain rounds jump to and fro across a narrow band in which f is steep. Here a step is taken
    only if the slopes foretold its effect, and so it cannot jump the band.
    """
    count, eye = len(x), np.eye(len(x))
    off, time_step = error_in(columns)(x), np.ones(len(columns))
    best, least = x.copy(), abs(off).max(axis=0)
    slopes, moved = np.zeros((len(columns), count, count)), np.arange(len(columns))
    for _ in range(_NEWTON_ROUNDS):
        if not len(left := np.flatnonzero((least > _TOLERANCE) & (time_step > 1e-12))):
            break
        if len(moved := np.intersect1d(moved, left)):
            nudged = (x[:, moved, None] + _NUDGE * eye[:, None]).reshape(count, -1)
            after = error_in(columns[moved].repeat(count))(nudged).reshape(count, -1, count)
            slopes[moved] = (after - off[:, moved, None]).swapaxes(0, 1) / _NUDGE
        system = eye / time_step[left, None, None] - slopes[left]
        step = np.linalg.solve(system, off.T[left, :, None])[..., 0].T
        tried = error_in(columns[left])(x[:, left] + step.clip(-2, 2))
        surprise = abs(tried - step / time_step[left]).max(axis=0)
        good = (surprise <= abs(off[:, left]).max(axis=0) / 2) & (abs(step).max(axis=0) <= 2)
        good &= np.linalg.slogdet(system)[0] > 0  # or it would step against the flow
        time_step[left] *= np.where(good, 4, 0.25)
        moved = left[good]
        x[:, moved], off[:, moved] = (x[:, left] + step)[:, good], tried[:, good]
        size = abs(off).max(axis=0)
        best, least = np.where(size < least, x, best), np.minimum(size, least)
    return best, least > _SETTLED
