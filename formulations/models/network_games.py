"""The two games on a network, in numbers: nodal clearing, and the residual demand at each bus."""

import numpy as np
from scipy.linalg import null_space, orth

from ...clearing.network import buyers
from ...clearing.network.auction import NOTICEABLE, GridAuction, GridRound, grid_of, load_buses
from ...clearing.network.power_flow import PowerFlow, incidence
from ...clearing.pool import Midnight, Round
from ...data.grid import Network
from ...data.outlook import Conditions
from .games import Cournot, Game, SupplyFunction
from .rules import Residual

TRACE = 1e-9  # MW per unit of price at every bus, so that a pivotal producer's slope is finite


class NetworkGame(Game):
    """An instance serves one market, whose clearing model it keeps from day to day."""

    def __init__(self) -> None:
        self.auction = GridAuction()
        self._patterns: dict[bytes, np.ndarray] = {}

    def residual(self, i: int, last: Round, now: Conditions) -> Residual:
        """The pool's, with each MW weighted by how far its bus's price follows this producer's."""
        assert isinstance(last, GridRound)
        grid, units = grid_of(now), now.firms[now.producers[i].firm]
        buses, loads = grid.network.locate(now.producers), load_buses(grid)
        impact = self.price_impact(i, last, now)
        slope = impact[buses[i]]

        def total(table: np.ndarray) -> np.ndarray:
            return (impact[buses[units]] * table[units]).sum(axis=0) / slope

        wanted = grid.fixed + buying(last, now) * (grid.intercept - last.bus_price[loads])
        rise = (impact[loads] * (wanted - last.consumption - last.shed)).sum(axis=0)
        intercept = last.price[i] + rise + slope * total(last.output - now.wind)
        return self.firm_residual(i, last, now, (intercept, slope), total)

    def price_impact(self, i: int, last: GridRound, now: Conditions) -> np.ndarray:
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

    def consumer_benefit(self, now: Conditions, cleared: Round) -> np.ndarray:
        assert isinstance(cleared, GridRound)
        return buyers.consumer_benefit(now, cleared.elastic, cleared.shed)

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


class NetworkCournot(NetworkGame, Cournot):
    def clear(self, now: Conditions, bids: np.ndarray, before: Midnight) -> GridRound:
        return self.auction.clear_quantities(now, bids, before)


class NetworkSupplyFunction(NetworkGame, SupplyFunction):
    def clear(self, now: Conditions, bids: np.ndarray, before: Midnight) -> GridRound:
        return self.auction.clear_supply_functions(now, bids, before)


NETWORK_GAMES: dict[str, type[NetworkGame]] = {
    "cournot": NetworkCournot,
    "supply-function": NetworkSupplyFunction,
}


def buying(last: GridRound, now: Conditions) -> np.ndarray:
    """Each load's responsiveness, or none if the last price was too high for it."""
    on_line = (last.elastic > NOTICEABLE) | (last.consumption < NOTICEABLE).all(axis=0)
    return on_line * grid_of(now).responsiveness


def shedding(last: GridRound, now: Conditions) -> np.ndarray:
    """For each load, the MW per unit of price that stand in for a price held at the cap."""
    grid = grid_of(now)
    return (last.shed > 0) * np.abs(grid.fixed) / (grid.shedding_price or np.inf)
