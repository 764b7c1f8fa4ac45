"""The convex program whose optimum is an equilibrium, on a pool or a network.

    minimise  cost - benefit + sum over firms of  markup * (output - contract)**2 / 2

It is the market's clearing at true costs, from `clearing/network/blocks.py`, with one term more.
Its optimality conditions are those of all firms together: each sells where the price meets
marginal cost + markup * (output - contract). A price taker's markup is zero.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...clearing.fleet.producer_model import ProducerModel
from ...clearing.network.declaration import Declaration
from ...data.periods.firms import by_firm, players_of
from ...data.periods.outlook import Conditions


class Program(ProducerModel):
    """`markups` is shaped (player, period)."""

    def __init__(self, now: Conditions, days: np.ndarray, markups: np.ndarray) -> None:
        self._markups = markups
        super().__init__(now, days)

    def set_markups(self, markups: np.ndarray) -> None:
        self._markups, self._whole = markups, None

    def _problem_of(self, declared: Declaration) -> cp.Problem:
        clearing, now, players = super()._problem_of(declared), self.now, players_of(self.now)
        if not self._markups.any():
            return clearing
        owners = by_firm(now, np.eye(len(now.producers)), players)
        owns = sparse.csr_array((self._plant_offers + self._wind_offers) @ owners.T)
        contract = cp.Constant(by_firm(now, now.contract, players).T, "contract")
        exposure = self.variable("output") @ cp.Constant(owns, "owns") - contract
        markup = cp.Constant(self._markups.T, "markup")
        market_power = now.hours * cp.sum(cp.multiply(markup, exposure**2)) / 2
        return cp.Problem(cp.Minimize(declared.cost + market_power), clearing.constraints)
