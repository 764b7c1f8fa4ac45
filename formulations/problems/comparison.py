"""Solve one problem with every solver, and compare."""

import shutil
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...solvers.status import SolveError
from ..planning.planner import LOCAL_SOLVERS, Solver
from .bidding import BiddingProblem
from .stochastic import StochasticProblem

_COLUMNS = ["status", "objective", "gap", "bid_gap", "seconds", "bids", "note"]


def cross_check(
    problem: BiddingProblem | StochasticProblem, solvers: Sequence[Solver] | None = None
) -> pd.DataFrame:
    """A row for each solver. By default all but SCIP, and the executable if there is one.

    `status` is the kind of optimum, or why there is none, which `note` explains. `gap` is the
    objective's relative shortfall from the best, and `bid_gap` the largest relative difference
    from the best one's first-round `bids`. `seconds` includes building and compiling.
    """
    if solvers is None:
        solvers = [s for s in LOCAL_SOLVERS if s != "ipopt-executable" or shutil.which("ipopt")]
    rows: list[dict[str, Any]] = []
    for solver in solvers:
        started = time.perf_counter()
        try:
            plan = problem.solve(solver)
            bids = plan.schedule[0].squeeze()
            row = {"status": plan.status.optimum, "objective": plan.objective, "bids": bids}
        except SolveError as error:
            row = {"status": error.reason, "note": str(error)}
        rows.append({"note": "", **row, "seconds": time.perf_counter() - started})
    if solved := [row for row in rows if "objective" in row]:
        best = max(solved, key=lambda row: row["objective"])
        for row in solved:
            row["gap"] = (best["objective"] - row["objective"]) / (abs(best["objective"]) or 1.0)
            difference = np.abs(row["bids"] - best["bids"]).max()
            row["bid_gap"] = difference / (np.abs(best["bids"]).max() or 1.0)
    names = [solver if isinstance(solver, str) else solver.name for solver in solvers]
    return pd.DataFrame(rows, pd.Index(names, name="solver"), _COLUMNS)
