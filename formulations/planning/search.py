"""A bidding problem as a plain function on the unit cube, for solvers that use values alone."""

import numpy as np

from ...solvers.derivative_free.search import basin_search
from ..models.situation import Simulation, Situation
from .bids import CubeMap
from .doubts import has_limits
from .grid_search import best_on_a_grid, suits_a_grid
from .scaling import typical_sizes

_MOST_AT_ONCE = 100_000  # simulated periods times producers, to bound the memory


class UnitCube:
    """Points are shaped (..., step * unit, chain). `start` is the one for the bids `around`."""

    def __init__(self, situation: Situation, around: np.ndarray) -> None:
        self._situation, self._shape = situation, around.shape
        self._map = CubeMap(situation, around)
        self.start = self._map.points(around).reshape(-1, around.shape[-1])
        self._copies: dict[int, Situation] = {}

    def bids(self, points: np.ndarray) -> np.ndarray:
        return self._map.bids(points.reshape(*points.shape[:-2], *self._shape))

    def profit(self, points: np.ndarray) -> np.ndarray:
        """Each chain's profit over the horizon, shaped (..., chain)."""
        batch = self.bids(points).reshape(-1, *self._shape)
        size = max(1, _MOST_AT_ONCE // self._situation.last.bids.size)
        totals = [self._simulated(batch[n : n + size]) for n in range(0, len(batch), size)]
        return np.concatenate(totals).reshape(*points.shape[:-2], -1)

    def _simulated(self, batch: np.ndarray) -> np.ndarray:
        count, steps, units, chains = batch.shape
        if count not in self._copies:
            self._copies[count] = self._situation.of_periods(np.tile(np.arange(chains), count))
        bids = np.moveaxis(batch, 0, 2).reshape(steps, units, -1)
        return Simulation(self._copies[count], bids).profit.sum(axis=0)


def searched(
    situation: Situation, bids: np.ndarray, periods: np.ndarray | None = None, seed: int = 0
) -> np.ndarray:
    """`bids`, with better ones in those of `periods` where a search of each alone finds any."""
    periods = np.arange(bids.shape[-1]) if periods is None else periods
    part, given = situation.of_periods(periods), bids[..., periods]
    found, gain = given, np.zeros(len(periods))
    if on_a_grid := suits_a_grid(part):
        found, earned = best_on_a_grid(part, fine=True)
        gain = earned - Simulation(part, given).profit.sum(axis=0)
        found, gain = np.where(gain > 0, found, given), gain.clip(min=0)
    if not on_a_grid or has_limits(part):  # limits make some peaks too narrow for any grid
        cube = UnitCube(part, found)
        point, more = basin_search(cube.profit, cube.start, seed)
        found, gain = np.where(more > 0, cube.bids(point), found), gain + more.clip(min=0)
    better = bids.copy()
    better[..., periods] = np.where(gain > 1e-7 * typical_sizes(situation).profit, found, given)
    return better
