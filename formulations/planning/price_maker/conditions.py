"""Scale and start the clearing's optimality conditions in a price-maker's model."""

from collections.abc import Iterable

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo

from ....clearing.convex import solve_with
from ....solvers.pyomo_types import Expression, Model
from ..prepared import Prepared
from ..scaling import Sizes


def prepare(model: Model, sizes: Sizes, of_components: dict[str, float]) -> Prepared:
    """Scale a model that no user's block has changed yet, and note what its profit is."""
    model.unchanged_profit = sum(profit.expr for profit in model.profit.values())
    multiplier = sizes.profit / sizes.quantity
    of_conditions = {
        **dict.fromkeys(("quantity", "slack", "balance", "feasibility"), sizes.quantity),
        **dict.fromkeys(("balance_price", "limit_price", "stationarity"), multiplier),
        **dict.fromkeys(("complementarity", "total_profit"), sizes.profit),
    }
    return Prepared(model, of_components | of_conditions)


def start_conditions(model: Model) -> None:
    """Clear each step in numbers, around the values that the model's other variables have now."""
    for block in model.clearing.values():
        market, form = block.market, block.market.form
        free = np.array([column in block.columns for column in market.q])
        balances = np.array([row in block.balances for row in market.b])
        limits = np.array([row in block.limits for row in market.h])
        held = _numbers(market.held.get(column, 0) for column in market.q)
        P, q, h = (_numbers(vector.values()) for vector in (market.P, market.q, market.h))
        A, b = form.A[balances][:, free], (form.b - form.A @ held)[balances]
        G, h = form.G[limits][:, free], (h - form.G @ held)[limits]

        x = cp.Variable(free.sum())
        cost = q[free] @ x + (P[free] / 2 @ cp.square(x) if P[free].any() else 0)
        balance, feasibility = rows = [A @ x == b, G @ x <= h]
        solve_with(cp.Problem(cp.Minimize(cost), rows))
        slack, z = np.maximum(h - G @ x.value, 0), np.maximum(feasibility.dual_value, 0)
        for variable, values in (
            (block.quantity, x.value),
            (block.balance_price, balance.dual_value),
            (block.limit_price, z * (z > slack)),
            (block.slack, slack * (slack >= z)),
        ):
            for member, value in zip(variable.values(), values.tolist(), strict=True):
                member.set_value(value, skip_validation=True)


def _numbers(values: Iterable[Expression]) -> np.ndarray:
    return np.array([pyo.value(value) for value in values], float)
