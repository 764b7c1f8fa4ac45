"""One plant's best supply function in a round that has no bearing on later ones."""

from itertools import product

import numpy as np

from ...clearing.pool import demand, demand_price
from ...clearing.settlement import profit
from ...data.algebra import clip, is_unlimited
from ...data.periods.outlook import Conditions
from ..models.rules import FLATTEST
from ..models.situation import Situation


def demand_left(
    situation: Situation, now: Conditions, slopes: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """The MW that wind and the rivals leave to the firm's plant."""
    left = demand(now, prices) - now.wind.sum(axis=0)
    for j in situation.rivals:
        rival = now.producers[j]
        left -= clip((prices - rival.linear_cost) / slopes[j], rival.min_output, rival.max_output)
    return left


def best_reply(
    situation: Situation, now: Conditions, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The plant's profit, output and price in each period, against the rivals' `slopes`.

    Residual demand is straight between the prices at which a rival meets a limit. Profit is
    quadratic on each of those segments, so the best point of each has a closed form.
    """
    (i,), low, high = situation.own, now.column("min_output"), now.column("max_output")
    plant, at_floors = now.producers[i], demand_price(now, now.wind.sum(axis=0) + low.sum(axis=0))
    ends = np.minimum(at_floors, now.column("linear_cost").min(axis=0)) - 1, at_floors + 1
    prices = np.array(ends)
    for j, limit in product(situation.rivals, (low, high)):
        if not is_unlimited(limit[j]):  # an insertion sort, which is quicker than NumPy's here
            price = now.producers[j].linear_cost + slopes[j] * limit[j]
            prices = np.vstack([ends[0], clip(price, prices[:-1], prices[1:]), ends[1]])
    left = demand_left(situation, now, slopes, prices)

    # On each segment, price = intercept - slope * output, from the `most` output to the `least`.
    within = np.flatnonzero(((left[1:] <= high[i]) & (left[:-1] >= low[i])).any(axis=1))
    prices, left = (each[within[0] : within[-1] + 2] for each in (prices, left))
    most, least = left[:-1], left[1:]
    slope = np.diff(prices, axis=0) / np.maximum(most - least, 1e-12)
    intercept = prices[:-1] + slope * most
    exposure = situation.wind_revenue * now.wind[i] - now.contract[i]
    markup, c = intercept - plant.linear_cost, plant.quadratic_cost
    offered = clip(markup / (slope + FLATTEST * c), low[i], high[i])
    most, least = np.minimum(most, offered), np.maximum(least, low[i])
    output = clip((markup - slope * exposure) / (2 * slope + c), least, most)
    price = intercept - slope * output
    earned = profit(now, i, price, output + situation.wind_revenue * now.wind[i], output)
    earned[least > most + 1e-9] = -np.inf
    best = earned.argmax(axis=0), np.arange(earned.shape[1])
    return earned[best], output[best], price[best]
