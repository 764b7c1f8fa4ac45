"""Either bidding problem over scenarios of wind and demand, with one first bid for all of them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...data.errors import InputError
from ...data.markets.risk import Risk
from ...solvers.ipopt import Ipopt
from ...solvers.printed import PrintsItsModel
from ...solvers.pyomo_types import Model
from ..models.situation import last_bids
from ..planning.limits import require_manageable
from ..planning.plan import Plan
from ..planning.planner import Planner, Solver
from ..planning.scenarios import Scenarios, fix_first_bid, plan_over, scenario_model


@dataclass(frozen=True, kw_only=True)
class StochasticProblem(Scenarios, PrintsItsModel):
    """The first round's bid is made now. Later bids are made once the scenario is known.

    In the first round the firm sells its own wind's forecast, from `problem.outlook`. What the
    scenario's wind differs from that is covered by its plant, or settled by `imbalance`.
    """

    def __post_init__(self) -> None:
        steps, producers, periods = shape = self.outlook.stacked("wind").shape
        require_manageable(steps, producers, periods, len(self.scenarios))
        if not self.scenarios or any(s.stacked("wind").shape != shape for s in self.scenarios):
            cause = f"give one or more of (steps, producers, periods) {shape}"
            raise InputError(cause, "scenarios")

    def model(self) -> Model:
        """One scenario as a Pyomo model. A solve takes a copy of it for each scenario.

        The copies share the variables in `model.shared`, and the objective is their mean.
        """
        return scenario_model(self)

    def solve(self, solver: Solver = "ipopt", *, model: Model | None = None) -> Plan:
        """The plan's later bids, its outputs and its prices are means over the scenarios."""
        return Planner(solver).plan(self, model)

    def profits(self, bids: ArrayLike) -> pd.Series:
        """Each scenario's profit over the horizon from these first bids, planning on after them."""
        neutral, shape = replace(self, risk=Risk()), last_bids(self.problem)[0].shape
        try:
            given = np.asarray(bids.T if isinstance(bids, pd.DataFrame) else bids, dtype=float)
            first = np.broadcast_to(given, shape)
        except (TypeError, ValueError):
            raise InputError(f"should be a plan's `bids`, or shaped {shape}", "bids") from None
        fix_first_bid(neutral, model := neutral.model(), first)
        earned = plan_over(neutral, model, Ipopt())[1]
        return pd.Series(earned, name="profit").rename_axis("scenario")
