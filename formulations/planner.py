"""Solve bidding problems, keeping compiled models from one day to the next."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..data.errors import InputError, require_known
from ..solvers.executable import IpoptExecutable
from ..solvers.ipopt import Ipopt
from ..solvers.search import Spsa
from ..solvers.status import SolveError, Status
from .certificate import checked_time_limit
from .cournot import CournotProblem
from .cournot_riccati import linear_quadratic
from .local_optima import best_local_optimum
from .plan import Plan, plan_between_limits, plan_in_parts, simulated_plan
from .problem import BiddingProblem
from .shelf import Compiled, compiled
from .stochastic import StochasticProblem
from .supply_function import SupplyFunctionProblem
from .unit_cube import UnitCube

Solver = str | Spsa | IpoptExecutable
LOCAL_SOLVERS = ("ipopt", "ipopt-executable", "riccati", "cvxpy", "spsa")
_HOURLY = ("chain", "output", "unit_output", "curtailed", "price", "rival_thermal", "rival_slope")


class Planner:
    """Solves problems that differ only in their numbers, such as one firm's on successive days."""

    def __init__(self, solver: Solver = "ipopt", time_limit: float | None = None) -> None:
        if isinstance(solver, str):
            require_known(solver, [*LOCAL_SOLVERS, "scip"], "solver")
        if time_limit is not None and solver != "scip":
            raise InputError("is for scip; in a pool the other solvers need none", "time_limit")
        self._solver, self._seconds = solver, checked_time_limit(time_limit, str(solver))
        self._compiled: dict[int, Compiled] = {}

    def plan(self, problem: BiddingProblem | StochasticProblem, model: Any = None) -> Plan:
        with naming_the_day(problem):
            if isinstance(problem, StochasticProblem) and self._solver != "ipopt":
                raise _inapplicable("only the bundled IPOPT solves the problem over scenarios")
            if isinstance(self._solver, IpoptExecutable) or str(self._solver).startswith("ipopt"):
                return self._with_ipopt(problem, model)
            assert isinstance(problem, BiddingProblem)
            if self._solver == "scip":
                return _with_scip(problem, model, self._seconds)
            if model is not None or problem.constraints:
                raise _inapplicable("only IPOPT and SCIP read a Pyomo model's own constraints")
            problem.check()
            if self._solver in ("riccati", "cvxpy"):
                return _in_closed_form(problem, str(self._solver))
            return _with_spsa(problem, self._solver if isinstance(self._solver, Spsa) else Spsa())

    def _with_ipopt(self, problem: BiddingProblem | StochasticProblem, model: Any) -> Plan:
        given = None if model is None else Compiled(model, self._engine())
        if isinstance(problem, StochasticProblem):
            ready = given or self._ready(problem)
            return problem.plan(ready.model, ready.engine)
        if given:
            return best_local_optimum(problem, given, edited=True)
        return self._by_chains(problem) if problem.plain else self._together(problem)

    def _by_chains(self, problem: BiddingProblem) -> Plan:
        """Independent chains may be grouped in any way that suits the solver."""
        usual = round(24 / problem.outlook.rounds[0].hours)
        if len(problem.outlook.times) != usual and usual in self._compiled:
            # A day on which the clocks change is too rare to be worth compiling for.
            with suppress(SolveError):
                return plan_in_parts(problem, usual, self._together)
        try:
            return self._together(problem)
        except SolveError as error:
            if error.reason == "not converged":
                with suppress(SolveError):  # one chain's kinks can stall the steps of all
                    return plan_in_parts(problem, 1, self._together)
            raise

    def _together(self, problem: BiddingProblem) -> Plan:
        ready = self._ready(problem)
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


def _with_scip(problem: BiddingProblem, model: Any, seconds: float) -> Plan:
    from .global_check import certified_plan

    if not isinstance(problem, SupplyFunctionProblem):
        raise _inapplicable("in a pool, scip bounds the supply-function problem only")
    return certified_plan(problem, model, seconds)


def _with_spsa(problem: BiddingProblem, spsa: Spsa) -> Plan:
    if not problem.separable:
        raise _inapplicable("spsa takes each chain alone, and ramps or budgets couple them")
    cube = UnitCube(problem, problem.guess())
    best, status = spsa.maximise(cube.profit, cube.start, perturbation=0.01, bounds=(0.0, 1.0))
    return simulated_plan(problem, cube.bids(best), status)


def _inapplicable(message: str) -> SolveError:
    return SolveError(message, "not applicable")


@contextmanager
def naming_the_day(problem: BiddingProblem | StochasticProblem) -> Iterator[None]:
    """Put the producer, the day and any period at fault in front of a `SolveError`."""
    try:
        yield
    except SolveError as error:
        times = problem.outlook.times
        when = f"{problem.producer}'s plan for {times[0]:%Y-%m-%d}"
        if error.where and str(error.where[0]).rpartition(".")[2] in _HOURLY:
            period = error.where[-1]
            when += f", period {period} ({times[period]:%H:%M})"
        raise SolveError(f"{when}: {error}", error.reason) from None
