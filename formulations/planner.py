"""Solve bidding problems, keeping compiled models from one day to the next."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..data.errors import InputError, suggestion
from ..solvers.executable import IpoptExecutable
from ..solvers.ipopt import Ipopt
from ..solvers.search import Spsa, coordinate_search
from ..solvers.status import SolveError, Status
from .cournot import CournotProblem
from .cournot_riccati import linear_quadratic
from .draft import values_of
from .plan import Binding, Plan, plan_between_limits, simulated_plan
from .problem import BiddingProblem
from .stochastic import StochasticProblem

Solver = str | Spsa | IpoptExecutable
SOLVERS = ("ipopt", "ipopt-executable", "riccati", "cvxpy", "spsa")


class Planner:
    """Solves problems that differ only in their numbers, such as one firm's on successive days."""

    def __init__(self, solver: Solver = "ipopt") -> None:
        if isinstance(solver, str) and solver not in SOLVERS:
            raise InputError(f"{solver!r} is unknown; {suggestion(solver, SOLVERS)}", "solver")
        self._solver = solver
        self._compiled: dict[int, tuple[Any, Ipopt | IpoptExecutable]] = {}

    def plan(self, problem: BiddingProblem | StochasticProblem, model: Any = None) -> Plan:
        """Any `SolveError` names the producer, the day and, where one is at fault, the period."""
        try:
            if isinstance(self._solver, IpoptExecutable) or str(self._solver).startswith("ipopt"):
                return self._with_ipopt(problem, model)
            if isinstance(problem, StochasticProblem):
                raise _inapplicable("only IPOPT solves the problem over scenarios")
            if model is not None or problem.constraints:
                raise _inapplicable("only IPOPT reads a Pyomo model's own constraints")
            problem.check()
            if self._solver in ("riccati", "cvxpy"):
                return _in_closed_form(problem, str(self._solver))
            return _with_spsa(problem, self._solver if isinstance(self._solver, Spsa) else Spsa())
        except SolveError as error:
            raise SolveError(f"{_when(problem, error)}: {error}", error.reason) from None

    def _with_ipopt(self, problem: BiddingProblem | StochasticProblem, model: Any) -> Plan:
        if model is None:
            problem.check()
            periods = len(problem.outlook.times)
            if periods not in self._compiled:
                self._compiled[periods] = problem.model(), self._engine()
            model, engine = self._compiled[periods]
            problem.load(model)
        else:
            engine = self._engine()
        if isinstance(problem, StochasticProblem):
            problem.start(model)
            status = engine.solve(model)
            blocks = zip(problem.cases, model.scenario.values(), strict=True)
            return problem.read(model, [_read(case, block, status) for case, block in blocks])
        return _best_local_optimum(problem, model, engine)

    def _engine(self) -> Ipopt | IpoptExecutable:
        if isinstance(self._solver, IpoptExecutable):
            return self._solver
        return Ipopt() if self._solver == "ipopt" else IpoptExecutable()


def _best_local_optimum(
    problem: BiddingProblem, model: Any, engine: Ipopt | IpoptExecutable
) -> Plan:
    """Start from the last bids, and again from any better basin that a scan of all bids finds."""

    def solve_from(bids: np.ndarray) -> Plan:
        model.parts.draft.start(problem.simulate(bids))
        plan = _read(problem, model, engine.solve(model))
        return replace(plan, shadow_prices=_binding(model, engine))

    try:
        plan = solve_from(problem.guess())
    except SolveError as error:
        if error.reason == "not applicable":
            raise
        return solve_from(_scan(problem, problem.guess()))
    if not problem.may_have_other_optima(problem.simulate(plan.schedule)):
        return plan
    start = _scan(problem, plan.schedule)
    if np.array_equal(start, plan.schedule):
        return plan
    variables = list(model.component_data_objects(pyo.Var))
    solution = [variable.value for variable in variables]
    try:
        other = solve_from(start)
        if other.objective > plan.objective:
            return replace(other, status=_together(other.status, plan.status))
    except SolveError:
        pass  # the first optimum stands
    for variable, value in zip(variables, solution, strict=True):
        variable.set_value(value, skip_validation=True)
    return plan


def _scan(problem: BiddingProblem, bids: np.ndarray) -> np.ndarray:
    """`bids`, with better ones in each chain where the scan finds any."""
    start, decode = problem.from_unit_cube(bids)
    profits, flat = problem.objective(), (-1, bids.shape[-1])

    def objective(points: np.ndarray) -> np.ndarray:
        return profits(decode(points.reshape(-1, *bids.shape)).reshape(points.shape))

    found = coordinate_search(objective, start.reshape(flat))
    gain = objective(found) - profits(bids.reshape(flat))
    return np.where(gain > 1e-7 * problem.sizes.profit, decode(found.reshape(bids.shape)), bids)


def _together(status: Status, other: Status) -> Status:
    seconds, iterations = status.seconds + other.seconds, status.iterations + other.iterations
    return replace(status, seconds=seconds, iterations=iterations)


def _read(problem: BiddingProblem, model: Any, status: Status) -> Plan:
    parts, own = model.parts, problem.own
    thermal, price = values_of(parts.thermal[:, own]), values_of(parts.price)
    wind = np.array([values_of(now.wind[own]) for now in parts.rounds])
    if any(problem.outlook.producers[i].curtail for i in own):
        wind -= np.vectorize(pyo.value, otypes=[float])(parts.curtailed[:, own])
    bids = problem.bids_for(thermal, wind, price)
    return Plan(problem, status, bids, thermal + wind, price)


def _binding(model: Any, engine: Ipopt | IpoptExecutable) -> tuple[Binding, ...]:
    found = []
    for item, price in engine.shadow_prices().items():
        name = item.parent_component().local_name
        if abs(price) < 1e-7 or name in model.parts.draft.structural:
            continue
        level = pyo.value(item.body if item.ctype is pyo.Constraint else item)
        if not any(
            b is not None and abs(level - b) < 1e-4 + 1e-6 * abs(b) for b in (item.lb, item.ub)
        ):
            continue
        if name in ("output", "unit_output"):
            name = "max_output" if price > 0 else "min_output"
        if name != "curtailed":
            index = item.index() if item.parent_component().is_indexed() else ()
            found.append(Binding(name, index if isinstance(index, tuple) else (index,), price))
    return tuple(found)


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
    guess = problem.guess()
    start, decode = problem.from_unit_cube(guess)
    profits = problem.objective()

    def objective(points: np.ndarray) -> np.ndarray:
        return profits(decode(points.reshape(-1, *guess.shape)).reshape(points.shape))

    flat = start.reshape(-1, guess.shape[-1])
    best, status = spsa.maximise(objective, flat, perturbation=0.01, bounds=(0.0, 1.0))
    return simulated_plan(problem, decode(best.reshape(guess.shape)), status)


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
