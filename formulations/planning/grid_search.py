"""Search all the supply functions of one plant over a short horizon, each period by itself.

The last round's bid moves no rival, so it is a static best reply. That leaves at most two slopes:
few enough to try on a grid, and then to zoom in on the grid's peaks.
"""

from functools import partial

import numpy as np

from ...clearing.pool import dispatch_within
from ...data.algebra import is_unlimited
from ...data.periods.outlook import Conditions
from ...data.plants.plant import LIMITS
from ...solvers.derivative_free.grid_search import best_in_cube, snapped
from ..models.situation import Situation, earned, last_bids, next_bids
from .best_reply import best_reply, demand_left
from .bids import CubeMap, slopes_for
from .scaling import typical_sizes

_COARSE, _FINE = [(), (100,), (18, 18)], [(), (400,), (48, 48)]  # grids for a horizon of 1, 2, 3
_MOST_AT_ONCE = 30_000  # combinations times producers, which fit the processor's cache
_NEGLIGIBLE = 1e-5  # of a typical profit


def suits_a_grid(situation: Situation) -> bool:
    producers = situation.outlook.producers
    return (
        situation.game.name == "supply-function"
        and len(situation.outlook.rounds) <= len(_COARSE)
        and len(situation.own) == 1
        and not producers[situation.own[0]].has_own_cost
        and not any(plant.curtail or plant.couples_periods for plant in producers)
    )


def best_on_a_grid(situation: Situation, fine: bool) -> tuple[np.ndarray, np.ndarray]:
    """The best slopes found, shaped (step, 1, period), and their profit in each period."""
    outlook, earlier = situation.outlook, len(situation.outlook.rounds) - 1
    profit, *_, output, price = found = best_in_cube(
        partial(_every_combination, situation, CubeMap(situation, last_bids(situation))),
        count=len(outlook.times),
        shape=(_FINE if fine else _COARSE)[earlier],
        negligible=_NEGLIGIBLE * typical_sizes(situation).profit,
        zooms=2 if fine else 1,
        at_once=_MOST_AT_ONCE // len(outlook.producers),
    )
    bids = slopes_for(situation, output, price)
    bids[:-1, 0] = found[1 + earlier : -2]
    return bids, profit


def _every_combination(
    situation: Situation, cube: CubeMap, axes: list[np.ndarray], periods: np.ndarray
) -> np.ndarray:
    """Rows of the profit, each earlier round's point and its slope, and the last output and price.

    Combinations that begin alike share the work for that beginning.
    """
    rounds, width, own = situation.outlook.rounds, len(periods), list[np.ndarray]()
    bids, total, now = situation.opening[:, periods], np.zeros(width), rounds[0].take(periods)
    for step, axis in enumerate(axes):
        tried = cube.bids(np.tile(axis, len(total) // width), (step, 0, periods))
        tried = snapped(tried, _edges(situation, now, bids))
        bids, total, periods, *own = (np.tile(a, len(tried)) for a in (bids, total, periods, *own))
        bids[situation.own[0]] = tried.ravel()
        own.append(tried.ravel())
        cleared = situation.game.clear(now := rounds[step].take(periods), bids, None)
        total += earned(situation, now, cleared)
        bids = next_bids(situation, cleared, now := rounds[step + 1].take(periods))
    profit, output, price = best_reply(situation, now, bids)
    points = [cube.points(slopes, (step, 0, periods)) for step, slopes in enumerate(own)]
    rows = [total + profit, *points, *own, output, price]
    return np.reshape(rows, (len(rows), -1, width))


def _edges(situation: Situation, now: Conditions, slopes: np.ndarray) -> np.ndarray:
    """The plant's slopes between which a producer's responsiveness fades, so that reactions jump.

    They are shaped (limit, 2, column), with the steeper of the two first.
    """
    (i,), prices = situation.own, []
    for j in situation.rivals:
        rival, fade = now.producers[j], np.outer([1, 0], now.margins[j])
        prices.append(rival.linear_cost + slopes[j] * (rival.min_output + fade))
        if not is_unlimited(rival.max_output):
            prices.append(rival.linear_cost + slopes[j] * (rival.max_output - fade[::-1]))
    price = np.reshape(prices, (-1, 2, slopes.shape[1]))
    plant, output = now.producers[i], demand_left(situation, now, slopes, price)
    edges = (price - plant.linear_cost) / np.maximum(output, 1e-12)
    if is_unlimited(plant.max_output):
        return edges
    held = np.array(np.broadcast_arrays(*map(now.column, LIMITS), slopes)[:2])
    held[:, i] = output = plant.max_output - now.margins[i]
    markup = dispatch_within(now, now.column("linear_cost"), slopes, *held)[0] - plant.linear_cost
    return np.concatenate(
        [edges, [markup / np.maximum([output, output + 2 * now.margins[i]], 1e-12)]]
    )
