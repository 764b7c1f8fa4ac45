"""Solve bidding problems, keeping compiled models from one day to the next."""

import time
from typing import Any

from ..data.errors import InputError, suggestion
from ..solvers.executable import IpoptExecutable
from ..solvers.ipopt import Ipopt
from ..solvers.search import Spsa
from ..solvers.status import SolveError, Status
from .cournot import CournotProblem
from .cournot_riccati import linear_quadratic
from .local_optima import best_local_optimum
from .plan import Plan, plan_between_limits, simulated_plan
from .problem import BiddingProblem
from .shelf import Compiled, compiled
from .stochastic import StochasticProblem
from .unit_cube import UnitCube

Solver = str | Spsa | IpoptExecutable
SOLVERS = ("ipopt", "ipopt-executable", "riccati", "cvxpy", "spsa")


class Planner:
    """Solves problems that differ only in their numbers, such as one firm's on successive days."""

    def __init__(self, solver: Solver = "ipopt") -> None:
        if isinstance(solver, str) and solver not in SOLVERS:
            raise InputError(f"{solver!r} is unknown; {suggestion(solver, SOLVERS)}", "solver")
        self._solver = solver
        self._compiled: dict[int, Compiled] = {}

    def plan(self, problem: BiddingProblem | StochasticProblem, model: Any = None) -> Plan:
        """Any `SolveError` names the producer, the day and, where one is at fault, the period."""
        try:
            if isinstance(problem, StochasticProblem) and self._solver != "ipopt":
                raise _inapplicable("only the bundled IPOPT solves the problem over scenarios")
            if isinstance(self._solver, IpoptExecutable) or str(self._solver).startswith("ipopt"):
                return self._with_ipopt(problem, model)
            assert isinstance(problem, BiddingProblem)
            if model is not None or problem.constraints:
                raise _inapplicable("only IPOPT reads a Pyomo model's own constraints")
            problem.check()
            if self._solver in ("riccati", "cvxpy"):
                return _in_closed_form(problem, str(self._solver))
            return _with_spsa(problem, self._solver if isinstance(self._solver, Spsa) else Spsa())
        except SolveError as error:
            raise SolveError(f"{_when(problem, error)}: {error}", error.reason) from None

    def _with_ipopt(self, problem: BiddingProblem | StochasticProblem, model: Any) -> Plan:
        ready = Compiled(model, self._engine()) if model is not None else self._ready(problem)
        if isinstance(problem, StochasticProblem):
            return problem.plan(ready.model, ready.engine)
        if model is None:
            problem.load(ready.model)
        return best_local_optimum(problem, ready)

    def _ready(self, problem: BiddingProblem | StochasticProblem) -> Compiled:
        problem.check()
        periods = len(problem.outlook.times)
        if periods not in self._compiled:
            bundled = self._solver == "ipopt"
            ready = compiled(problem) if bundled else Compiled(problem.model(), self._engine())
            self._compiled[periods] = ready
        return self._compiled[periods]

    def _engine(self) -> Ipopt | IpoptExecutable:
        if isinstance(self._solver, IpoptExecutable):
            return self._solver
        return Ipopt() if self._solver == "ipopt" else IpoptExecutable()


def _in_closed_form(problem: BiddingProblem, solver: str) -> Plan:
    if not isinstance(problem, CournotProblem):
        raise _inapplicable(f"{solver} solves the Cournot problem only")
    if solver == "cvxpy":
        return problem.convex_model().solve()
    if len(problem.own) > 1:
        raise _inapplicable("riccati does not apply to a firm of several units")
    started = time.perf_counter()
    thermal, rivals = linear_quadratic(problem).solve()
    status = Status("riccati", "global", 0.0, time.perf_counter() - started)
    outlook = problem.outlook
    total = thermal + rivals.sum(axis=-1) + outlook.stacked("wind").sum(axis=1)
    price = outlook.stacked("intercept") - outlook.stacked("slope") * total
    bids = thermal[:, None] + outlook.stacked("wind")[:, problem.own]
    return plan_between_limits(problem, bids, price, status, "riccati")


def _with_spsa(problem: BiddingProblem, spsa: Spsa) -> Plan:
    if any(producer.couples_periods for producer in problem.outlook.producers):
        raise _inapplicable("spsa takes each chain alone, and ramps or budgets couple them")
    cube = UnitCube(problem, problem.guess())
    best, status = spsa.maximise(cube.profit, cube.start, perturbation=0.01, bounds=(0.0, 1.0))
    return simulated_plan(problem, cube.bids(best), status)


def _inapplicable(message: str) -> SolveError:
    return SolveError(message, "not applicable")


def _when(problem: BiddingProblem | StochasticProblem, error: SolveError) -> str:
    times = problem.outlook.times
    when = f"{problem.producer}'s plan for {times[0]:%Y-%m-%d}"
    ours = ("chain", "output", "unit_output", "curtailed", "price", "rival_thermal", "rival_slope")
    if error.where and str(error.where[0]).rpartition(".")[2] in ours:
        period = error.where[-1]
        when += f", period {period} ({times[period]:%H:%M})"
    return when
