"""Either bidding problem over scenarios of wind and demand, with one first bid for all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import eq, ge
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from ..clearing.settlement import imbalance_premium, real_time_premium
from ..data.algebra import clip, minimum
from ..data.errors import InputError
from ..data.imbalance import Imbalance
from ..data.outlook import Outlook
from ..solvers.ipopt import Ipopt
from .blocks import Parts
from .draft import Draft, values_of
from .plan import Plan
from .problem import BiddingProblem
from .uncertainty import Risk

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
        """A Pyomo model with one block, `scenario[n]`, for each scenario."""
        problem, sizes = self.problem, self.problem.sizes
        model = pyo.ConcreteModel(f"stochastic {problem.game.name} plan of {problem.producer}")
        draft = model.draft = Draft(model, self)
        model.scenario = pyo.Block(draft.set("scenarios", range(len(self.scenarios))))
        branches = [case.build(model.scenario[n]) for n, case in enumerate(self.cases)]
        model.first = problem.share_first_bid(draft, branches)
        totals = [
            pyo.quicksum(parts.draft.block.profit.values()) + self._wind_error(parts, n)
            for n, parts in enumerate(branches)
        ]
        goal = _objective(draft, np.array(totals, object), self.risk, sizes.profit)
        draft.maximise("objective", goal, sizes.profit / len(totals))
        self.start(model)
        return model

    def solve(self, solver: Any = "ipopt", *, model: Any = None) -> Plan:
        """The plan's later rounds, outputs and prices are means over the scenarios."""
        from .planner import Planner

        return Planner(solver).plan(self, model)

    def profits(self, bids: Any) -> pd.Series:
        """Each scenario's profit over the horizon from these first bids, planning on after them."""
        model = replace(self, risk=Risk()).model()
        first = np.asarray(bids.T if isinstance(bids, pd.DataFrame) else bids, dtype=float)
        self.problem.fix_first_bid(
            model.first, np.broadcast_to(first, self.problem.guess()[0].shape)
        )
        Ipopt().solve(model)
        return pd.Series([pyo.value(total) for total in model.profit.values()], name="profit")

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

    def check(self) -> None:
        self.problem.check()

    def load(self, model: Any) -> None:
        model.draft.load(self)
        for n, case in enumerate(self.cases):
            case.load(model.scenario[n])

    def start(self, model: Any) -> None:
        paths = [case.simulate(self.problem.guess()) for case in self.cases]
        for n, path in enumerate(paths):
            model.scenario[n].parts.draft.start(path)
        profits = [case.profit_on(path).sum() for case, path in zip(self.cases, paths, strict=True)]
        model.draft.start(Start(paths[0], np.array(profits)))

    def read(self, model: Any, plans: list[Plan]) -> Plan:
        schedule, output, price = (
            np.mean([getattr(plan, name) for plan in plans], axis=0)
            for name in ("schedule", "output", "price")
        )
        schedule[0] = self.problem.shared_first_bid(values_of(model.first), schedule[0])
        return replace(
            plans[0], problem=self.problem, schedule=schedule, output=output, price=price
        )

    def _errors(self, n: int) -> np.ndarray:
        return self.scenarios[n].rounds[0].wind - self.outlook.rounds[0].wind

    def _premiums(self, n: int) -> np.ndarray:
        assert self.imbalance is not None
        errors = self._errors(n)
        premium = real_time_premium(self.imbalance, self.premium, errors)
        return imbalance_premium(self.imbalance, premium, errors)

    def _wind_error(self, parts: Parts, n: int) -> Any:
        """What the first round's forecast error adds to the scenario's profit."""
        own = parts.having("wind", self.problem.own)
        if not own:
            return 0.0
        now, sets = parts.rounds[0], parts.over("windy_units", own)[1:]
        draft: Draft = parts.draft.block.model().draft.within(parts.draft.block)
        errors = draft.parameter("wind_error", sets, lambda p: p._errors(n)[own])
        if self.imbalance is not None:
            extra = draft.parameter("imbalance_premium", sets, lambda p: p._premiums(n)[own])
            return now.hours * (parts.price[0] * errors + extra).sum()
        gain = 0.0
        for i, error in zip(own, errors, strict=True):
            unit, planned = now.producers[i], parts.thermal[0, i]
            wanted = planned - error - parts.curtailed[0, i]
            produced = clip(wanted, unit.min_output, unit.max_output)
            shortfall = (
                minimum(unit.max_output - wanted, 0.0) if np.isfinite(unit.max_output) else 0
            )
            saved = unit.variable_cost(planned) - unit.variable_cost(produced)
            gain += now.hours * (saved + parts.price[0] * shortfall).sum()
        return gain


@dataclass(frozen=True)
class Start:
    path: Any
    profits: np.ndarray


def _objective(draft: Draft, totals: np.ndarray, risk: Risk, size: float) -> Any:
    scenarios, count = [draft.block.scenarios], len(totals)
    if risk.objective == "expected" or risk.aversion == 0:
        return draft.expression("profit", scenarios, totals).sum() / count
    # As variables, the totals keep the scenarios apart in the Hessian.
    profit = draft.variable("profit", scenarios, size, lambda start: start.profits)
    draft.constraint("total", scenarios, eq, (totals - profit, 0), size)
    mean = profit.sum() / count
    if risk.objective == "mean-variance":
        # The mean square about a free centre is least, and is the variance, at the mean.
        centre = draft.variable("centre", [], size, lambda start: start.profits.mean())
        return mean - risk.aversion * ((profit - centre) ** 2).sum() / count
    # Rockafellar and Uryasev: the mean of the worst `tail`, as a maximum over a threshold.
    threshold = draft.variable("threshold", [], size, lambda start: start.profits.min())
    short = draft.variable("short", scenarios, size, lambda start: 0 * start.profits, (0, None))
    draft.constraint("shortfall", scenarios, ge, (short, threshold - profit), size)
    tail_mean = threshold.item() - short.sum() / (risk.tail * count)
    return (1 - risk.aversion) * mean + risk.aversion * tail_mean
