"""A global bound, from SCIP, for a pool's multi-horizon problem with supply functions."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..clearing.pool import demand, demand_price
from ..solvers.ipopt import Ipopt
from ..solvers.scip import Scip
from .certificate import Certificate, certified
from .local_optima import best_local_optimum
from .plan import Plan, simulated_plan
from .rules import FLATTEST, Rule
from .shelf import Compiled
from .supply_function import SupplyFunctionProblem

_GAP = 5e-5  # half of what a certificate allows


def certified_plan(problem: SupplyFunctionProblem, model: Any, seconds: float) -> Plan:
    """IPOPT's plan, or a better one from SCIP, with a bound on what any plan could earn.

    Chains are bounded one by one, unless ramps, budgets or a user's constraints couple them.
    """
    started = time.perf_counter()
    model = problem.model() if model is None else model
    plan = best_local_optimum(problem, Compiled(model, Ipopt()), edited=True)
    with _bounds_kept(model):
        _limit_prices_and_outputs(model, problem)
        _limit_slopes(model, problem)
        bound = Scip(seconds - (time.perf_counter() - started), _GAP).solve(model)
    plan = _better_of(plan, model)
    certificate = Certificate(objective=plan.objective, bound=bound.value, finished=bound.finished)
    status = replace(certified(plan.status, certificate), seconds=time.perf_counter() - started)
    return replace(plan, status=status, certificate=certificate)


@contextmanager
def _bounds_kept(model: Any) -> Iterator[None]:
    """A user's model must not keep the ranges, which hold for these numbers alone."""
    bounds = [(v, v.lower, v.upper) for v in model.component_data_objects(pyo.Var)]
    try:
        yield
    finally:
        for variable, *ends in bounds:
            variable.bounds = ends


def _better_of(plan: Plan, model: Any) -> Plan:
    """SCIP's tolerances are loose, so its bids count for what they earn in simulation."""
    users_terms = pyo.value(model.total_profit) - sum(map(pyo.value, model.profit.values()))
    other = simulated_plan(plan.problem, plan.problem.read(model)[0], plan.status)
    objective = other.objective + users_terms
    if objective > plan.objective + _GAP * abs(plan.objective):
        status = replace(plan.status, objective=objective, optimum="approximate")
        return replace(other, status=status)
    return plan


def _limit_prices_and_outputs(model: Any, problem: SupplyFunctionProblem) -> None:
    """Ranges that follow from the model's equations, which SCIP needs but cannot work out."""
    producers = problem.outlook.producers
    cheapest, floors = min(p.linear_cost for p in producers), sum(p.min_output for p in producers)
    for s, now in enumerate(problem.outlook.rounds):
        # Below the lowest linear cost, nobody sells more than wind and what the plant must run.
        must_run = sum(p.max_output if p.ramp else p.min_output for p in producers)
        lowest = np.minimum(cheapest, demand_price(now, now.wind.sum(axis=0) + must_run))
        _limit(model.parts.price[s], lowest, demand_price(now, floors))
        for i, producer in enumerate(producers):
            selling_at = lowest if producer.ramp else np.maximum(lowest, producer.linear_cost)
            most = np.maximum(demand(now, selling_at), producer.min_output)
            _limit(model.parts.thermal[s, i], producer.min_output, most)


def _limit_slopes(model: Any, problem: SupplyFunctionProblem) -> None:
    """The same for the rivals' slopes, and for the responsiveness that each producer shows."""
    producers, names = problem.outlook.producers, [p.name for p in problem.outlook.producers]
    for (s, name, t), slope in (model.component("rival_slope") or {}).items():
        j = names.index(name)
        c, first = producers[j].quadratic_cost, problem.opening[j, t]
        exposed = producers[j].owner or producers[j].contract is not None
        plain = problem.rule(j) == Rule() and not exposed
        # A step is at most c, and the plain rule only ever moves towards a slope above c.
        _limit([slope], max(first - s * c, min(first, c) if plain else 0.0), first + s * c)
    for (s, name, t), shown in (model.component("responsiveness") or {}).items():
        j = names.index(name)
        flattest = FLATTEST * producers[j].quadratic_cost
        if j in problem.rivals:
            flattest = model.rival_slope[s, name, t].lb if s else problem.opening[j, t]
        _limit([shown], 0.0, 1 / flattest if flattest else np.inf)


def _limit(cells: Any, low: Any, high: Any) -> None:
    for cell, least, most in np.broadcast(np.array(cells, object), low, high):
        cell.setlb(max(least, -np.inf if cell.lb is None else cell.lb))
        cell.setub(min(most, np.inf if cell.ub is None else cell.ub))
