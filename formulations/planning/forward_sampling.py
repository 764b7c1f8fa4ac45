"""A check of an equilibrium on sampled demand, which shares no moment or derivative with it."""

from collections.abc import Mapping
from functools import partial
from numbers import Integral

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from ...data.errors import InputError
from ...data.markets.forward_players import Generator, Retailer
from ..models.spot_bids import MarketDescription

MAX_DRAWS = 10_000_000


def sampled_optima(
    market: MarketDescription,
    positions: Mapping[str, float],
    forward_price: float,
    draws: int,
    seed: int,
) -> pd.DataFrame:
    """Let each player in turn search its position, within the mean demand either way."""
    if not (isinstance(draws, Integral) and 2 <= draws <= MAX_DRAWS):
        cause = f"should be a whole number from 2 to {MAX_DRAWS:,}, not {draws!r}"
        raise InputError(cause, "draws")
    demand = np.random.default_rng(seed).normal(market.mean_demand, market.demand_deviation, draws)

    def loss(player: Generator | Retailer, extra: float) -> float:
        at_zero, at_one = (_supply(market, positions, player, extra, price) for price in (0, 1))
        price, position = (demand - at_zero) / (at_one - at_zero), positions[player.name] + extra
        profit = partial(player.profit, price=price, position=position, forward_price=forward_price)
        if isinstance(player, Generator):
            profits = profit(output=market.spot_bid(player, price, position))
        else:
            profits = profit(load=market.load_share(player) * demand)
        return player.risk_aversion / 2 * profits.var() - profits.mean()

    rows, reach = {}, market.mean_demand
    for player in market.players:
        best, held = minimize_scalar(partial(loss, player), bounds=(-reach, reach)), loss(player, 0)
        rows[player.name] = -held, positions[player.name] + best.x, max(held - best.fun, 0.0)
    columns = ["utility", "best_position", "gain"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("name")


def _supply(
    market: MarketDescription,
    positions: Mapping[str, float],
    mover: Generator | Retailer,
    extra: float,
    price: float,
) -> float:
    """All spot bids at a price, after one player trades `extra` and the others react."""
    if isinstance(mover, Generator):
        others = mover.conjecture * extra / (market.generator_count - 1)
        supply = market.spot_bid(mover, price, positions[mover.name] + extra)
    else:
        others, supply = (1 + mover.conjecture) * extra / market.generator_count, 0.0
    return supply + sum(
        (g.count - (g is mover)) * market.spot_bid(g, price, positions[g.name] + others)
        for g in market.generators
    )
