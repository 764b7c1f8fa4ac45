"""The best local optimum of a bidding problem that IPOPT and a search of all bids can find."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ..solvers.status import SolveError
from .binding import binding_limits
from .plan import Plan
from .problem import BiddingProblem
from .shelf import Compiled
from .unit_cube import searched

_SEARCHES = 3


def best_local_optimum(problem: BiddingProblem, ready: Compiled) -> Plan:
    """`ready` has the problem's numbers already, and is left holding the plan."""
    plan = _first_optimum(problem, ready)
    doubtful = np.flatnonzero(problem.may_have_other_optima(ready.model.parts))
    # The search sets ramps, budgets and users' constraints aside, so with them the start matters.
    ready.calm = problem.separable and not problem.constraints and not doubtful.size
    return _improved(plan, ready, doubtful) if doubtful.size else plan


def _first_optimum(problem: BiddingProblem, ready: Compiled) -> Plan:
    """Start from the last optimum, failing that from the last bids, and at last from a search."""
    starts = [None, problem.guess()] if ready.calm else [problem.guess()]
    ready.calm = False
    for bids in starts:
        try:
            return _solve(problem, ready, bids)
        except SolveError as error:
            if error.reason == "not applicable":
                raise
    return _solve(problem, ready, searched(problem, problem.guess()))


def _improved(plan: Plan, ready: Compiled, doubtful: np.ndarray) -> Plan:
    """Refine any better basin that a search finds in the `doubtful` chains."""
    problem = plan.problem
    for attempt in range(_SEARCHES):
        start = searched(problem, plan.schedule, doubtful, attempt)
        doubtful = np.flatnonzero((start != plan.schedule).any(axis=(0, 1)))
        if not doubtful.size:
            break
        solution = [(v, v.value) for v in ready.model.component_data_objects(pyo.Var)]
        with suppress(SolveError):  # the optimum already found stands
            other = _solve(problem, ready, start, refine=True)
            if other.objective > plan.objective + 1e-9 * problem.sizes.profit:
                plan = replace(other, status=other.status.after(plan.status))
                continue
        for variable, value in solution:
            variable.set_value(value, skip_validation=True)
        break
    return plan


def _solve(
    problem: BiddingProblem, ready: Compiled, bids: np.ndarray | None, refine: bool = False
) -> Plan:
    """From the path that `bids` lead to or, without them, from the values in the model."""
    model, engine = ready.model, ready.engine
    if bids is not None:
        model.parts.draft.start(problem.simulate(bids))
    status = engine.solve(model, refine=refine)
    return Plan(problem, status, *problem.read(model), binding_limits(model, engine))
