"""Price impacts that come true: each firm's is the slope of the demand that its rivals leave it.

1 / impact = 1 / demand slope + the MW that its rivals add per unit of price
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...solvers.status import SolveError
from .firms import Firms

Responses = Callable[[Firms], Callable[[np.ndarray], np.ndarray]]
"""For some firms, a function from their impacts to the MW that each adds per unit of price."""

TRACE = 1e-10  # of the demand slope: stands in for a flat cost, so that responses are finite
_PLAIN_ROUNDS, _NEWTON_ROUNDS = 16, 150
_TOLERANCE, _SETTLED, _NUDGE = 1e-8, 1e-6, 1e-7
_BATCH = 500_000  # producers times periods, in one round of finite differences


def affine_impacts(costs: np.ndarray, demand_response: Any, counts: Any = 1) -> np.ndarray:
    """The impacts when no limit binds, so that each firm adds 1 / (quadratic cost + impact).

    `costs` is shaped (firm, period), and so is the result. `demand_response` is in MW per unit of
    price, and may be zero with three firms or more. `counts` says how many there are of each.
    """

    def shares(total: np.ndarray) -> np.ndarray:
        """Each firm's part of the response of the whole market."""
        return 2 / (2 + costs * total + np.sqrt(4 + (costs * total) ** 2))

    high = demand_response + (counts / costs).sum(axis=0)
    low = np.maximum(demand_response, 1e-30 * high)
    while (high > low * (1 + 1e-15)).any():
        total = np.sqrt(low * high)
        too_low = demand_response / total + (counts * shares(total)).sum(axis=0) > 1
        low, high = np.where(too_low, total, low), np.where(too_low, high, total)
    return 1 / (high * (1 - shares(high)))


def rising_costs(firms: Firms) -> np.ndarray:
    return np.maximum(firms.quadratic_cost, TRACE * firms.now.slope)


def true_impacts(firms: Firms, responses: Responses) -> tuple[np.ndarray, np.ndarray]:
    """The impacts, and the periods in which they are only the nearest to true that were found.

    The search starts from the impacts without limits, which are the least, and lets them rise.
    """
    now = firms.now
    costs = 1 / (firms.owns @ (1 / rising_costs(firms)))
    logs, rivals = np.log(affine_impacts(costs, 1 / now.slope)), 1 - np.eye(len(costs))

    def error_in(periods: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """From the logarithms of believed impacts to those of the true ones over them."""
        added, demand = responses(Firms(now.take(periods))), 1 / now.slope[periods]
        return lambda believed: -np.log(demand + rivals @ added(np.exp(believed))) - believed

    periods, unsettled = np.arange(len(now.slope)), np.zeros(len(now.slope), bool)
    error = error_in(periods)
    for left in range(_PLAIN_ROUNDS, 0, -1):
        off = error(logs[:, periods])
        logs[:, periods] += off
        if not (moving := abs(off).max(axis=0) > _TOLERANCE).any():
            return np.exp(logs), unsettled
        if moving.mean() < 0.6 or left == 1:
            error = error_in(periods := periods[moving])
    for batch in np.array_split(periods, 1 + len(periods) * firms.owns.size // _BATCH):
        logs[:, batch], unsettled[batch] = _settle(logs[:, batch], batch, error_in)
    if unsettled.all():
        cause = "the firms' slopes do not settle, as some unit keeps meeting and leaving a limit"
        raise SolveError(f"no equilibrium was found: {cause}", "not converged")
    return np.exp(logs), unsettled


def _settle(logs: np.ndarray, periods: np.ndarray, error_in: Callable) -> tuple[np.ndarray, ...]:
    """Follow  d logs / dt = error  by implicit steps, which grow into Newton's.

    Plain rounds jump to and fro across the narrow band in which a unit meets a limit. Here a step
    is taken only if the slopes foretold its effect, and so it cannot jump the band.
    """
    count, eye = len(logs), np.eye(len(logs))
    off, time_step = error_in(periods)(logs), np.ones(len(periods))
    best, least = logs.copy(), abs(off).max(axis=0)
    slopes, moved = np.zeros((len(periods), count, count)), np.arange(len(periods))
    for _ in range(_NEWTON_ROUNDS):
        if not len(left := np.flatnonzero((least > _TOLERANCE) & (time_step > 1e-12))):
            break
        if len(moved := np.intersect1d(moved, left)):
            nudged = (logs[:, moved, None] + _NUDGE * eye[:, None]).reshape(count, -1)
            after = error_in(periods[moved].repeat(count))(nudged).reshape(count, -1, count)
            slopes[moved] = (after - off[:, moved, None]).swapaxes(0, 1) / _NUDGE
        system = eye / time_step[left, None, None] - slopes[left]
        step = np.linalg.solve(system, off.T[left, :, None])[..., 0].T
        tried = error_in(periods[left])(logs[:, left] + step.clip(-2, 2))
        surprise = abs(tried - step / time_step[left]).max(axis=0)
        good = (surprise <= abs(off[:, left]).max(axis=0) / 2) & (abs(step).max(axis=0) <= 2)
        good &= np.linalg.slogdet(system)[0] > 0  # or it would step against the flow
        time_step[left] *= np.where(good, 4, 0.25)
        moved = left[good]
        logs[:, moved], off[:, moved] = (logs[:, left] + step)[:, good], tried[:, good]
        size = abs(off).max(axis=0)
        best, least = np.where(size < least, logs, best), np.minimum(size, least)
    return best, least > _SETTLED
