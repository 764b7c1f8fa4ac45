"""Plan over scenarios: a copy of one scenario's model for each, solved as one program."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...clearing.settlement import imbalance_premium, real_time_premium
from ...data.algebra import Values
from ...data.errors import InputError
from ...data.markets.imbalance import Imbalance
from ...data.markets.risk import Risk
from ...data.periods.outlook import Outlook
from ...solvers.bridge.copies import Copies
from ...solvers.ipopt import Ipopt
from ...solvers.pyomo_types import Model
from ..models.scenario import add_risk, add_shared_line, add_shared_quantity, add_wind_error
from ..models.situation import Simulation, Situation, last_bids, start_of_ramps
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


def scenario_model(task: Scenarios) -> Model:
    """The model of the first scenario."""
    outlook, quantities = task.outlook, task.problem.game.name == "cournot"
    model = pool_model(
        task.problem,
        add_shared_quantity if quantities else add_shared_line,
        partial(add_wind_error, outlook=outlook, settled_as_imbalance=task.imbalance is not None),
        partial(add_risk, outlook=outlook, risk=task.risk),
    )
    if not isinstance(model.shared, list):
        raise InputError("`shared` lists what the scenarios share; use another name", "constraints")
    model.name = f"one scenario of {task.producer}'s {task.problem.game.name} plan"
    start = Simulation(_situation_in(task, 0), last_bids(task.problem))
    _load(model, task, 0, start, [start.profit.sum()])
    return model


def fix_first_bid(task: Scenarios, model: Model, bids: np.ndarray) -> None:
    """Hold the first round's bids, shaped (unit, period), in the model of a task without risk."""
    situation, now = task.problem, task.outlook.rounds[0]
    if situation.game.name == "cournot":
        table = situation.opening.copy()
        table[situation.own] = bids
        first = situation.game.clear(now, table, start_of_ramps(situation))
        curtailing = [i for i in situation.own if now.producers[i].name in model.curtailing]
        values = np.vstack([first.thermal[situation.own], first.curtailed[curtailing]])
    else:
        values = 1 / bids
    for variable, value in zip(model.shared, values.flat, strict=True):
        variable.fix(float(value), skip_validation=True)


def plan_over(task: Scenarios, model: Model, engine: Ipopt) -> tuple[Plan, list[float]]:
    """The plan, in which later bids, outputs and prices are means, and each scenario's profit."""
    situation, ready = task.problem, prepared(model)
    bids = searched(situation, last_bids(situation))
    starts = [Simulation(_situation_in(task, n), bids) for n in range(len(task.scenarios))]
    expected = [start.profit.sum() for start in starts]
    outcomes, earned, binding = [], [], {}

    def read(n: int) -> None:
        outcomes.append(ready.solution(starts[n].situation))
        earned.append(ready.arrays.read("total_profit", ()).item())
        binding.update({limit[:2]: limit for limit in ready.binding(engine)})

    def load(n: int) -> None:
        _load(model, task, n, starts[n], expected)

    status = engine.solve(model, copies=Copies(len(starts), model.shared, load, read))
    bids, output, price = (np.mean(arrays, axis=0) for arrays in zip(*outcomes, strict=True))
    if situation.game.name == "supply-function":
        bids[0] = 1 / ready.arrays.read("line", situation.last.bids.shape)[situation.own]
    return Plan(situation, status, bids, output, price, tuple(binding.values())), earned


def _situation_in(task: Scenarios, n: int) -> Situation:
    """Scenario n, but for the firm's own wind in the first round, which it sells as forecast."""
    outlook, own = task.scenarios[n], task.problem.own
    wind = outlook.rounds[0].wind.copy()
    wind[own] = task.outlook.rounds[0].wind[own]
    rounds = (replace(outlook.rounds[0], wind=wind), *outlook.rounds[1:])
    return replace(task.problem, outlook=replace(outlook, rounds=rounds))


def _load(model: Model, task: Scenarios, n: int, start: Simulation, profits: list[float]) -> None:
    """Put in scenario n's numbers and its start. `profits` are those of all scenarios' starts."""
    ready, now, first = prepared(model), start.situation.outlook.rounds[0], start.rounds[0]
    ready.load(start.situation)
    ready.start(start.path)
    errors = task.scenarios[n].rounds[0].wind - task.outlook.rounds[0].wind
    needed = first.thermal - first.curtailed - errors  # to cover the wind's error
    threshold = np.quantile(profits, task.risk.tail)
    numbers = {
        "wind_error": errors,
        "produced": needed.clip(now.column("min_output"), now.column("max_output")),
        "bought": np.maximum(needed - now.column("max_output"), 0.0),
        "total_profit": profits[n],
        "centre": np.mean(profits),
        "threshold": threshold,
        "short": max(threshold - profits[n], 0.0),
    }
    if task.problem.game.name == "supply-function":
        numbers["line"] = 1 / first.bids
    if task.imbalance is not None:
        premium = real_time_premium(task.imbalance, task.premium, errors)
        numbers["imbalance_premium"] = imbalance_premium(task.imbalance, premium, errors)
    ready.arrays.assign(numbers)
