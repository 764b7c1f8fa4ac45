"""Solve a CVXPY problem in other units, in which its numbers are near one."""

from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp

from ..status import Status
from .continuous import solve_convex


def solve_scaled(
    problem: cp.Problem, size_of: Callable[[cp.Variable], float], worth: float, **options: object
) -> Status:
    """With Clarabel. Each row is in the units of its smallest variable, and the objective `worth`.

    The variables and the multipliers of `problem` get their values in its own units.
    """
    in_units = {id(x): size_of(x) * cp.Variable(x.shape) for x in problem.variables()}
    sizes = [min(map(size_of, row.variables()), default=1.0) for row in problem.constraints]
    rows = [
        type(row)(*(side.tree_copy(in_units) / size for side in row.args))
        for row, size in zip(problem.constraints, sizes, strict=True)
    ]
    objective = type(problem.objective)(problem.objective.expr.tree_copy(in_units) / worth)
    status = solve_convex(cp.Problem(objective, rows), "clarabel", ignore_dpp=True, **options)
    for x in problem.variables():
        x.value = in_units[id(x)].value
    for row, scaled, size in zip(problem.constraints, rows, sizes, strict=True):
        row.save_dual_value(worth / size * scaled.dual_value)
    return replace(status, objective=status.objective * worth)
