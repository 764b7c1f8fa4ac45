"""Solve the Cournot problem's CVXPY model. It stands apart, as CVXPY is slow to import."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from ...clearing.convex import solve_with
from ..models.cournot_convex import CournotProgram
from ..models.situation import Situation
from .cross_solvers import inapplicable, plan_between_limits, require_linear_quadratic
from .doubts import require_concave
from .plan import Plan
from .scaling import typical_sizes


class ConvexCournot(CournotProgram):
    """The Cournot problem in CVXPY. `output` and `sold` are (step, period), in MW."""

    def __init__(self, situation: Situation) -> None:
        require_linear_quadratic(situation, "cvxpy")
        require_concave(situation)
        super().__init__(situation, typical_sizes(situation).quantity)
        curtails = any(situation.outlook.producers[i].curtail for i in situation.own)
        response = self.prices.response
        if curtails and np.linalg.eigvalsh(response + response.mT).max() > 0:
            raise inapplicable("with curtailment, this problem is not concave")

    def solve(self, *, solver: str | None = None) -> Plan:
        goal = cp.Maximize(self.profit / typical_sizes(self.situation).profit)
        status = solve_with(cp.Problem(goal, [*self.constraints.values()]), solver)
        bids = np.stack([bid.value for bid in self.bids], axis=1)
        price = self.prices.base + np.vecdot(self.prices.response, bids.sum(axis=1).T[:, None])
        return plan_between_limits(self.situation, bids, price.T, replace(status, solver="cvxpy"))
