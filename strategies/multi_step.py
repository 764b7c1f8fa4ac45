"""The planner: it looks several rounds ahead, places the first bid, and plans again next day."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, StrictBool

from ..data.markets.market import LONGEST_HORIZON
from ..formulations import Risk, StochasticProblem, Uncertainty
from ..formulations.models.situation import Block
from ..formulations.planning.limits import require_manageable
from ..formulations.problems.bidding import BiddingProblem
from .strategy import Strategy, View


class MultiStep(Strategy):
    """The planner: it chooses the bids that earn its firm the most over the next few rounds.

    A round is one auction for one time of day. The planner is told its rivals' costs, and predicts
    how each will react by that rival's rule. It places only the first round's bid, and plans again
    the next day.
    """

    horizon: Annotated[int, Field(strict=True, ge=1, le=LONGEST_HORIZON)] = 3
    """The number of rounds that it plans, including the one that it bids for."""
    wind_revenue: StrictBool = True
    """With supply functions, whether its objective counts its wind's revenue."""
    constraints: tuple[Block, ...] = ()
    """Your own model blocks: functions of `(model, outlook)` that add to its Pyomo model."""
    uncertainty: Uncertainty | None = None
    """With it, the plan is made over wind and demand scenarios that are drawn anew each day."""
    risk: Risk | None = None
    """How it weighs those scenarios. By default it maximises the mean profit."""

    informed: ClassVar[bool] = True

    def bid(self, view: View) -> np.ndarray:
        insight = view.insight
        assert insight is not None
        if insight.plan is None:
            insight.plan = insight.planner.plan(self.problem(view))
        return insight.plan.first_bid(view.producer.name)

    def require_manageable(self, producers: int, periods: int) -> None:
        uncertain = self.uncertainty is not None or self.risk is not None
        scenarios = (self.uncertainty or Uncertainty()).scenarios if uncertain else 1
        require_manageable(self.horizon, producers, periods, scenarios)

    def problem(self, view: View) -> BiddingProblem | StochasticProblem:
        insight = view.insight
        assert insight is not None
        problem = insight.problem(
            self.horizon, constraints=self.constraints, wind_revenue=self.wind_revenue
        )
        if self.uncertainty is None and self.risk is None:
            return problem
        return StochasticProblem(
            problem=problem,
            scenarios=(self.uncertainty or Uncertainty()).sample(problem.outlook, view.random),
            risk=self.risk or Risk(),
            imbalance=insight.imbalance,
            premium=insight.premium,
        )
