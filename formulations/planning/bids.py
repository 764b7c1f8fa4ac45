"""The range of a firm's sensible bids. Arrays are shaped (step, unit, period)."""

from collections.abc import Callable

import numpy as np

from ...clearing.pool import demand
from ..models.inputs import PARAMETERS
from ..models.rules import FLATTEST, STEEPEST
from ..models.situation import Situation


def of_units(situation: Situation, name: str) -> np.ndarray:
    """One of the model's parameters, for the firm's units."""
    return PARAMETERS[name](situation)[:, situation.own]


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


def slopes_for(situation: Situation, thermal: np.ndarray, price: np.ndarray) -> np.ndarray:
    """The supply functions that sell this output at these prices."""
    markup = price[:, None] - of_units(situation, "linear_cost")
    slopes = np.clip(markup / np.maximum(thermal, 1e-12), *bid_limits(situation))
    # Below its linear cost a unit runs at its floor whatever it bids, so it bids its true cost.
    return np.where(markup > 0, slopes, of_units(situation, "quadratic_cost"))


def from_unit_cube(
    situation: Situation, around: np.ndarray
) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """The point that gives the bids `around`, and a map from the unit cube onto all bids."""
    low, high = bid_limits(situation)
    if situation.game.name == "cournot":
        width = np.maximum(high - low, 1e-9)
        return np.clip((around - low) / width, 0, 1), lambda point: low + width * point
    # Output falls roughly like 1 / (slope + pivot), so this spreads outputs evenly.
    cost = of_units(situation, "quadratic_cost")
    pivot = np.clip(around, cost, 10 * (cost + situation.outlook.stacked("slope")[:, None]))

    def slopes(point: np.ndarray) -> np.ndarray:
        return np.clip(pivot * (1 - point) / np.maximum(point, 1e-12), low, high)

    return pivot / (pivot + around), slopes
