"""The best local optimum of a bidding problem that IPOPT and a search of all bids can find."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ...solvers.status import SolveError, Status
from ..models.situation import Situation, last_bids, profits
from .binding import binding_limits
from .compiled import Compiled
from .doubts import has_limits, is_volatile, may_have_other_optima
from .grid_search import best_on_a_grid, suits_a_grid
from .plan import Plan, simulated_plan
from .prepared import prepared
from .ramp_search import best_path, suits_a_path_search
from .scaling import typical_sizes
from .search import searched

_SEARCHES = 3
_NOTICEABLE = 1e-5  # of a typical profit


def periods_are_independent(situation: Situation) -> bool:
    """Whether simulating each period alone tells all that there is to know of a plan."""
    coupled = any(plant.couples_periods for plant in situation.outlook.producers)
    return not (coupled or situation.constraints)


def best_local_optimum(
    situation: Situation, ready: Compiled, *, edited: bool = False, search: bool = True
) -> Plan:
    """`ready` has the situation's numbers already. An `edited` model is left holding the plan."""
    if not search:
        return _first_optimum(situation, ready)
    simulable = not (edited or situation.constraints)
    if simulable and (bids := _search_first(situation, ready)) is not None:
        return _refined(situation, ready, bids)
    plan = _first_optimum(situation, ready)
    path = prepared(ready.model).path(situation)
    doubtful = np.flatnonzero(may_have_other_optima(situation, *path))
    ready.in_doubt = bool(doubtful.size) or not (simulable and periods_are_independent(situation))
    if not doubtful.size:
        return plan
    plan, tried = _improved(plan, ready, doubtful)
    return _as_simulated(plan, tried) if simulable else plan


def _search_first(situation: Situation, ready: Compiled) -> np.ndarray | None:
    """Where several optima are likely, the best bids of a search that covers the whole problem."""
    if any(plant.energy_budget is not None for plant in situation.outlook.producers):
        return None
    if suits_a_path_search(situation):
        return best_path(situation)
    if not ((ready.in_doubt or has_limits(situation)) and suits_a_grid(situation)):
        return None
    bids = best_on_a_grid(situation, fine=False)[0]
    path = situation.simulate(bids)
    volatile = np.flatnonzero(is_volatile(situation, path.thermal, path.price[:, 0]))
    ready.in_doubt = bool(volatile.size)
    return searched(situation, bids, volatile) if volatile.size else bids


def _refined(situation: Situation, ready: Compiled, bids: np.ndarray) -> Plan:
    """IPOPT's optimum next to a search's bids or, if it finds none, those bids as they are."""
    try:
        return _as_simulated(_solve(situation, ready, bids, refine=True), [bids])
    except SolveError as error:
        if error.reason == "not applicable":
            raise
    return simulated_plan(situation, bids, Status("search", "approximate", 0.0, 0.0))


def _first_optimum(situation: Situation, ready: Compiled) -> Plan:
    """Start from the last optimum, failing that from the last bids, and at last from a search."""
    starts = [None, last_bids(situation)] if ready.in_doubt is False else [last_bids(situation)]
    ready.in_doubt = None
    for bids in starts:
        try:
            # Ramps put so many kinks in the way that IPOPT need not try without minding them.
            return _solve(situation, ready, bids, refine=suits_a_path_search(situation))
        except SolveError as error:
            if error.reason == "not applicable":
                raise
    return _solve(situation, ready, searched(situation, last_bids(situation)))


def _improved(plan: Plan, ready: Compiled, doubtful: np.ndarray) -> tuple[Plan, list[np.ndarray]]:
    """Refine any better basin that a search finds. Also return the bids that were tried."""
    situation, tried = plan.problem, []
    by_path = suits_a_path_search(situation)
    repeatable = by_path or suits_a_grid(situation)  # another try would find the same
    for attempt in range(1 if repeatable else _SEARCHES):
        start = (
            best_path(situation)
            if by_path
            else searched(situation, plan.schedule, doubtful, attempt)
        )
        doubtful = np.flatnonzero((start != plan.schedule).any(axis=(0, 1)))
        if not doubtful.size:
            break
        tried.append(start)
        solution = [(v, v.value) for v in ready.model.component_data_objects(pyo.Var)]
        with suppress(SolveError):  # the optimum already found stands
            other = _solve(situation, ready, start, refine=True)
            if other.objective > plan.objective + 1e-9 * typical_sizes(situation).profit:
                plan = replace(other, status=other.status.after(plan.status))
                continue
        for variable, value in solution:
            variable.set_value(value, skip_validation=True)
        break
    return plan, tried


def _as_simulated(plan: Plan, tried: list[np.ndarray]) -> Plan:
    """The plan if simulation bears it out, and otherwise the best bids seen in each period.

    Among many kinks, IPOPT may fail to refine a basin, or leave it in one period to gain in others.
    """
    situation, bids = plan.problem, np.array([plan.schedule, *tried])
    margin = _NOTICEABLE * typical_sizes(situation).profit
    earned = np.array([profits(situation, each).sum(axis=0) for each in bids])
    if not periods_are_independent(situation):  # then a day's bids stand or fall together
        earned[:] = earned.mean(axis=1, keepdims=True)
    choice = np.argmax(earned >= earned.max(axis=0) - margin, axis=0)
    if not choice.any() and abs(earned[0].sum() - plan.objective) < margin * len(choice):
        return plan
    best = np.take_along_axis(bids, choice[None, None, None], axis=0)[0]
    binding = () if choice.all() else plan.shadow_prices
    if choice.any():
        binding = tuple(limit for limit in binding if not choice[limit.index[-1]])
    status = replace(plan.status, optimum="approximate")
    return replace(simulated_plan(situation, best, status), shadow_prices=binding)


def _solve(
    situation: Situation, ready: Compiled, bids: np.ndarray | None, refine: bool = False
) -> Plan:
    """From the path that `bids` lead to or, without them, from the values in the model."""
    model, engine = ready.model, ready.engine
    if bids is not None:
        prepared(model).start(situation.simulate(bids))
    status = engine.solve(model, refine=refine)
    solution = prepared(model).solution(situation)
    return Plan(situation, status, *solution, binding_limits(model, engine))
