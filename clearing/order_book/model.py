"""The selection model: which blocks and complex orders to accept for the greatest welfare.

It has no prices. The rule that nobody is accepted at a loss is added to it cut by cut.
"""

import cvxpy as cp
import numpy as np

from .choices import Choices
from .hourly import HourlyMarket


class SelectionModel:
    """`active` is a binary variable to choose the orders, or a given choice to find their shares.

    The hourly orders, with the steps of the active complex orders, enter as their net
    `hourly_supply` in each cell and its `hourly_cost`.
    """

    def __init__(
        self,
        market: HourlyMarket,
        choices: Choices,
        active: cp.Variable | np.ndarray,
        hourly_supply: cp.Expression,
        hourly_cost: cp.Expression,
    ) -> None:
        self.share = share = cp.Variable(choices.count, name="share")
        flow = cp.Variable(market.exports.shape[0], bounds=market.flow_limits, name="flow")

        self.cost = hourly_cost + choices.cost @ share
        self.constraints = {
            "balance": hourly_supply + share @ choices.sold == flow @ market.exports,
            "minimum acceptance": share >= cp.multiply(choices.min_share, active),
            "nothing unless active": share <= active,
            "a child takes no more than its parent": choices.links @ share <= 0,
            "exclusive groups": choices.groups @ share <= 1,
        }

    def problem(self, *more: cp.Constraint) -> cp.Problem:
        return cp.Problem(cp.Minimize(self.cost), [*self.constraints.values(), *more])
