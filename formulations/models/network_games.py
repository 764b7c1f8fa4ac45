"""The two games on a network, in numbers: nodal clearing, and the residual demand at each bus."""

import numpy as np

from ...clearing.network import buyers
from ...clearing.network.auction import GridAuction, GridRound, grid_of, load_buses
from ...clearing.network.price_impact import PriceImpact, buying
from ...clearing.pool import Midnight, Round
from ...data.periods.outlook import Conditions
from .games import Cournot, Game, SupplyFunction
from .rules import Residual


class NetworkGame(Game):
    """An instance serves one market, whose clearing model it keeps from day to day."""

    def __init__(self) -> None:
        self.auction = GridAuction()
        self.price_impact = PriceImpact()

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

    def consumer_benefit(self, now: Conditions, cleared: Round) -> np.ndarray:
        assert isinstance(cleared, GridRound)
        return buyers.consumer_benefit(now, cleared.elastic, cleared.shed)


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
