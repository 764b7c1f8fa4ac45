"""Solve a clearing problem accurately enough that its multipliers can serve as prices."""

from typing import Any

import cvxpy as cp

from ..data.errors import InputError
from ..data.grid.fields import require_known
from ..solvers.convex import solve_convex
from ..solvers.status import SolveError, Status


def _clarabel(tolerance: float) -> dict[str, float]:
    return {"tol_gap_abs": tolerance, "tol_gap_rel": tolerance, "tol_feas": tolerance}


# Settings to try in turn. The back ends' defaults leave errors that show in a price's cents,
# and on large grids Clarabel cannot always reach its tightest tolerance.
_ATTEMPTS: dict[str, list[dict[str, Any]]] = {
    "highs": [{"qp_regularization_value": 1e-11}],
    "clarabel": [
        _clarabel(1e-11),
        _clarabel(1e-9),
        {**_clarabel(1e-8), "equilibrate_enable": False},
    ],
    "osqp": [{"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iter": 1_000_000}],
    "scs": [{"eps_abs": 1e-9, "eps_rel": 1e-9}],
}


def solve(problem: cp.Problem, solver: str | None = None, **options: Any) -> Status:
    """By default with HiGHS if the problem is linear, and otherwise with Clarabel."""
    # For HiGHS, CVXPY 1.9 can derive false bounds on terms like abs(2 * (A @ x)). Keep those away.
    linear_rows = all(row.expr.is_affine() for row in problem.constraints)
    linear = linear_rows and problem.objective.expr.is_affine()
    solver = (solver or ("highs" if linear else "clarabel")).lower()
    if solver == "highs" and not linear_rows:
        raise InputError("highs takes only linear constraints; use clarabel", "solver")
    if solver not in _ATTEMPTS:
        require_known(solver, [name.lower() for name in cp.installed_solvers()], "solver")
    *first, last = _ATTEMPTS.get(solver, [{}])
    options["warm_start"] = False  # so that a result does not depend on what was solved before
    for settings in first:
        try:
            return solve_convex(problem, solver, **settings, **options)
        except SolveError as error:
            if error.reason != "not converged":
                raise
    return solve_convex(problem, solver, **last, **options)
