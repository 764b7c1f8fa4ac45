"""Solve a CVXPY problem, accepting nothing short of optimal."""

import time
import warnings

import cvxpy as cp
import numpy as np

from ..status import SolveError, Status


def _clarabel(tolerance: float) -> dict[str, float]:
    return {"tol_gap_abs": tolerance, "tol_gap_rel": tolerance, "tol_feas": tolerance}


# Settings to try in turn. The back ends' defaults leave errors that show in a price's cents,
# and Clarabel cannot always reach its tightest tolerance.
_ATTEMPTS: dict[str, list[dict[str, float]]] = {
    "highs": [{"qp_regularization_value": 1e-11}],
    "clarabel": [
        _clarabel(1e-11),
        _clarabel(1e-9),
        {**_clarabel(1e-8), "equilibrate_enable": False},
    ],
    "osqp": [{"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iter": 1_000_000}],
    "scs": [{"eps_abs": 1e-9, "eps_rel": 1e-9}],
}


def solve_convex(problem: cp.Problem, backend: str = "clarabel", **options: object) -> Status:
    """Solve `problem` in place with a CVXPY back end such as "clarabel" or "highs"."""
    *first, last = _ATTEMPTS.get(backend.lower(), [{}])
    options["warm_start"] = False  # so that a result does not depend on what was solved before
    for settings in first:
        try:
            return _attempt(problem, backend, settings | options)
        except SolveError as error:
            if error.reason != "not converged":
                raise
    return _attempt(problem, backend, last | options)


def _attempt(problem: cp.Problem, backend: str, options: dict[str, object]) -> Status:
    started = time.perf_counter()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # raised below
            problem.solve(solver=backend.upper(), **options)
    except cp.SolverError as error:
        raise SolveError(f"{backend} failed: {error}", "not converged") from None
    except ValueError as error:
        if "Cannot unpack invalid solution" not in str(error):
            raise
        raise SolveError(f"{backend} stopped without an answer", "not converged") from None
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
