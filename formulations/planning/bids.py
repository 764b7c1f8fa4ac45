"""The range of a firm's sensible bids. Arrays are shaped (step, unit, period)."""

from types import EllipsisType
from typing import TypeAlias

import numpy as np

from ...clearing.pool import demand
from ..models.inputs import of_units
from ..models.rules import FLATTEST, STEEPEST
from ..models.situation import Situation

Part: TypeAlias = EllipsisType | tuple[int, int, np.ndarray]


def bid_limits(situation: Situation) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that is worth bidding."""
    outlook = situation.outlook
    if situation.game.name == "supply-function":
        steepest = STEEPEST * outlook.stacked("slope")[:, None]
        return FLATTEST * of_units(situation, "quadratic_cost"), steepest
    least, most, wind = (of_units(situation, n) for n in ("min_output", "max_output", "wind"))
    must_sell = np.array([[not outlook.producers[i].curtail] for i in situation.own])
    cheapest = min(0.0, of_units(situation, "linear_cost").min())
    glut = np.array([demand(now, cheapest) for now in outlook.rounds])[:, None]
    return least + wind * must_sell, np.clip(glut, least, most) + wind


def slopes_for(
    situation: Situation, thermal: np.ndarray, price: np.ndarray, steepest: float | None = None
) -> np.ndarray:
    """The supply functions that sell this output at these prices."""
    markup, (least, most) = price - of_units(situation, "linear_cost"), bid_limits(situation)
    slopes = np.clip(markup / np.maximum(thermal, 1e-12), least, steepest or most)
    # Below its linear cost a unit runs at its floor whatever it bids, so it bids its true cost.
    return np.where(markup > 0, slopes, of_units(situation, "quadratic_cost"))


class CubeMap:
    """Maps the unit cube onto all sensible bids, most finely near the bids `around`.

    Both ways, it takes a whole plan's array or a `part` of it.
    """

    def __init__(self, situation: Situation, around: np.ndarray) -> None:
        self._low, self._high, _ = np.broadcast_arrays(*bid_limits(situation), around)
        self._quantities = situation.game.name == "cournot"
        if self._quantities:
            self._scale = np.maximum(self._high - self._low, 1e-9)
        else:  # output falls roughly like 1 / (slope + scale), so this spreads outputs evenly
            cost, slope = of_units(situation, "quadratic_cost"), situation.outlook.stacked("slope")
            self._scale = np.clip(around, cost, 10 * (cost + slope[:, None]))

    def bids(self, points: np.ndarray, part: Part = np.s_[...]) -> np.ndarray:
        low, scale = self._low[part], self._scale[part]
        if self._quantities:
            return low + scale * points
        return np.clip(scale * (1 - points) / np.maximum(points, 1e-12), low, self._high[part])

    def points(self, bids: np.ndarray, part: Part = np.s_[...]) -> np.ndarray:
        low, scale = self._low[part], self._scale[part]
        return np.clip((bids - low) / scale, 0, 1) if self._quantities else scale / (scale + bids)
