"""A global bound, from SCIP, for a pool's multi-horizon problem with supply functions."""

import time
from dataclasses import replace

import numpy as np

from ...clearing.pool import demand, demand_price
from ...solvers.certificate import Certificate, certified
from ...solvers.ipopt import Ipopt
from ...solvers.pyomo_models.variables import bounds_kept, narrow
from ...solvers.pyomo_types import Model
from ...solvers.scip import Scip
from ..models.rules import FLATTEST, Rule
from ..models.situation import Simulation, Situation
from .compiled import Compiled
from .local_optima import best_local_optimum
from .plan import Plan, simulated_plan
from .prepared import pool_model, prepared

_GAP = 5e-5  # half of what a certificate allows


def certified_plan(situation: Situation, model: Model | None, seconds: float) -> Plan:
    """IPOPT's plan, or a better one from SCIP, with a bound on what any plan could earn.

    Chains are bounded one by one, unless ramps, budgets or a user's constraints couple them.
    """
    started = time.perf_counter()
    model = pool_model(situation) if model is None else model
    plan = best_local_optimum(situation, Compiled(model, Ipopt()), edited=True)
    with bounds_kept(model):  # the ranges hold for these numbers alone
        _limit_prices_and_outputs(model, situation)
        _limit_slopes(model, situation)
        bound = Scip(seconds - (time.perf_counter() - started), _GAP).solve(model)
    plan = _better_of(plan, model)
    certificate = Certificate(objective=plan.objective, bound=bound.value, finished=bound.finished)
    status = replace(certified(plan.status, certificate), seconds=time.perf_counter() - started)
    return replace(plan, status=status, certificate=certificate)


def _better_of(plan: Plan, model: Model) -> Plan:
    """SCIP's tolerances are loose, so its bids count for what they earn in simulation."""
    _, users_terms = prepared(model).objective_parts()
    bids = prepared(model).solution(plan.problem)[0]
    other = simulated_plan(Simulation(plan.problem, bids), plan.status)
    objective = other.objective + users_terms
    if objective > plan.objective + _GAP * abs(plan.objective):
        status = replace(plan.status, objective=objective, optimum="approximate")
        return replace(other, status=status)
    return plan


def _limit_prices_and_outputs(model: Model, situation: Situation) -> None:
    """Ranges that follow from the model's equations, which SCIP needs but cannot work out."""
    for s, now in enumerate(situation.outlook.rounds):
        cost, least, most = map(now.column, ("linear_cost", "min_output", "max_output"))
        ramped = np.array([[plant.ramp is not None] for plant in now.producers])
        # Below the lowest linear cost, nobody sells more than wind and what the plant must run.
        must_run = (now.wind + np.where(ramped, most, least)).sum(axis=0)
        lowest = np.minimum(cost.min(axis=0), demand_price(now, must_run))
        highest = demand_price(now, least.sum(axis=0))
        selling_at = np.where(ramped, lowest, np.maximum(lowest, cost))
        least, most = np.broadcast_arrays(least, np.maximum(demand(now, selling_at), least))
        for t in model.periods:
            narrow(model.price[s, t], lowest[t], highest[t])
            for i, name in enumerate(model.producers):
                narrow(model.thermal[s, name, t], least[i, t], most[i, t])


def _limit_slopes(model: Model, situation: Situation) -> None:
    """The same for the rivals' slopes, and for the responsiveness that each producer shows."""
    now = situation.outlook.rounds[0]
    for (s, name, t), slope in model.rival_slope.items():
        j = model.producers.ord(name) - 1
        costs = [model.quadratic_cost[step, name, t].value for step in range(s + 1)]
        first, reach = situation.opening[j, t], sum(costs[1:])
        if type(rule := situation.rule(j)) is not Rule or now.producers[j].has_own_cost:
            narrow(slope, 0.0, np.inf)
        elif rule.kind == "naive":
            narrow(slope, min(first, costs[-1]), max(first, costs[-1]))
        else:  # a step is at most c, and the default rule only ever moves towards c or more
            alone = situation.game.residual(j, situation.last, now).exposure is None
            floor = min(first, *costs) if rule == Rule() and alone else 0.0
            narrow(slope, max(first - reach, floor), first + reach)
    for (s, name, t), shown in model.responsiveness.items():
        flattest = FLATTEST * model.quadratic_cost[s, name, t].value
        if name in model.rivals:
            flattest = model.rival_slope[s, name, t].lb
        narrow(shown, 0.0, 1 / flattest if flattest else np.inf)
