"""Plan over scenarios: a copy of one scenario's model for each, solved as one program."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...clearing.pool import Round
from ...clearing.settlement import imbalance_premium, real_time_premium
from ...data.algebra import Values
from ...data.imbalance import Imbalance
from ...data.outlook import Outlook
from ...data.risk import Risk
from ...solvers.copies import Copies
from ...solvers.ipopt import Ipopt
from ...solvers.pyomo_types import Model
from ..models.scenario import add_risk, add_shared_line, add_shared_quantity, add_wind_error
from ..models.situation import Situation, last_bids, profits, start_of_ramps
from .binding import binding_limits
from .plan import Plan
from .prepared import pool_model, prepared
from .search import searched


@dataclass(frozen=True, kw_only=True)
class Scenarios:
    """A firm's situation, with the ways in which wind and demand may turn out."""

    problem: Situation
    scenarios: Sequence[Outlook]
    """Equally likely outlooks, shaped like the problem's own."""
    risk: Risk = field(default_factory=Risk)
    imbalance: Imbalance | None = None
    premium: Values = 0.0
    """The values of `imbalance.premium` expected in the first round's periods."""

    @property
    def outlook(self) -> Outlook:
        return self.problem.outlook

    @property
    def producer(self) -> str:
        return self.problem.producer


class _Case(NamedTuple):
    """One scenario, with the path and the profit from which its solve starts."""

    of: Scenarios
    situation: Situation
    errors: np.ndarray
    path: Round
    profit: float

    @property
    def needed(self) -> np.ndarray:
        """The thermal output that would cover the wind's error."""
        return self.path.thermal[0] - self.path.curtailed[0] - self.errors

    def limit(self, name: str) -> np.ndarray:
        return self.situation.outlook.rounds[0].column(name)

    def premiums(self) -> np.ndarray:
        rules = self.of.imbalance
        assert rules is not None
        premium = real_time_premium(rules, self.of.premium, self.errors)
        return imbalance_premium(rules, premium, self.errors)


_NUMBERS: dict[str, Callable[[_Case], Values]] = {
    "wind_error": lambda case: case.errors,
    "imbalance_premium": _Case.premiums,
    "line": lambda case: 1 / case.path.bids[0],
    "produced": lambda case: case.needed.clip(case.limit("min_output"), case.limit("max_output")),
    "bought": lambda case: np.maximum(case.needed - case.limit("max_output"), 0.0),
    "total_profit": lambda case: case.profit,
}


def scenario_model(task: Scenarios) -> Model:
    """The model of the first scenario."""
    case, outlook = _case(task, task.scenarios[0], last_bids(task.problem)), task.outlook
    quantities = task.problem.game.name == "cournot"
    model = pool_model(
        task.problem,
        add_shared_quantity if quantities else add_shared_line,
        partial(add_wind_error, outlook=outlook, settled_as_imbalance=task.imbalance is not None),
        partial(add_risk, outlook=outlook, risk=task.risk),
    )
    model.name = f"one scenario of {task.producer}'s {task.problem.game.name} plan"
    _load(model, case, [case.profit])
    return model


def fix_first_bid(task: Scenarios, model: Model, bids: np.ndarray) -> None:
    """Hold the first round's bids, shaped (unit, period), in the model of a task without risk."""
    situation, values = task.problem, 1 / bids if hasattr(model, "line") else None
    if values is None:
        table = situation.opening.copy()
        table[situation.own] = bids
        first = situation.game.clear(task.outlook.rounds[0], table, start_of_ramps(situation))
        curtailing = [
            i for i in situation.own if task.outlook.producers[i].name in model.curtailing
        ]
        values = np.vstack([first.thermal[situation.own], first.curtailed[curtailing]])
    for variable, value in zip(model.shared, values.flat, strict=True):
        variable.fix(float(value), skip_validation=True)


def plan_over(task: Scenarios, model: Model, engine: Ipopt) -> tuple[Plan, list[float]]:
    """The plan, in which later bids, outputs and prices are means, and each scenario's profit."""
    situation, ready = task.problem, prepared(model)
    start = searched(situation, last_bids(situation))
    cases = [_case(task, outlook, start) for outlook in task.scenarios]
    expected = [case.profit for case in cases]
    outcomes, earned, binding = [], [], {}

    def read(n: int) -> None:
        outcomes.append(ready.solution(cases[n].situation))
        earned.append(model.total_profit.value)
        binding.update({limit[:2]: limit for limit in binding_limits(model, engine)})

    copies = Copies(len(cases), model.shared, lambda n: _load(model, cases[n], expected), read)
    status = engine.solve(model, copies=copies)
    bids, output, price = (np.mean(arrays, axis=0) for arrays in zip(*outcomes, strict=True))
    if hasattr(model, "line"):
        bids[0] = 1 / ready.arrays.read("line", situation.last.bids.shape)[situation.own]
    return Plan(situation, status, bids, output, price, tuple(binding.values())), earned


def _case(task: Scenarios, outlook: Outlook, bids: np.ndarray) -> _Case:
    own, actual, forecast = task.problem.own, outlook.rounds[0].wind, task.outlook.rounds[0].wind
    wind = actual.copy()
    wind[own] = forecast[own]
    rounds = (replace(outlook.rounds[0], wind=wind), *outlook.rounds[1:])
    situation = replace(task.problem, outlook=replace(outlook, rounds=rounds))
    profit = profits(situation, bids).sum()
    return _Case(task, situation, actual - forecast, situation.simulate(bids), profit)


def _load(model: Model, case: _Case, expected: list[float]) -> None:
    ready, threshold = prepared(model), np.quantile(expected, case.of.risk.tail)
    ready.load(case.situation)
    ready.start(case.path)
    risk = {
        "centre": lambda case: np.mean(expected),
        "threshold": lambda case: threshold,
        "short": lambda case: max(threshold - case.profit, 0.0),
    }
    ready.arrays.write(_NUMBERS | risk, case)
