"""Where a market's loads buy, what they pay, and what it is worth to them."""

import numpy as np

from ...data.periods.outlook import Conditions, GridConditions
from ...data.plants.plant import PerPeriod
from .auction import NOTICEABLE, grid_of, load_buses


def by_bus(grid: GridConditions, by_load: PerPeriod) -> PerPeriod:
    """(load, period) summed into (bus, period), for numbers or a model's variables."""
    return np.equal.outer(np.arange(len(grid.network.buses)), load_buses(grid)) * 1.0 @ by_load


def price_paid(bus_price: np.ndarray, bus_load: np.ndarray) -> np.ndarray:
    """What buyers pay on average in each period, or the buses' plain mean if there are none."""
    weights = np.where((bus_load > NOTICEABLE).any(axis=0), bus_load.clip(min=0), 1.0)
    return np.average(np.nan_to_num(bus_price), axis=0, weights=weights)


def consumer_benefit(now: Conditions, elastic: np.ndarray, shed: np.ndarray) -> np.ndarray:
    """The area under the loads' lines, less the price of what is shed, for each period."""
    grid = grid_of(now)
    value = grid.intercept * elastic - load_slopes(grid) * elastic**2 / 2
    return now.hours * (value - (grid.shedding_price or 0.0) * shed).sum(axis=0)


def load_slopes(grid: GridConditions) -> np.ndarray:
    """The fall in price per MW along each load's line, and zero for a load that has none."""
    return 1 / np.where(grid.responsiveness > 0, grid.responsiveness, np.inf)
