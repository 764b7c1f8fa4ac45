"""How a cleared network's prices move with one producer's output, if the same lines stay full.

Naive and one-step bidders see this as their residual demand. Units of one firm count each other's
output as far as the prices at their buses move together.
"""

import numpy as np
from scipy.linalg import null_space, orth

from ...data.grid import Network
from ...data.periods.outlook import Conditions
from .auction import NOTICEABLE, GridRound, grid_of, load_buses
from .power_flow import PowerFlow, incidence

TRACE = 1e-9  # MW per unit of price at every bus, so that a pivotal producer's slope is finite


class PriceImpact:
    """An instance serves one network, and keeps what it has worked out for each congestion."""

    def __init__(self) -> None:
        self._patterns: dict[bytes, np.ndarray] = {}

    def __call__(self, i: int, last: GridRound, now: Conditions) -> np.ndarray:
        """The fall in each bus's price for a MW more from producer i, shaped (bus, period).

        The loads and the other firms take up that MW, and the congested lines carry none of it.
        """
        grid = grid_of(now)
        buses = grid.network.locate(now.producers)
        others = [plant.firm != now.producers[i].firm for plant in now.producers]
        response = np.full(last.bus_price.shape, TRACE)
        np.add.at(response, load_buses(grid), buying(last, now) + shedding(last, now))
        np.add.at(response, buses[others], last.responsiveness[others])

        impact, congested = np.empty(response.shape), last.congested.T
        patterns = np.array([lines.tobytes().hex() for lines in congested])
        for pattern in set(patterns):
            periods = np.flatnonzero(patterns == pattern)
            basis = self._price_patterns(grid.network, congested[periods[0]])
            stiffness = np.einsum("bk,bt,bl->tkl", basis, response[:, periods], basis)
            impact[:, periods] = basis @ np.linalg.solve(stiffness, basis[buses[i]]).T
        return impact

    def _price_patterns(self, network: Network, congested: np.ndarray) -> np.ndarray:
        """A basis of the ways in which prices may differ by bus, given what is congested."""
        if (key := congested.tobytes()) not in self._patterns:
            flow, lines = PowerFlow(network), len(network.lines)
            factors = flow.shift_factors(np.flatnonzero(congested[:lines]))
            basis = orth(np.hstack([flow.in_island, factors]))
            if not congested[lines:].all():  # a link with room has one price at both ends
                gaps = (incidence(network, network.links) @ basis)[~congested[lines:]]
                basis = basis @ null_space(gaps.round(12))
            self._patterns[key] = basis
        return self._patterns[key]


def buying(last: GridRound, now: Conditions) -> np.ndarray:
    """Each load's responsiveness, or none if the last price was too high for it."""
    on_line = (last.elastic > NOTICEABLE) | (last.consumption < NOTICEABLE).all(axis=0)
    return on_line * grid_of(now).responsiveness


def shedding(last: GridRound, now: Conditions) -> np.ndarray:
    """For each load, the MW per unit of price that stand in for a price held at the cap."""
    grid = grid_of(now)
    return (last.shed > 0) * np.abs(grid.fixed) / (grid.shedding_price or np.inf)
