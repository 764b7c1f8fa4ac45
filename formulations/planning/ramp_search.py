"""Search the supply functions of one plant, where ramps tie the periods together.

This is dynamic programming, forwards in time. Of the paths that arrive at about the same outputs,
the plant's own and its rivals', only the most profitable goes on. Until the next round is reached,
the slopes that a path provokes there count at what they would be worth without ramps.
"""

from typing import NamedTuple

import numpy as np

from ...clearing.plant import ramp_window
from ...clearing.pool import clear_at_output, demand
from ..models.inputs import of_units
from ..models.rules import FLATTEST
from ..models.situation import Situation, earned, last_bids, next_bids, start_of_ramps
from .bids import slopes_for

_FEWEST_LEVELS, _MOST_LEVELS = 24, 120  # of the plant's output
_MOST_PATHS = 150


class _Ends(NamedTuple):
    """The last period of some paths. Each array has the paths on its last axis."""

    parent: np.ndarray
    """Its place among the paths of the period before."""
    thermal: np.ndarray
    price: np.ndarray
    next_slopes: np.ndarray


def suits_a_path_search(situation: Situation) -> bool:
    return (
        situation.game.name == "supply-function"
        and len(situation.own) == 1
        and any(plant.ramp for plant in situation.outlook.producers)
    )


def best_path(situation: Situation) -> np.ndarray:
    """The best slopes found, shaped (step, 1, period). Energy budgets are left out."""
    outlook, before, search = situation.outlook, start_of_ramps(situation), _Search(situation)
    slopes, value = situation.opening[..., None], np.zeros(1)
    thermal, history = None if before is None else before[:, None], list[_Ends]()
    for step in range(len(outlook.rounds)):
        paths = np.arange(len(value))
        if step and not outlook.follows[step]:
            paths, thermal = value.argmax(0, keepdims=True), None
        origin = paths  # a path's place at midnight says which slopes it meets all day
        for t in range(len(outlook.times)):
            ends, gain = search.extended(step, t, paths, thermal, slopes[:, t, origin])
            value = value[ends.parent] + gain
            kept = search.survivors(ends.thermal, value)
            history.append(ends := _Ends(*(array[..., kept] for array in ends)))
            origin = origin[ends.parent] if t else ends.parent
            value, thermal, paths = value[kept], ends.thermal, np.arange(len(kept))
        slopes = _traced(history[-len(outlook.times) :], paths).next_slopes
    best, shape = _traced(history, value.argmax(0, keepdims=True)), (len(outlook.rounds), 1, -1)
    return slopes_for(
        situation, best.thermal[situation.own[0]].reshape(shape), best.price.reshape(shape)
    )


class _Search:
    def __init__(self, situation: Situation) -> None:
        self._situation, (self._unit,), rounds = situation, situation.own, situation.outlook.rounds
        plants = situation.outlook.producers
        self._worth = _worth_of_slopes(situation)
        self._periods = [
            [now.take(slice(t, t + 1)) for t in range(len(now.slope))] for now in rounds
        ]
        self._reach = rounds[0].hours * np.array([[plant.ramp or np.inf] for plant in plants])
        self._ramped_rivals = [j for j in situation.rivals if plants[j].ramp]
        load = max(demand(now, now.producers[self._unit].linear_cost).max() for now in rounds)
        least = of_units(situation, "min_output").min()
        span = max(min(of_units(situation, "max_output").max(), load) - least, 1e-6)
        reach = min(self._reach[self._unit, 0], span)
        self._width = np.clip(reach / 2, span / _MOST_LEVELS, span / _FEWEST_LEVELS)
        self._levels = least + np.linspace(0, span, round(span / self._width) + 1)
        self._moves = np.linspace(-reach, reach, 2 * max(round(reach / self._width), 1) + 1)
        self._moves[0] = -np.inf  # its floor is open to a plant whatever the price

    def extended(
        self, step: int, t: int, paths: np.ndarray, thermal: np.ndarray | None, slopes: np.ndarray
    ) -> tuple[_Ends, np.ndarray]:
        """Each path with each next output, and what that adds to its value."""
        situation, i, now = self._situation, self._unit, self._periods[step][t]
        low, high, wanted = now.column("min_output"), now.column("max_output"), self._levels[None]
        if thermal is not None:
            low, high = ramp_window(low, high, thermal, self._reach)
            wanted = thermal[i][:, None] + self._moves
        parent, slopes, low, high = (
            a.repeat(wanted.shape[1], -1) for a in (paths, slopes, low, high)
        )
        cleared = clear_at_output(now, i, wanted.ravel().clip(low[i], high[i]), slopes, low, high)
        gain = earned(situation, now, cleared) - self._worth[step, :, t] @ slopes
        if step + 1 < len(self._periods):
            slopes = next_bids(situation, cleared, self._periods[step + 1][t])
            gain += self._worth[step + 1, :, t] @ slopes
        too_flat = cleared.bids[i] < FLATTEST * now.producers[i].quadratic_cost
        gain[too_flat & (cleared.thermal[i] > low[i])] = -np.inf
        return _Ends(parent, cleared.thermal, cleared.price[0], slopes), gain

    def survivors(self, thermal: np.ndarray, value: np.ndarray) -> np.ndarray:
        """The best path to each state."""
        best_first = np.argsort(-value)[: np.isfinite(value).sum()]
        own, rivals = thermal[self._unit], thermal[self._ramped_rivals].sum(axis=0) / 2
        state = np.rint(own / self._width) + 2 * _MOST_LEVELS * np.rint(rivals / self._width)
        firsts = np.unique(state[best_first], return_index=True)[1]
        return best_first[np.sort(firsts)[:_MOST_PATHS]]


def _traced(history: list[_Ends], paths: np.ndarray) -> _Ends:
    """Some paths, followed back. Each array gains an axis of periods, before that of the paths."""
    periods = []
    for ends in reversed(history):
        periods.append([array[..., paths] for array in ends])
        paths = ends.parent[paths]
    return _Ends(*(np.stack(arrays[::-1], axis=-2) for arrays in zip(*periods, strict=True)))


def _worth_of_slopes(situation: Situation) -> np.ndarray:
    """The profit still to come, per unit of each rival's slope: (step, producer, period)."""
    rivals, (producers, periods) = situation.rivals, situation.last.bids.shape
    copies = situation.of_periods(np.tile(np.arange(periods), len(rivals) + 1))
    rounds, path = copies.outlook.rounds, copies.simulate(last_bids(copies))
    worth = np.zeros((len(rounds), producers, periods))
    for step in range(1, len(rounds)):
        bids = path.bids[step].reshape(producers, -1, periods).copy()
        nudge = 0.05 * bids[rivals, 0]
        bids[rivals, range(1, len(rivals) + 1)] += nudge
        bids, total = bids.reshape(producers, -1), np.zeros((len(rivals) + 1, periods))
        for later in range(step, len(rounds)):
            cleared = situation.game.clear(rounds[later], bids, None)
            total += earned(situation, rounds[later], cleared).reshape(-1, periods)
            if later + 1 < len(rounds):
                bids = next_bids(situation, cleared, rounds[later + 1])
        worth[step, rivals] = (total[1:] - total[0]) / nudge
    return worth
