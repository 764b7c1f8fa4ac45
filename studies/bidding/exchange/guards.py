"""Rules that keep a bid from fitting the accidents of a few scenarios from the past.

They lower the profit on those scenarios, and raise it on days that the bid has not seen.
"""

from collections.abc import Iterator, Mapping

import cvxpy as cp
import numpy as np

from ....data.markets.exchange import Exchange
from ....formulations.models.exchange_bid import BidModel

_STORE_LEVELS = 3


def guards(
    model: BidModel, start_prices: Mapping[str, np.ndarray], exchange: Exchange
) -> list[cp.Constraint]:
    return [*_running(model, start_prices, exchange), *_few_store_levels(model)]


def _running(
    model: BidModel, start_prices: Mapping[str, np.ndarray], exchange: Exchange
) -> Iterator[cp.Constraint]:
    """Below its start price, a unit runs only for a block order or for yesterday's `min_up`.

    From that price up it does run, if only its start cost ties it to other periods or plants.
    """
    prospect, arrays = model.prospect, model.plants.declared.arrays
    periods, hours = len(prospect.times), prospect.plants.hours
    tied = exchange.risk.aversion or exchange.constraints or model.blocks or prospect.leeway.any()
    for unit in (each for each in prospect.plants.producers if each.name in start_prices):
        today = slice(periods), [model.plants.names("on").index(unit.name)]
        runs = prospect.prices[:periods] >= start_prices[unit.name][:, None]
        runs = (runs | (arrays["started_earlier"][today] > 0)) & (arrays["load_range"][today] >= 0)
        on, limit = model.on_for_curve(unit.name)[: runs.size], 1.0 * runs.ravel()
        is_free = not (tied or unit.ramp or max(unit.min_up, unit.min_down) > hours)
        yield on == limit if is_free else on <= limit


def _few_store_levels(model: BidModel) -> Iterator[cp.Constraint]:
    """In a period, a store has one quantity for low prices, one for middling and one for high.

    With more, it would tell the scenarios apart by one price, and trade as if it knew the rest.
    A store that may make up for the wind's error has to tell them apart.
    """
    periods, count = len(model.prospect.times), model.sold.shape[1]
    if count <= _STORE_LEVELS or model.prospect.leeway.any():
        return
    level = np.tile(np.diff(np.arange(count) * _STORE_LEVELS // count) == 0, periods)
    for store in model.plants.names("energy"):
        net = model.variable("discharge", store) - model.variable("charge", store)
        before, after = model.pairs(net)
        yield before[level] == after[level]
