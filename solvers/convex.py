"""Solve a CVXPY problem, accepting nothing short of optimal."""

import time
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from .status import SolveError, Status

# Clarabel's defaults leave errors near 1e-4 in the variables of a flat objective.
_TIGHT = {"CLARABEL": {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}}


def solve_convex(problem: cp.Problem, backend: str = "clarabel", **options: Any) -> Status:
    """Solve `problem` in place with a CVXPY back end such as "clarabel" or "highs"."""
    name = backend.upper()
    started = time.perf_counter()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # raised below
            problem.solve(solver=name, **{**_TIGHT.get(name, {}), **options})
    except cp.SolverError as error:
        raise SolveError(f"{backend} failed: {error}", "not converged") from None
    seconds = time.perf_counter() - started
    if problem.status.startswith("infeasible"):
        raise SolveError("the problem is infeasible", "infeasible")
    if problem.status.startswith("unbounded"):
        raise SolveError("the problem is unbounded", "unbounded")
    if problem.status != cp.OPTIMAL:
        raise SolveError(f"{backend} stopped with status {problem.status}", "not converged")
    violations = [np.max(row.violation(), initial=0.0) for row in problem.constraints]
    return Status(
        solver=backend,
        optimum="global",
        objective=float(problem.value),
        seconds=seconds,
        iterations=problem.solver_stats.num_iters or 0,
        primal_residual=float(max(violations, default=0.0)),
    )
