"""The best local optimum of a bidding problem that IPOPT and a search of all bids can find."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from ...solvers.status import SolveError, Status
from ..models.situation import Simulation, Situation, last_bids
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
    if simulable and (found := _search_first(situation, ready)):
        return _refined(ready, found)
    plan = _first_optimum(situation, ready)
    path = prepared(ready.model).path(situation)
    doubtful = np.flatnonzero(may_have_other_optima(situation, *path))
    ready.in_doubt = bool(doubtful.size) or not (simulable and periods_are_independent(situation))
    if not doubtful.size:
        return plan
    plan, tried = _improved(plan, ready, doubtful)
    return _as_simulated(plan, tried) if simulable else plan


def _search_first(situation: Situation, ready: Compiled) -> Simulation | None:
    """Where several optima are likely, the best bids of a search that covers the whole problem."""
    if any(plant.energy_budget is not None for plant in situation.outlook.producers):
        return None
    if suits_a_path_search(situation):
        return Simulation(situation, best_path(situation))
    if not ((ready.in_doubt or has_limits(situation)) and suits_a_grid(situation)):
        return None
    found = Simulation(situation, best_on_a_grid(situation, fine=False)[0])
    volatile = np.flatnonzero(is_volatile(situation, found.path.thermal, found.path.price[:, 0]))
    ready.in_doubt = bool(volatile.size)
    if not volatile.size:
        return found
    return Simulation(situation, searched(situation, found.bids, volatile))


def _refined(ready: Compiled, found: Simulation) -> Plan:
    """IPOPT's optimum next to a search's bids or, if it finds none, those bids as they are."""
    with _allowed_to_fail():
        return _as_simulated(_solve(found.situation, ready, found, refine=True), [found])
    return simulated_plan(found, Status("search", "approximate", 0.0, 0.0))


def _first_optimum(situation: Situation, ready: Compiled) -> Plan:
    """Start from the last optimum, failing that from the last bids, and at last from a search."""
    warm, ready.in_doubt, bids = ready.in_doubt is False, None, last_bids(situation)
    # Ramps put so many kinks in the way that IPOPT need not try without minding them.
    refine = suits_a_path_search(situation)
    if warm:
        with _allowed_to_fail():
            return _solve(situation, ready, None, refine)
    with _allowed_to_fail():
        return _solve(situation, ready, Simulation(situation, bids), refine)
    return _solve(situation, ready, Simulation(situation, searched(situation, bids)))


def _improved(plan: Plan, ready: Compiled, doubtful: np.ndarray) -> tuple[Plan, list[Simulation]]:
    """Refine any better basin that a search finds. Also return the bids that were tried."""
    situation, tried = plan.problem, []
    by_path = suits_a_path_search(situation)
    repeatable = by_path or suits_a_grid(situation)  # another try would find the same
    for attempt in range(1 if repeatable else _SEARCHES):
        if by_path:
            start = best_path(situation)
        else:
            start = searched(situation, plan.schedule, doubtful, attempt)
        doubtful = np.flatnonzero((start != plan.schedule).any(axis=(0, 1)))
        if not doubtful.size:
            break
        tried.append(Simulation(situation, start))
        solution = [(v, v.value) for v in ready.model.component_data_objects(pyo.Var)]
        with suppress(SolveError):  # the optimum already found stands
            other = _solve(situation, ready, tried[-1], refine=True)
            if other.objective > plan.objective + 1e-9 * typical_sizes(situation).profit:
                plan = replace(other, status=other.status.after(plan.status))
                continue
        for variable, value in solution:
            variable.set_value(value, skip_validation=True)
        break
    return plan, tried


def _as_simulated(plan: Plan, tried: list[Simulation]) -> Plan:
    """The plan if simulation bears it out, and otherwise the best bids seen in each period.

    Among many kinks, IPOPT may fail to refine a basin, or leave it in one period to gain in others.
    """
    situation, tried = plan.problem, [Simulation(plan.problem, plan.schedule), *tried]
    margin = _NOTICEABLE * typical_sizes(situation).profit
    earned = np.array([each.profit.sum(axis=0) for each in tried])
    if not periods_are_independent(situation):  # then a day's bids stand or fall together
        earned[:] = earned.mean(axis=1, keepdims=True)
    choice = np.argmax(earned >= earned.max(axis=0) - margin, axis=0)
    if not choice.any() and abs(earned[0].sum() - plan.objective) < margin * len(choice):
        return plan
    best = np.choose(choice, [each.bids for each in tried])
    binding = () if choice.all() else plan.shadow_prices
    if choice.any():
        binding = tuple(limit for limit in binding if not choice[limit.index[-1]])
    status = replace(plan.status, optimum="approximate")
    return replace(simulated_plan(Simulation(situation, best), status), shadow_prices=binding)


def _solve(
    situation: Situation, ready: Compiled, start: Simulation | None, refine: bool = False
) -> Plan:
    """From a simulated path or, without one, from the values in the model."""
    model = prepared(ready.model)
    if start is not None:
        model.start(start.path)
    status = ready.engine.solve(ready.model, refine=refine)
    return Plan(situation, status, *model.solution(situation), model.binding(ready.engine))


@contextmanager
def _allowed_to_fail() -> Iterator[None]:
    """Another start may do better, unless the solver does not apply at all."""
    try:
        yield
    except SolveError as error:
        if error.reason == "not applicable":
            raise
