"""Solve bidding problems in a pool, keeping compiled models from one day to the next."""

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial, reduce
from numbers import Real

import numpy as np

from ...data.errors import InputError, require_known
from ...solvers.derivative_free.search import Spsa
from ...solvers.executable import IpoptExecutable
from ...solvers.ipopt import Ipopt
from ...solvers.pyomo_types import Model
from ...solvers.status import SolveError, Status
from ..models.situation import Simulation, Situation
from .compiled import Compiled, compiled, structure_of
from .cross_solvers import inapplicable, riccati_plan, spsa_plan
from .doubts import require_bounded
from .limits import require_manageable
from .local_optima import best_local_optimum, periods_are_independent
from .plan import Binding, Plan, simulated_plan
from .prepared import pool_model, prepared
from .scenarios import Scenarios, plan_over, scenario_model

Solver = str | Spsa | IpoptExecutable
LOCAL_SOLVERS = ("ipopt", "ipopt-executable", "riccati", "cvxpy", "spsa")
_BY_PERIOD = ("chain", "thermal", "curtailed", "price", "rival_slope")


class Planner:
    """Solves problems that differ only in their numbers, such as one firm's on successive days.

    Without `search`, IPOPT's optimum next to the last bids stands, though there may be better ones.
    """

    def __init__(
        self, solver: Solver = "ipopt", time_limit: float | None = None, *, search: bool = True
    ) -> None:
        if isinstance(solver, str):
            require_known(solver, [*LOCAL_SOLVERS, "scip"], "solver")
        if time_limit is not None and solver != "scip":
            raise InputError("is for scip; in a pool the other solvers need none", "time_limit")
        self._solver, self._seconds = solver, checked_time_limit(time_limit, str(solver))
        self._search = search
        self._compiled: dict[int, Compiled] = {}  # by the number of periods

    def plan(self, task: Situation | Scenarios, model: Model | None = None) -> Plan:
        require_manageable(len(task.outlook.rounds), *task.outlook.rounds[0].wind.shape)
        with naming_the_day(task):
            if isinstance(task, Scenarios):
                return self._over_scenarios(task, model)
            if isinstance(self._solver, IpoptExecutable) or str(self._solver).startswith("ipopt"):
                return self._with_ipopt(task, model)
            if self._solver == "scip":
                return self._with_scip(task, model)
            if model is not None or task.constraints:
                raise inapplicable("only IPOPT and SCIP read a Pyomo model's own constraints")
            require_bounded(task)
            if self._solver == "riccati":
                return riccati_plan(task)
            if self._solver == "cvxpy":
                from .convex import ConvexCournot

                return ConvexCournot(task).solve()
            return spsa_plan(task, self._solver if isinstance(self._solver, Spsa) else Spsa())

    def _with_ipopt(self, situation: Situation, model: Model | None) -> Plan:
        if model is not None:
            return best_local_optimum(situation, Compiled(model, self._engine()), edited=True)
        require_bounded(situation)
        if not periods_are_independent(situation):
            return self._whole_day(situation)
        usual = round(24 / situation.outlook.rounds[0].hours)
        if len(situation.outlook.times) != usual and usual in self._compiled:
            # A day on which the clocks change is too rare to be worth compiling for.
            with suppress(SolveError):
                return _in_parts(situation, usual, self._whole_day)
        try:
            return self._whole_day(situation)
        except SolveError as error:
            if error.reason == "not converged":
                with suppress(SolveError):  # one period's kinks can stall the steps of all
                    return _in_parts(situation, 1, self._whole_day)
            raise

    def _whole_day(self, situation: Situation) -> Plan:
        ready = self._ready(situation, partial(pool_model, situation))
        prepared(ready.model).load(situation)
        return best_local_optimum(situation, ready, search=self._search)

    def _over_scenarios(self, task: Scenarios, model: Model | None) -> Plan:
        if self._solver != "ipopt":
            raise inapplicable("only the bundled IPOPT solves the problem over scenarios")
        if model is not None:
            return plan_over(task, model, Ipopt())[0]
        require_bounded(task.problem)
        variant = len(task.scenarios), task.risk, task.imbalance is None
        ready = self._ready(task.problem, partial(scenario_model, task), variant)
        assert isinstance(ready.engine, Ipopt)
        return plan_over(task, ready.model, ready.engine)[0]

    def _with_scip(self, situation: Situation, model: Model | None) -> Plan:
        from .global_check import certified_plan

        if situation.game.name != "supply-function":
            raise inapplicable("in a pool, scip bounds the supply-function problem only")
        return certified_plan(situation, model, self._seconds)

    def _ready(
        self, situation: Situation, build: Callable[[], Model], variant: Hashable = None
    ) -> Compiled:
        periods = len(situation.outlook.times)
        if periods not in self._compiled:
            if self._solver == "ipopt" and (structure := structure_of(situation)):
                self._compiled[periods] = compiled((structure, variant), build)
            else:
                self._compiled[periods] = Compiled(build(), self._engine())
        return self._compiled[periods]

    def _engine(self) -> Ipopt | IpoptExecutable:
        if isinstance(self._solver, IpoptExecutable):
            return self._solver
        return Ipopt() if self._solver == "ipopt" else IpoptExecutable()


def _in_parts(situation: Situation, width: int, solve: Callable[[Situation], Plan]) -> Plan:
    """Solve independent periods `width` at a time. The last period fills up the last part."""
    count = len(situation.outlook.times)
    parts = {
        first: solve(situation.of_periods(np.minimum(first + np.arange(width), count - 1)))
        for first in range(0, count, width)
    }
    bids = np.concatenate([part.schedule for part in parts.values()], axis=-1)[..., :count]
    binding = tuple(
        Binding(name, (*index[:-1], period), price)
        for first, part in parts.items()
        for name, index, price in part.shadow_prices
        if (period := first + int(index[-1])) < count
    )
    least_sure_first = sorted(parts.values(), key=lambda part: part.status.optimum == "local")
    status = reduce(Status.after, (part.status for part in least_sure_first))
    return replace(simulated_plan(Simulation(situation, bids), status), shadow_prices=binding)


@contextmanager
def naming_the_day(task: Situation | Scenarios) -> Iterator[None]:
    """Put the producer, the day and any period at fault in front of a `SolveError`."""
    try:
        yield
    except SolveError as error:
        times = task.outlook.times
        when = f"{task.producer}'s plan for {times[0]:%Y-%m-%d}"
        if error.where and str(error.where[0]).rpartition(".")[2] in _BY_PERIOD:
            period = error.where[-1]
            when += f", period {period} ({times[period]:%H:%M})"
        raise SolveError(f"{when}: {error}", error.reason) from None


def checked_time_limit(seconds: float | None, solver: str) -> float:
    """By default, none for IPOPT, and a minute for SCIP, which might otherwise never end."""
    if seconds is None:
        return 60.0 if solver == "scip" else math.inf
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0:
        raise InputError(f"must be a positive number of seconds, not {seconds!r}", "time_limit")
    return float(seconds)
