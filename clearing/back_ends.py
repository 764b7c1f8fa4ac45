"""Choose the back end for a clearing problem."""

from typing import Any

import cvxpy as cp

from ..data.errors import InputError, require_known
from ..solvers.convex import solve_convex
from ..solvers.status import Status


def solve(problem: cp.Problem, solver: str | None = None, **options: Any) -> Status:
    """By default with HiGHS if the problem is linear, and otherwise with Clarabel."""
    # For HiGHS, CVXPY 1.9 can derive false bounds on terms like abs(2 * (A @ x)). Keep those away.
    linear_rows = all(row.expr.is_affine() for row in problem.constraints)
    linear = linear_rows and problem.objective.expr.is_affine()
    solver = (solver or ("highs" if linear else "clarabel")).lower()
    if solver == "highs" and not linear_rows:
        raise InputError("highs takes only linear constraints; use clarabel", "solver")
    if solver not in ("highs", "clarabel"):
        require_known(solver, [name.lower() for name in cp.installed_solvers()], "solver")
    return solve_convex(problem, solver, **options)
