"""Either bidding problem over scenarios of wind and demand, with one first bid for all of them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import eq, ge
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from ..clearing.pool import Round
from ..clearing.settlement import imbalance_premium, real_time_premium
from ..data.algebra import maximum
from ..data.errors import InputError
from ..data.imbalance import Imbalance
from ..data.outlook import Outlook
from ..solvers.copies import Copies
from ..solvers.ipopt import Ipopt
from .binding import binding_limits
from .blocks import Parts
from .draft import Draft, values_of
from .plan import Plan
from .problem import BiddingProblem
from .uncertainty import Risk
from .unit_cube import searched

if TYPE_CHECKING:
    from .planner import Solver

MOST_CELLS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class StochasticProblem:
    """The first round's bid is made now. Later bids are made once the scenario is known.

    In the first round the firm sells its own wind's forecast, from `problem.outlook`. What the
    scenario's wind differs from that is covered by its plant, or settled by `imbalance`.
    """

    problem: BiddingProblem
    scenarios: Sequence[Outlook]
    """Equally likely outlooks, shaped like the problem's own."""
    risk: Risk = field(default_factory=Risk)
    imbalance: Imbalance | None = None
    premium: Any = 0.0
    """The values of `imbalance.premium` expected in the first round's periods."""

    def __post_init__(self) -> None:
        shape = self.outlook.stacked("wind").shape
        if not self.scenarios or any(s.stacked("wind").shape != shape for s in self.scenarios):
            raise InputError(
                f"give one or more of (steps, producers, periods) {shape}", "scenarios"
            )
        if len(self.scenarios) * np.prod(shape) > MOST_CELLS:
            cause = f"times horizon, producers and periods is past the limit of {MOST_CELLS:,}"
            raise InputError(cause, "scenarios")

    @property
    def outlook(self) -> Outlook:
        return self.problem.outlook

    @property
    def producer(self) -> str:
        return self.problem.producer

    def model(self) -> Any:
        """One scenario as a Pyomo model. A solve takes a copy of it for each scenario.

        The copies share the variables in `model.shared`, and the objective is their mean.
        """
        case, size = self.cases[0], self.problem.sizes.profit
        model = pyo.ConcreteModel(f"one scenario of {self.producer}'s {case.game.name} plan")
        parts = case.build(model)
        model.first_bid = case.first_bid(parts)
        draft = model.scenario_draft = Draft(model, _Scenario(self, 0))
        total = pyo.quicksum(model.profit.values()) + self._wind_error(draft, parts)
        goal, shared = _objective(draft, total, self.risk, size)
        draft.maximise("objective", goal, size)
        parts.draft.structural |= draft.structural | {"short"}
        model.shared = [*model.first_bid.flat, *shared]
        return model

    def solve(self, solver: "Solver" = "ipopt", *, model: Any = None) -> Plan:
        """The plan's later bids, its outputs and its prices are means over the scenarios."""
        from .planner import Planner

        return Planner(solver).plan(self, model)

    def profits(self, bids: Any) -> pd.Series:
        """Each scenario's profit over the horizon from these first bids, planning on after them."""
        neutral = replace(self, risk=Risk())
        model = neutral.model()
        first = np.asarray(bids.T if isinstance(bids, pd.DataFrame) else bids, dtype=float)
        values = self.problem.first_bid_values(
            np.broadcast_to(first, self.problem.guess()[0].shape)
        )
        for variable, value in zip(model.first_bid.flat, values.flat, strict=True):
            variable.fix(float(value), skip_validation=True)
        return pd.Series(neutral._solved(model, Ipopt())[1], name="profit").rename_axis("scenario")

    # What follows serves the solver.

    @cached_property
    def cases(self) -> list[BiddingProblem]:
        """Each scenario as a problem of its own."""
        own, cases = self.problem.own, []
        for outlook in self.scenarios:
            wind = outlook.rounds[0].wind.copy()
            wind[own] = self.outlook.rounds[0].wind[own]
            rounds = (replace(outlook.rounds[0], wind=wind), *outlook.rounds[1:])
            cases.append(replace(self.problem, outlook=replace(outlook, rounds=rounds)))
            cases[-1].__dict__["sizes"] = self.problem.sizes
        return cases

    def structure(self) -> Hashable:
        plain = self.problem.structure()
        return plain and (plain, len(self.scenarios), self.risk, self.imbalance is None)

    def check(self) -> None:
        self.problem.check()

    def plan(self, model: Any, engine: Ipopt) -> Plan:
        return self._solved(model, engine)[0]

    def _solved(self, model: Any, engine: Ipopt) -> tuple[Plan, list[float]]:
        guess = searched(self.problem, self.problem.guess())
        paths = [case.simulate(guess) for case in self.cases]
        starts = np.array([c.profit_on(p).sum() for c, p in zip(self.cases, paths, strict=True)])
        levels = starts.mean(), np.quantile(starts, self.risk.tail)
        outcomes, profits, binding = [], [], {}

        def load(n: int) -> None:
            self.cases[n].load(model)
            model.parts.draft.start(paths[n])
            model.scenario_draft.load(_Scenario(self, n))
            model.scenario_draft.start(
                _Start(paths[n], _Scenario(self, n).errors, starts[n], *levels)
            )

        def read(n: int) -> None:
            outcomes.append(self.cases[n].read(model))
            profits.append(model.total_profit.value)
            binding.update({limit[:2]: limit for limit in binding_limits(model, engine)})

        status = engine.solve(model, copies=Copies(len(self.cases), model.shared, load, read))
        bids, output, price = (np.mean(arrays, axis=0) for arrays in zip(*outcomes, strict=True))
        bids[0] = self.problem.first_bid_from(values_of(model.first_bid), bids[0])
        return Plan(self.problem, status, bids, output, price, tuple(binding.values())), profits

    def _wind_error(self, draft: Draft, parts: Parts) -> Any:
        """What the first round's forecast error adds to the scenario's profit."""
        own = parts.having("wind", self.problem.own)
        if not own:
            return 0.0
        now, sets = parts.rounds[0], parts.over("windy_units", own)[1:]
        errors = draft.parameter("wind_error", sets, lambda scenario: scenario.errors[own])
        if self.imbalance is not None:
            extra = draft.parameter("imbalance_premium", sets, lambda s: s.premiums[own])
            return now.hours * (parts.price[0] * errors + extra).sum()
        units, size = [now.producers[i] for i in own], self.problem.sizes.quantity
        planned = parts.thermal[0, own]
        low, high = np.array([[[u.min_output], [u.max_output]] for u in units]).swapaxes(0, 1)

        def wanted(start: _Start) -> np.ndarray:
            return (start.path.thermal[0] - start.path.curtailed[0] - start.errors)[own]

        # As choices, covering and buying need no kinks. Buying is never priced below covering.
        made = draft.variable(
            "produced", sets, size, lambda s: np.clip(wanted(s), low, high), (low, high)
        )
        most = np.where(np.isfinite(high), np.inf, 0.0)
        bought = draft.variable(
            "bought", sets, size, lambda s: np.maximum(wanted(s) - high, 0.0), (0.0, most)
        )
        needed = planned - parts.curtailed[0, own] - errors
        draft.constraint("cover", sets, ge, (made + bought, needed), size)
        draft.structural |= {"produced", "bought"}
        gain = 0.0
        for u, unit in enumerate(units):
            gain += unit.variable_cost(planned[u]) - unit.variable_cost(made[u])
            if np.isfinite(unit.max_output):
                gain -= maximum(parts.price[0], unit.marginal_cost(unit.max_output)) * bought[u]
        return now.hours * np.sum(gain)


