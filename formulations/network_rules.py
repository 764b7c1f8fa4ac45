"""The two games on a network: nodal clearing, and the residual demand at each producer's bus."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import null_space, orth

from ..clearing.network import buyers
from ..clearing.network.auction import NOTICEABLE, GridAuction, GridRound, grid_of, load_buses
from ..clearing.network.power_flow import PowerFlow, incidence
from ..data.grid import Network
from ..data.outlook import Conditions
from .rules import Cournot, Game, Residual, SupplyFunction

_TRACE = 1e-9  # MW per unit of price, so that a pivotal producer's slope is finite


@dataclass(frozen=True)
class Reading:
    """How the market looks from one producer's bus, if the same lines stay congested."""

    at_producers: Any
    at_loads: Any
    """How far the price moves at each, when that at its own bus moves by one."""
    buying: Any
    """For each load, 1 if it is on its line and 0 if the price is too high for it."""
    shedding: Any
    """For each load, the MW per unit of price that stand in for a price held at the cap."""


@dataclass(frozen=True)
class ForeseenRound(GridRound):
    """A round in a planner's model, where what is congested cannot be read off the symbols."""

    readings: dict[int, Reading]


class NetworkGame(Game):
    """An instance serves one market, whose clearing model it keeps from day to day."""

    def __init__(self) -> None:
        self.auction = GridAuction()
        self._patterns: dict[bytes, np.ndarray] = {}

    def residual(self, i: int, last: Any, now: Conditions) -> Residual:
        """The pool's formula, with everyone weighted by w, how far its price follows this one's.

            1 / slope = sum of w**2 * responsiveness, over the loads and the other producers
            sales at the last price = the last sales + sum of w * the rise in each load

        Without congestion every w is 1. This takes numbers or a model's symbols alike.
        """
        seen = last.readings[i] if isinstance(last, ForeseenRound) else self.reading(i, last, now)
        grid, others = grid_of(now), np.arange(len(now.producers)) != i
        on_line = seen.buying * grid.responsiveness
        slope = 1 / (
            (seen.at_loads**2 * (on_line + seen.shedding)).sum(axis=0)
            + (seen.at_producers**2 * last.responsiveness)[others].sum(axis=0)
            + _TRACE
        )
        wanted = grid.fixed + on_line * (grid.intercept - last.bus_price[load_buses(grid)])
        rise = wanted - last.consumption - last.shed
        unserved = last.output[i] + (seen.at_loads * rise).sum(axis=0)
        siblings = sum(
            seen.at_producers[j] * self._gain(j, last, now)
            for j, other in enumerate(now.producers)
            if j != i and other.firm == now.producers[i].firm
        )
        return Residual(last.price[i] + slope * unserved, slope, siblings - now.contract[i])

    def reading(self, i: int, last: GridRound, now: Conditions) -> Reading:
        """Of the moves w that congestion allows, prices make the one that gives the least sum."""
        grid = grid_of(now)
        producers, loads = grid.network.locate(now.producers), load_buses(grid)
        buying = last.elastic > NOTICEABLE
        buying |= (last.consumption < NOTICEABLE).all(axis=0)
        shedding = (last.shed > 0) * np.abs(grid.fixed) / (grid.shedding_price or np.inf)
        others = np.arange(len(producers)) != i
        response = np.full(last.bus_price.shape, _TRACE)
        np.add.at(response, loads, buying * grid.responsiveness + shedding)
        np.add.at(response, producers[others], last.responsiveness[others])

        moves, congested = np.empty(response.shape), last.congested.T
        patterns = np.array([lines.tobytes().hex() for lines in congested])
        for pattern in set(patterns):
            periods = np.flatnonzero(patterns == pattern)
            basis = self._price_patterns(grid.network, congested[periods[0]])
            stiffness = np.einsum("bk,bt,bl->tkl", basis, response[:, periods], basis)
            moves[:, periods] = basis @ np.linalg.solve(stiffness, basis[producers[i]]).T
        moves /= moves[producers[i]]
        return Reading(moves[producers], moves[loads], buying.astype(float), shedding)

    def consumer_benefit(self, now: Conditions, cleared: Any) -> np.ndarray:
        return buyers.consumer_benefit(now, cleared.elastic, cleared.shed)

    def _gain(self, j: int, last: Any, now: Conditions) -> Any:
        """What another unit of the same firm gains per unit of price at its bus."""
        raise NotImplementedError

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
    def clear(self, now: Conditions, bids: np.ndarray, before: Any) -> GridRound:
        return self.auction.clear_quantities(now, bids, before)

    def _gain(self, j: int, last: Any, now: Conditions) -> Any:
        return last.output[j]


class NetworkSupplyFunction(NetworkGame, SupplyFunction):
    def clear(self, now: Conditions, bids: np.ndarray, before: Any) -> GridRound:
        return self.auction.clear_supply_functions(now, bids, before)

    def _gain(self, j: int, last: Any, now: Conditions) -> Any:
        margin = last.price[j] - now.producers[j].marginal_cost(last.thermal[j])
        return last.thermal[j] + margin * last.responsiveness[j]


NETWORK_GAMES: dict[str, type[NetworkGame]] = {
    "cournot": NetworkCournot,
    "supply-function": NetworkSupplyFunction,
}
