"""The Cournot problem with its rivals eliminated: prices are then linear in the firm's sales."""

from typing import NamedTuple

import numpy as np

from .inputs import of_units
from .situation import Situation, last_bids


class PriceResponse(NamedTuple):
    """While no rival meets a limit, price = base + response @ the firm's sales."""

    base: np.ndarray
    """Shaped (period, step)."""
    response: np.ndarray
    """Shaped (period, step, step)."""


def price_response(situation: Situation) -> PriceResponse:
    """Found by simulating no sales at all, and then a sale in each round in turn."""
    steps, units, periods = last_bids(situation).shape
    now = situation.outlook.rounds[0]
    sale = np.abs(now.intercept / now.slope).mean() / 4 + 1
    unlimited = situation.of_periods(np.tile(np.arange(periods), steps + 1), floor=-np.inf)
    bids = np.zeros((steps, units, steps + 1, periods))
    bids[range(steps), 0, range(1, steps + 1)] = sale
    prices = unlimited.simulate(bids.reshape(steps, units, -1)).price[:, 0]
    prices = prices.reshape(steps, steps + 1, periods).transpose(2, 0, 1)
    return PriceResponse(prices[..., 0], (prices[..., 1:] - prices[..., :1]) / sale)


def is_concave(situation: Situation) -> np.ndarray:
    """For each period, whether profit is concave at quadratic costs, with no rival at a limit."""
    with np.errstate(divide="ignore"):
        of_firm = 1 / (1 / of_units(situation, "quadratic_cost")).sum(axis=1)
    response = price_response(situation).response
    curvature = response + response.mT - of_firm.T[:, None] * np.eye(len(of_firm))
    return np.linalg.eigvalsh(np.nan_to_num(curvature, nan=np.inf))[:, -1] < 0
