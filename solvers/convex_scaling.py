"""Solve a CVXPY problem in other units, in which its numbers are near one."""

from dataclasses import replace

import cvxpy as cp

from .convex import solve_convex
from .status import Status


def solve_scaled(problem: cp.Problem, size: float, price: float, **options: object) -> Status:
    """With Clarabel, where all variables and rows are about `size`, and worth about `price` each.

    The variables and the multipliers of `problem` get their values in its own units.
    """
    small = {id(x): cp.Variable(x.shape) for x in problem.variables()}
    in_units = {key: size * x for key, x in small.items()}
    rows = [
        type(row)(*(side.tree_copy(in_units) / size for side in row.args))
        for row in problem.constraints
    ]
    objective = type(problem.objective)(problem.objective.expr.tree_copy(in_units) / (size * price))
    status = solve_convex(cp.Problem(objective, rows), "clarabel", ignore_dpp=True, **options)
    for x in problem.variables():
        x.value = size * small[id(x)].value
    for row, scaled in zip(problem.constraints, rows, strict=True):
        row.save_dual_value(price * scaled.dual_value)
    return replace(status, objective=status.objective * size * price)
