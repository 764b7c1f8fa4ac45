"""The equilibrium in affine supply functions, where costs are quadratic and no limit binds."""

import numpy as np

from ...data.supply.curve import Numbers


def affine_impacts(costs: np.ndarray, demand_response: Numbers, counts: Numbers = 1) -> np.ndarray:
    """The slope of the demand left to each firm, if each adds 1 / (quadratic cost + that slope).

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
