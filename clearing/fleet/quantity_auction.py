"""A network's prices when the strategic firms bid quantities and all others offer their costs."""

from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from ...data.grid import Case
from ...data.periods.firms import players_of
from ...data.periods.outlook import Conditions
from ...solvers.status import SolveError
from ..network.auction import NOTICEABLE, GridAuction, grid_of, quantity_case, wind_offer
from ..network.result import NetworkResult
from ..network.scaled import ScaledModel
from .held_market import without_links
from .market_case import market_case

_AT_ONCE = 2000  # offers and loads, times periods: compiling an auction takes the square of this


class QuantityAuction:
    """Clears each period by itself, for one set of quantities after another."""

    def __init__(self, now: Conditions, thermal: np.ndarray, highest_price: float) -> None:
        """A plant with an energy budget keeps its `thermal` output."""
        now, grid = replace(without_links(now, thermal), storage=()), grid_of(now)
        self._uncapped = grid.shedding_price is None and grid.fixed.any()
        if self._uncapped:
            now = replace(now, grid=replace(grid, shedding_price=100 * highest_price))
        self._auction, self._buses = GridAuction(), grid.network.locate(now.producers)
        self._sizes = max(float(abs(now.load_at(0.0)).mean()), 1.0), highest_price
        players = players_of(now)
        self._bidding = [plant.firm in players for plant in now.producers]
        bids = {n for p in compress(now.producers, self._bidding) for n in (p.name, wind_offer(p))}
        length, self._parts = max(24, _AT_ONCE // (len(now.producers) + len(grid.names))), []
        for start in range(0, len(now.slope), length):
            part = now.take(periods := slice(start, start + length))
            at_cost = market_case(part, pd.RangeIndex(len(part.slope))).offers
            self._parts.append((periods, part, [o for o in at_cost if o.name not in bids]))

    def prices(self, quantities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At each producer's bus, and the periods in which load is short and has no highest price.

        `quantities` is shaped (producer, period). The fringe's rows are not read.
        """
        prices, shed = [], []
        for periods, part, fringe in self._parts:
            case = quantity_case(part, quantities[:, periods].clip(min=0))
            offers = (*compress(case.offers, self._bidding), *fringe)
            cleared = self._clear(case.replace(offers=offers))
            prices.append(cleared.prices.to_numpy().T[self._buses])
            shed.append(cleared.shed.to_numpy().sum(axis=1))
        return np.hstack(prices), self._uncapped & (np.hstack(shed) > NOTICEABLE)

    def _clear(self, case: Case) -> NetworkResult:
        try:
            return self._auction.solve(case)
        except SolveError as error:
            if error.reason != "not converged":
                raise
        return ScaledModel(case, *self._sizes).solve()
