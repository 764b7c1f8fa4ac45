"""Solve a CVXPY problem that has yes-or-no variables, and say how far from the best it may be."""

import time
import warnings

import cvxpy as cp

from ..status import SolveError, Status

_PROVED = 1e-8  # the relative gap at which a search ends
_FEASIBLE = 2  # HiGHS's mark of a valid solution


def solve_mixed_integer(problem: cp.Problem, time_limit: float) -> tuple[Status, float]:
    """Minimise in place, with HiGHS if `problem` is linear and otherwise with SCIP.

    Also gives the gap: the most by which another solution could be better, if time ran out.
    """
    parts = [problem.objective.expr, *(row.expr for row in problem.constraints)]
    solver = "highs" if all(part.is_affine() for part in parts) else "scip"
    options: dict[str, dict[str, object]] = {
        "highs": {"time_limit": time_limit, "mip_rel_gap": _PROVED},
        "scip": {"scip_params": {"limits/time": time_limit, "limits/gap": _PROVED}},
    }
    started = time.perf_counter()
    nothing = SolveError(f"{solver} found no solution within {time_limit:g} s", "not converged")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of a status that is dealt with below
            problem.solve(solver=solver.upper(), ignore_dpp=True, **options[solver])
    except cp.SolverError:
        raise nothing from None
    if problem.status.startswith("infeasible"):
        raise SolveError("the problem is infeasible", "infeasible")
    if problem.status.startswith("unbounded"):
        raise SolveError("the problem is unbounded", "unbounded")
    search = problem.solver_stats.extra_stats
    if solver == "scip":
        proved = search["scip_status"] in ("optimal", "gaplimit")
        gap = search["model"].getPrimalbound() - search["model"].getDualbound()
    elif search.primal_solution_status == _FEASIBLE:
        proved = problem.status == cp.OPTIMAL
        gap = search.objective_function_value - search.mip_dual_bound
    else:
        raise nothing
    seconds = time.perf_counter() - started
    status = Status(solver, "global" if proved else "approximate", float(problem.value), seconds)
    return status, 0.0 if proved else float(gap)