class _Start(NamedTuple):
    path: Round
    errors: np.ndarray
    profit: float
    mean: float
    threshold: float


@dataclass(frozen=True)
class _Scenario:
    of: StochasticProblem
    number: int

    @property
    def errors(self) -> np.ndarray:
        return self.of.scenarios[self.number].rounds[0].wind - self.of.outlook.rounds[0].wind

    @property
    def premiums(self) -> np.ndarray:
        assert self.of.imbalance is not None
        premium = real_time_premium(self.of.imbalance, self.of.premium, self.errors)
        return imbalance_premium(self.of.imbalance, premium, self.errors)


def _objective(draft: Draft, total: Any, risk: Risk, size: float) -> tuple[Any, list[Any]]:
    """One scenario's term, and the variables that it shares with the others."""
    # As a variable, the total keeps the periods apart in the Hessian.
    profit = draft.variable("total_profit", [], size, lambda start: start.profit).item()
    draft.constraint("total", [], eq, ([total - profit], 0), size)
    if risk.aversion == 0:
        return profit, []
    if risk.objective == "mean-variance":
        # The mean square about a free centre is least, and is the variance, at the mean.
        centre = draft.variable("centre", [], size, lambda start: start.mean).item()
        return profit - risk.aversion * (profit - centre) ** 2, [centre]
    # Rockafellar and Uryasev: the mean of the worst `tail` is a maximum over a threshold.
    threshold = draft.variable("threshold", [], size, lambda start: start.threshold).item()
    short = draft.variable(
        "short", [], size, lambda start: max(start.threshold - start.profit, 0.0), (0, None)
    ).item()
    draft.constraint("shortfall", [], ge, ([short], [threshold - profit]), size)
    tail_mean = threshold - short / risk.tail
    return (1 - risk.aversion) * profit + risk.aversion * tail_mean, [threshold]
