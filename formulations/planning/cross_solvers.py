"""The solvers that check IPOPT without reading the Pyomo model: Riccati and SPSA."""

import time
from dataclasses import replace

import numpy as np

from ...solvers.derivative_free.search import Spsa
from ...solvers.riccati import LinearQuadratic
from ...solvers.status import SolveError, Status
from ..models.cournot_riccati import linear_quadratic
from ..models.situation import Simulation, Situation, last_bids
from .doubts import require_concave
from .local_optima import periods_are_independent
from .plan import Plan, simulated_plan
from .scaling import typical_sizes
from .search import UnitCube


def riccati_plan(situation: Situation) -> Plan:
    require_linear_quadratic(situation, "riccati")
    if len(situation.own) > 1:
        raise inapplicable("riccati does not apply to a firm of several units")
    require_concave(situation)
    started, outlook = time.perf_counter(), situation.outlook
    thermal, rivals = LinearQuadratic(*linear_quadratic(situation)).solve()
    status = Status("riccati", "global", 0.0, time.perf_counter() - started)
    total = thermal + rivals.sum(axis=-1) + outlook.stacked("wind").sum(axis=1)
    price = outlook.stacked("intercept") - outlook.stacked("slope") * total
    bids = thermal[:, None] + outlook.stacked("wind")[:, situation.own]
    return plan_between_limits(situation, bids, price, status)


def spsa_plan(situation: Situation, spsa: Spsa) -> Plan:
    if not periods_are_independent(situation):
        raise inapplicable("spsa takes each period alone, and ramps or budgets couple them")
    cube = UnitCube(situation, last_bids(situation))
    best, status = spsa.maximise(cube.profit, cube.start, perturbation=0.01, bounds=(0.0, 1.0))
    return simulated_plan(Simulation(situation, cube.bids(best)), status)


def require_linear_quadratic(situation: Situation, solver: str) -> None:
    if situation.game.name != "cournot":
        raise inapplicable(f"{solver} solves the Cournot problem only")
    for plant in situation.outlook.producers:
        if plant.has_own_cost:
            raise inapplicable(f"{solver} needs quadratic costs, and {plant.name} has its own")


def plan_between_limits(
    situation: Situation, bids: np.ndarray, price: np.ndarray, status: Status
) -> Plan:
    """The plan of a solver that leaves limits out, refused unless simulation bears it out."""
    plan, sizes = simulated_plan(Simulation(situation, bids), status), typical_sizes(situation)
    rules = [situation.rule(j) for j in situation.rivals]
    nonlinear = " or its rule is not linear" * any(len(rule.competitions) == 1 for rule in rules)
    for gap, cause in (
        (np.abs(plan.output - bids).max(axis=1) / sizes.quantity, "a limit of the planner binds"),
        (np.abs(plan.price - price) / sizes.price, f"a limit of a rival binds{nonlinear}"),
    ):
        if gap.max() > 1e-6:
            message = f"{status.solver} does not apply, because {cause}"
            raise SolveError(message, "not applicable", ("chain", int(gap.max(axis=0).argmax())))
    # Past a rival's limit the problem is another one, which this solver has not seen.
    reacts = len(bids) > 1 and any(rule.reacts for rule in rules)
    return replace(plan, status=replace(plan.status, optimum="local" if reacts else "global"))


def inapplicable(message: str) -> SolveError:
    return SolveError(message, "not applicable")
