"""Solve one problem with every solver, and compare."""

import shutil
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...data.errors import InputError, require_known
from ...solvers.status import SolveError
from ..planning.planner import LOCAL_SOLVERS, Solver
from .bidding import BiddingProblem, CournotProblem, SupplyFunctionProblem
from .stochastic import StochasticProblem

if TYPE_CHECKING:
    from .price_maker import PriceMaker

_COLUMNS = ["status", "objective", "gap", "bid_gap", "seconds", "bids", "note"]


def cross_check(
    problem: "BiddingProblem | StochasticProblem | PriceMaker",
    solvers: Sequence[Solver] | None = None,
) -> pd.DataFrame:
    """A row for each solver. By default SCIP only on a network, and the executable if it exists.

    `status` is the kind of optimum, or why there is none, which `note` explains. `gap` is the
    objective's relative shortfall from the best, and `bid_gap` the largest relative difference
    from the best one's first-round `bids`. `seconds` includes building and compiling.
    """
    if not hasattr(problem, "solve"):
        raise InputError("should be one such as `scenario.problem(producer, day)`", "problem")
    in_pool = isinstance(problem, CournotProblem | SupplyFunctionProblem | StochasticProblem)
    if solvers is None:
        solvers = [s for s in LOCAL_SOLVERS if s != "ipopt-executable" or shutil.which("ipopt")]
        solvers = solvers if in_pool else [*solvers, "scip"]
    names = [solver if isinstance(solver, str) else solver.name for solver in solvers]
    for name in (solver for solver in solvers if isinstance(solver, str)):
        require_known(name, [*LOCAL_SOLVERS, "scip", *["auto"] * (not in_pool)], "solver")
    rows: list[dict[str, Any]] = []
    for solver in solvers:
        started = time.perf_counter()
        try:
            plan = problem.solve(solver)
            bids = plan.bids.to_numpy().T.squeeze()
            row = {"status": plan.status.optimum, "objective": plan.status.objective, "bids": bids}
        except SolveError as error:
            row = {"status": error.reason, "note": str(error)}
        except InputError as error:
            if in_pool or error.field != "solver":
                raise
            row = {"status": "not applicable", "note": error.cause}
        rows.append({"note": "", **row, "seconds": time.perf_counter() - started})
    if solved := [row for row in rows if "objective" in row]:
        best = max(solved, key=lambda row: row["objective"])
        for row in solved:
            row["gap"] = (best["objective"] - row["objective"]) / (abs(best["objective"]) or 1.0)
            difference = np.abs(row["bids"] - best["bids"]).max()
            row["bid_gap"] = difference / (np.abs(best["bids"]).max() or 1.0)
    return pd.DataFrame(rows, pd.Index(names, name="solver"), _COLUMNS)
