"""The best local optimum of a bidding problem that IPOPT and a search of all bids can find."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ..solvers.status import SolveError
from .binding import binding_limits
from .plan import Plan, simulated_plan
from .problem import BiddingProblem
from .shelf import Compiled
from .unit_cube import searched

_SEARCHES = 3
_NOTICEABLE = 1e-5  # of a typical profit


def best_local_optimum(problem: BiddingProblem, ready: Compiled, *, edited: bool = False) -> Plan:
    """`ready` has the problem's numbers already. An `edited` model is left holding the plan."""
    plan, plain = _first_optimum(problem, ready), problem.plain and not edited
    doubtful = np.flatnonzero(problem.may_have_other_optima(ready.model.parts))
    ready.calm = plain and not doubtful.size  # otherwise, where a solve starts may matter
    if not doubtful.size:
        return plan
    plan, tried = _improved(plan, ready, doubtful)
    return _as_simulated(plan, tried) if plain else plan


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


def _improved(plan: Plan, ready: Compiled, doubtful: np.ndarray) -> tuple[Plan, list[np.ndarray]]:
    """Refine any better basin that a search finds. Also return the bids that were tried."""
    problem, tried = plan.problem, []
    for attempt in range(_SEARCHES):
        start = searched(problem, plan.schedule, doubtful, attempt)
        doubtful = np.flatnonzero((start != plan.schedule).any(axis=(0, 1)))
        if not doubtful.size:
            break
        tried.append(start)
        solution = [(v, v.value) for v in ready.model.component_data_objects(pyo.Var)]
        with suppress(SolveError):  # the optimum already found stands
            other = _solve(problem, ready, start, refine=True)
            if other.objective > plan.objective + 1e-9 * problem.sizes.profit:
                plan = replace(other, status=other.status.after(plan.status))
                continue
        for variable, value in solution:
            variable.set_value(value, skip_validation=True)
        break
    return plan, tried


def _as_simulated(plan: Plan, tried: list[np.ndarray]) -> Plan:
    """The plan if simulation bears it out, and otherwise the best bids seen in each chain.

    Among many kinks, IPOPT may fail to refine a basin, or leave it in one chain to gain in others.
    """
    problem, bids = plan.problem, np.array([plan.schedule, *tried])
    margin = _NOTICEABLE * problem.sizes.profit
    profits = np.array([problem.profit(each).sum(axis=0) for each in bids])
    choice = np.argmax(profits >= profits.max(axis=0) - margin, axis=0)
    if not choice.any() and abs(profits[0].sum() - plan.objective) < margin * len(choice):
        return plan
    best = np.take_along_axis(bids, choice[None, None, None], axis=0)[0]
    binding = tuple(limit for limit in plan.shadow_prices if not choice[limit.index[-1]])
    status = replace(plan.status, optimum="approximate")
    return replace(simulated_plan(problem, best, status), shadow_prices=binding)


def _solve(
    problem: BiddingProblem, ready: Compiled, bids: np.ndarray | None, refine: bool = False
) -> Plan:
    """From the path that `bids` lead to or, without them, from the values in the model."""
    model, engine = ready.model, ready.engine
    if bids is not None:
        model.parts.draft.start(problem.simulate(bids))
    status = engine.solve(model, refine=refine)
    return Plan(problem, status, *problem.read(model), binding_limits(model, engine))
