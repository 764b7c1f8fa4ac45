"""Pool clearing as a declarative model: the second version, which checks the closed form."""

from collections.abc import Mapping

import cvxpy as cp
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.errors import InputError
from ..data.periods.features import require_only
from ..data.periods.outlook import Outlook
from .convex import ConvexModel, solve_with
from .pool import POOL_FEATURES, Competition, bid_table


class PoolModel(ConvexModel):
    """Maximise the welfare that the bids declare, within output limits.

    Its CVXPY variables are `load` (period), `thermal` and `wind` (producer, period), in MW. Bids
    are as for `clear_pool`. Ramps and energy budgets are refused: the pool applies them period by
    period, and `clear_network` all at once.
    """

    def __init__(
        self, outlook: Outlook, bids: Mapping[str, ArrayLike], *, competition: Competition
    ):
        super().__init__()
        now = outlook.rounds[0]
        if coupled := [producer.name for producer in now.producers if producer.couples_periods]:
            raise InputError(f"the pool model has no ramps or energy budgets, as {coupled[0]} does")
        require_only(now, POOL_FEATURES, "the pool model")
        table = bid_table(now, bids, competition)
        self._outlook = outlook
        self._unit = float(np.mean(np.abs(now.intercept) / now.slope)) or 1.0
        self.load = self._unit * cp.Variable(len(now.slope), name="load")
        self.thermal = self._unit * cp.Variable(table.shape, name="thermal")
        self.wind = self._unit * cp.Variable(table.shape, name="wind")

        utility = now.intercept @ self.load - _half_square(now.slope, self.load, self._unit)
        declared_cost = 0.0
        self._rows: dict[str, cp.Constraint] = {}
        for i, producer in enumerate(now.producers):
            thermal, wind = self.thermal[i], self.wind[i]
            least_wind = 0.0 if producer.curtail else now.wind[i]
            rows = {"min_wind": wind >= least_wind, "max_wind": wind <= now.wind[i]}
            if competition == "cournot":
                limits = producer.min_output + least_wind, producer.max_output + now.wind[i]
                quantity = np.clip(table[i], *limits)
                rows = {
                    "thermal": thermal == np.maximum(quantity - now.wind[i], producer.min_output),
                    "quantity": thermal + wind == quantity,
                }
            else:
                declared_cost += cp.sum(cp.multiply(producer.linear_cost, thermal))
                declared_cost += _half_square(table[i], thermal, self._unit)
                rows["min_output"] = thermal >= producer.min_output
                if np.isfinite(producer.max_output).all():
                    rows["max_output"] = thermal <= producer.max_output
            self._rows |= {f"{name}[{producer.name}]": row for name, row in rows.items()}
        supply = cp.sum(self.thermal + self.wind, axis=0)
        self._rows["balance"] = (self.load - supply) / self._unit == 0
        self.welfare = utility - declared_cost

    def solve(self, *, solver: str | None = None) -> pd.DataFrame:
        """A row for each period: the price, which is the balance's dual, and each output."""
        objective = cp.Maximize(self.welfare / self._unit)
        self.status = solve_with(cp.Problem(objective, [*self.constraints.values()]), solver)
        names = [producer.name for producer in self._outlook.producers]
        columns = pd.MultiIndex.from_tuples([("price", ""), *(("output", name) for name in names)])
        values = np.vstack([self._rows["balance"].dual_value, (self.thermal + self.wind).value])
        return pd.DataFrame(values.T, self._outlook.times, columns)

    def _built_in(self) -> Mapping[str, cp.Constraint]:
        return self._rows


def _half_square(weights: np.ndarray, quantity: cp.Expression, unit: float) -> cp.Expression:
    return (weights * unit**2 / 2) @ cp.square(quantity / unit)
