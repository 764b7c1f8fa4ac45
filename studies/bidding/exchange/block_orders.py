"""The block orders among which the model of a bid may choose."""

import math
from collections import Counter

import numpy as np

from ....clearing.fleet.market_case import offers_of
from ....clearing.trading.bid import Block
from ....data.markets.exchange import Exchange
from ....data.trading.prospect import Prospect

_EACH_UNIT = 4


def candidate_blocks(prospect: Prospect, exchange: Exchange) -> list[Block]:
    """For each unit that is switched: its full output over the runs that are most often best.

    A block's price covers its start, so it is accepted whole and at no loss, or not at all.
    """
    periods, hours = len(prospect.times), prospect.plants.hours
    (low, high), tick, lot = prospect.price_limits, exchange.price_tick, exchange.volume_tick
    blocks = []
    for unit in (offer for offer in offers_of(prospect.plants) if offer.has_commitment):
        capacity = np.broadcast_to(unit.capacity, len(prospect.prices))
        if not (volume := round(math.floor(capacity[:periods].min() / lot + 1e-6) * lot, 6)):
            continue
        cost = unit.variable_cost(np.full(len(capacity), volume))[:periods]
        margins = volume * prospect.prices[:periods] - cost[:, None]
        shortest = min(max(math.ceil(unit.min_up / hours), 2), periods)
        runs = Counter(_best_run(margin, shortest) for margin in margins.T if margin.max() > 0)
        for run, _ in runs.most_common(_EACH_UNIT):
            price = (cost[run].mean() + unit.start_cost / (len(run) * hours)) / volume
            block = Block(
                unit.name, run, volume, round(math.ceil(max(price, low) / tick) * tick, 6)
            )
            if block.price <= high and block.sold(prospect.prices).any():
                blocks.append(block)
    return blocks


def _best_run(margin: np.ndarray, shortest: int) -> range:
    so_far = np.append(0, margin.cumsum())
    first, stop = np.triu_indices(len(so_far), shortest)
    best = (so_far[stop] - so_far[first]).argmax()
    return range(first[best], stop[best])
