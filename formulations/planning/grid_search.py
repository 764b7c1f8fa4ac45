"""Search all the supply functions of one plant over a short horizon, each period by itself.

The last round's bid moves no rival, so it is a static best reply. That leaves at most two slopes:
few enough to try on a grid, and then to zoom in on the grid's peaks.
"""

from functools import cache
from itertools import product

import numpy as np

from ...clearing.pool import dispatch_within
from ...data.algebra import is_unlimited
from ...data.outlook import Conditions
from ...data.plant import LIMITS
from ..models.situation import Situation, earned, last_bids, next_bids
from .best_reply import best_reply, demand_left
from .bids import CubeMap, slopes_for
from .scaling import typical_sizes

_LONGEST_HORIZON = 3
_COARSE, _FINE = (1, 100, 18), (1, 400, 48)  # points along each axis, by the number of axes
_PEAKS, _ZOOMS = 8, 6
_NEARBY = np.linspace(-1, 1, 7)[:, None]
_MOST_AT_ONCE = 30_000  # combinations times producers, which fit the processor's cache
_NEGLIGIBLE = 1e-5  # of a typical profit


def suits_a_grid(situation: Situation) -> bool:
    producers = situation.outlook.producers
    return (
        situation.game.name == "supply-function"
        and len(situation.outlook.rounds) <= _LONGEST_HORIZON
        and len(situation.own) == 1
        and not producers[situation.own[0]].has_own_cost
        and not any(plant.curtail or plant.couples_periods for plant in producers)
    )


def best_on_a_grid(situation: Situation, fine: bool) -> tuple[np.ndarray, np.ndarray]:
    """The best slopes found, shaped (step, 1, period), and their profit in each period."""
    horizon, periods = len(situation.outlook.rounds), np.arange(len(situation.outlook.times))
    cube = CubeMap(situation, last_bids(situation))
    negligible = _NEGLIGIBLE * typical_sizes(situation).profit
    # Each column is a part of one period's cube. At first, it is all of it.
    points = (_FINE if fine else _COARSE)[horizon - 1]
    columns, radius = periods, 1 / max(points - 1, 1)
    axes = [np.tile(np.linspace(0, 1, points)[:, None], len(periods))] * (horizon - 1)
    for zoom in range(_ZOOMS):
        slopes = [cube.bids(axis, (step, 0, columns)) for step, axis in enumerate(axes)]
        neighbours = _neighbours(tuple(map(len, axes)))
        width = max(1, _MOST_AT_ONCE // (len(neighbours) * len(situation.outlook.producers)))
        parts = (np.s_[first : first + width] for first in range(0, len(columns), width))
        values, output, price, *slopes = np.dstack(
            [_every_combination(situation, [s[:, k] for s in slopes], columns[k]) for k in parts]
        )
        point, column = _peaks(values, neighbours, 1 if zoom else _PEAKS)
        columns, heights = columns[column], values[point, column]
        best = np.full(len(periods), -np.inf)
        np.maximum.at(best, columns, heights)
        # A peak's top is taken to be no further above it than a neighbour is below it.
        top = 2 * heights - values[neighbours[point].T, column].min(axis=0)
        contending = (heights < best[columns]) & (top > best[columns] + negligible)
        if zoom + 1 == _ZOOMS or not (contending.any() or (axes and zoom <= fine)):
            break
        kept = contending | (heights == best[columns])
        point, column, columns = point[kept], column[kept], columns[kept]
        centres = [cube.points(s[point, column], (n, 0, columns)) for n, s in enumerate(slopes)]
        axes = [np.clip(centre + radius * _NEARBY, 0, 1) for centre in centres]
        radius /= len(_NEARBY) // 2
    winners = np.lexsort((heights, columns))[np.bincount(columns).cumsum() - 1]
    point, column = point[winners], column[winners]
    bids = slopes_for(situation, output[None, None, point, column], price[None, point, column])
    for step, tried in enumerate(slopes):
        bids[step, 0] = tried[point, column]
    return bids, best


def _every_combination(
    situation: Situation, slopes: list[np.ndarray], periods: np.ndarray
) -> np.ndarray:
    """The total profit, the last round's output and price, and each earlier round's slope.

    Each is shaped (combination, column). `slopes` has an array (point, column) for each round but
    the last. Combinations that begin alike share the work for that beginning.
    """
    rounds, width, own = situation.outlook.rounds, len(periods), list[np.ndarray]()
    bids, total, now = situation.opening[:, periods], np.zeros(width), rounds[0].take(periods)
    for step, tried in enumerate(slopes):
        tried = _snapped(np.tile(tried, len(total) // width), _edges(situation, now, bids))
        bids, total, periods, *own = (np.tile(a, len(tried)) for a in (bids, total, periods, *own))
        bids[situation.own[0]] = tried.ravel()
        own.append(tried.ravel())
        cleared = situation.game.clear(now := rounds[step].take(periods), bids, None)
        total += earned(situation, now, cleared)
        bids = next_bids(situation, cleared, now := rounds[step + 1].take(periods))
    profit, output, price = best_reply(situation, now, bids)
    return np.reshape([total + profit, output, price, *own], (3 + len(own), -1, width))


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


def _snapped(slopes: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Falling `slopes` (point, column), with the two next to each pair of edges moved onto them."""
    edges = np.take_along_axis(edges, np.argsort(-edges[:, 1:], axis=0), axis=0)
    steeper = (slopes > edges[:, 1, None]).sum(axis=1)
    inside = (steeper > 0) & (steeper < len(slopes))
    taken = 2 * inside.cumsum(axis=0)  # edges that are close together move further points
    places = (
        np.maximum.accumulate(np.where(inside, steeper.clip(min=2) - taken, -len(slopes))) + taken
    )
    limit, column = np.nonzero(inside)
    place = places[limit, column].clip(max=len(slopes) - 2)
    slopes[place - 1, column], slopes[place, column] = edges[limit, :, column].T
    return slopes


@cache
def _neighbours(sizes: tuple[int, ...]) -> np.ndarray:
    """For each combination on a grid of these sizes, those next to it, itself included."""
    places = np.array([each[::-1] for each in product(*map(range, sizes[::-1]))], int)
    shifts = np.array(list(product((-1, 0, 1), repeat=len(sizes))), int)
    next_to = np.clip(places[:, None] + shifts, 0, np.array(sizes, int) - 1)
    return next_to @ np.cumprod([1, *sizes])[:-1]


def _peaks(values: np.ndarray, neighbours: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The combination and the column of each column's highest local maxima."""
    if most == 1:
        return values.argmax(axis=0), np.arange(values.shape[1])
    # Tilted by a trace, a plateau has one peak.
    tilted = values - 1e-13 * np.abs(values).max() * np.arange(len(values))[:, None]
    point, column = np.nonzero(tilted == tilted[neighbours.T].max(axis=0))
    order = np.lexsort((-values[point, column], column))
    rank = np.arange(len(order)) - np.searchsorted(column[order], column[order])
    return point[order[rank < most]], column[order[rank < most]]
