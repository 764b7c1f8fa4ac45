"""The answer to a bidding problem."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data.display.brief import Brief, Briefed
from ...data.errors import require_known
from ...solvers.certificate import Certificate
from ...solvers.status import Status
from ..models.situation import Simulation, Situation


class Binding(NamedTuple):
    constraint: str
    index: tuple[int | str, ...]  # type: ignore[assignment]
    shadow_price: float


@dataclass(frozen=True, repr=False)
class Plan(Briefed):
    """A firm's bids over the horizon. Only the first round's are placed."""

    problem: Situation
    status: Status
    schedule: np.ndarray
    """The bids, shaped (step, unit, period)."""
    output: np.ndarray
    """The expected sales in MW, wind included, in the same shape."""
    price: np.ndarray
    """The expected prices, shaped (step, period)."""
    shadow_prices: tuple[Binding, ...] = ()
    certificate: Certificate | None = None
    """The bound and the gap to it, if SCIP was asked."""

    @property
    def objective(self) -> float:
        return self.status.objective

    @property
    def bids(self) -> pd.DataFrame:
        """The first round's bids: a row for each period, and a column for each unit."""
        return pd.DataFrame(self.schedule[0].T, self.problem.outlook.times, self._names)

    @property
    def table(self) -> pd.DataFrame:
        """The whole plan, by step, unit and the first round's period."""
        levels = range(len(self.schedule)), self._names, self.problem.outlook.times
        price = np.broadcast_to(self.price[:, None], self.schedule.shape)
        return pd.DataFrame(
            {"bid": self.schedule.ravel(), "output": self.output.ravel(), "price": price.ravel()},
            pd.MultiIndex.from_product(levels, names=["step", "producer", "time"]),
        )

    @property
    def binding(self) -> pd.DataFrame:
        """Each limit that binds, and the profit gained per unit added to its right-hand side."""
        return pd.DataFrame(list(self.shadow_prices), columns=Binding._fields)

    def first_bid(self, unit: str) -> np.ndarray:
        require_known(unit, self._names, "unit")
        return self.schedule[0, self._names.index(unit)]

    @property
    def _names(self) -> list[str]:
        return [self.problem.outlook.producers[i].name for i in self.problem.own]

    def _brief(self) -> Brief:
        figures = {"objective": self.objective, "optimum": self.status.optimum}
        return Brief("A plan, with its first bids", figures, self.bids.rename_axis("time"))


def simulated_plan(simulation: Simulation, status: Status) -> Plan:
    """The plan that some bids amount to, with the profit that they earn in simulation."""
    path, own = simulation.path, simulation.situation.own
    status = replace(status, objective=float(simulation.profit.sum()))
    expected = path.bids[:, own], path.output[:, own], path.price[:, own[0]]
    return Plan(simulation.situation, status, *expected)
