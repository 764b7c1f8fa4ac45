"""The price-maker's model on a case: its output, and the clearing of the rest around it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import le
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from ..draft import Draft
from .optimality import Clearing, Solution, add_relaxation, add_rising_offer, times

if TYPE_CHECKING:
    from .case_problem import CaseProblem


class _Start(NamedTuple):
    output: np.ndarray
    solution: Solution


@dataclass(frozen=True)
class CaseParts:
    """Arrays are shaped (unit, period)."""

    draft: Draft
    rest: Clearing
    """The clearing with the firm's columns held."""
    columns: np.ndarray
    output: np.ndarray
    price: np.ndarray

    def start(self, output: np.ndarray) -> None:
        self.draft.start(_Start(output, self.rest.holding(self.columns, output).solve()))


def case_model(problem: "CaseProblem", lines: Sequence[str] | None) -> Any:
    case, sizes = problem.case, problem.sizes
    model = pyo.ConcreteModel(f"price-maker {', '.join(problem.names)}")
    draft = Draft(model, problem)
    grid = [draft.set("steps", [0]), draft.set("periods", range(len(case.periods)))]
    output = _add_output(draft, problem)
    market = _holding_must_run(Clearing.of(case, lines), problem)
    columns = np.array([market.columns["output", name] for name in problem.names])
    around = _add_plant(draft, problem, market, columns, output)
    own = around.held & ~market.held

    add_relaxation(model)
    model.clearing = pyo.Block()
    solution = around.add_conditions(draft.within(model.clearing), sizes, lambda at: at.solution)
    by_bus = [model.steps, draft.set("buses", case.network.buses), model.periods]
    prices = draft.expression("price", by_bus, around.prices(solution))[0]
    price = prices[case.network.locate(problem.own)]
    if problem.competition == "supply-function":
        _add_offers(draft, problem, output, price)

    cost = _cost(problem, around, own)
    draft.expression("profit", grid, (case.period_hours * price * output).sum(axis=0) - cost)
    revenue = around.payment(solution, own)
    model.profit_by_duality = pyo.Expression(expr=revenue - pyo.quicksum(cost))
    draft.maximise("total_profit", model.profit_by_duality, sizes.profit)
    model.parts = CaseParts(draft, market.holding(own, 0.0), columns, output, price)
    return model


def _add_output(draft: Draft, problem: "CaseProblem") -> np.ndarray:
    model, size = draft.block, problem.sizes.quantity
    grid, units = [model.steps, model.periods], draft.set("units", problem.names)
    if len(units) == 1:
        return draft.variable("output", grid, size, lambda start: start.output)
    by_unit = [model.steps, units, model.periods]
    output = draft.variable("unit_output", by_unit, size, lambda start: start.output)[0]
    draft.expression("output", grid, output.sum(axis=0))
    return output


def _holding_must_run(market: Clearing, problem: "CaseProblem") -> Clearing:
    """Offers of others that have no room to move are constants."""
    for offer in problem.case.offers:
        least = np.broadcast_to(offer.min_output, len(problem.case.periods))
        if offer.name not in problem.names and not offer.steps and np.all(least == offer.capacity):
            market = market.holding(market.columns["output", offer.name], least)
    return market


def _add_plant(
    draft: Draft, problem: "CaseProblem", market: Clearing, columns: np.ndarray, output: np.ndarray
) -> Clearing:
    """The clearing's rows for the firm's offers become its limits, and their columns are held.

    Beside the output, a stepped cost has a column, with rows of its own, for the MW beyond a step.
    """
    G, h, size = market.form.G, market.form.h, problem.sizes.quantity
    around = market.holding(columns, output)
    on_output = abs(G) @ (around.held & ~market.held) > 0
    steps = (abs(G.T) @ on_output > 0) & ~around.held
    rows = on_output | (abs(G) @ steps > 0)

    def beyond_steps(start: _Start) -> np.ndarray:
        excess = np.maximum(G[rows] @ start.solution.x - h[rows], 0)
        return abs(G[rows].T)[steps] @ excess

    beyond = draft.variable("beyond_step", [range(steps.sum())], size, beyond_steps)
    around = around.holding(steps, beyond)
    limits: dict[str, dict[tuple[int, str, int], Any]] = {}
    for (name, period, unit), *sides in zip(
        market.form.inequalities[rows], times(G[rows], around.x), h[rows], strict=True
    ):
        limits.setdefault(name, {})[0, unit, problem.case.periods.get_loc(period)] = le(*sides)
    for name, cells in limits.items():
        draft.block.add_component(name, limit := pyo.Constraint(list(cells), rule=cells))
        draft.block.scaling_factor[limit] = 1 / size
    draft.structural |= {"step_start", "step_floor"}
    return around


def _cost(problem: "CaseProblem", around: Clearing, own: np.ndarray) -> np.ndarray:
    """In each period: the fixed costs, and the terms of the clearing's objective in `own`."""
    case, x = problem.case, around.x[own]
    fixed = case.period_hours * sum(unit.fixed_cost for unit in problem.own)
    cost = np.full(len(case.periods), fixed, object)
    when = case.periods.get_indexer(around.form.variables.get_level_values("period")[own])
    np.add.at(cost, when, around.q[own] * x + around.P[own] / 2 * x**2)
    return cost


def _add_offers(draft: Draft, problem: "CaseProblem", output: Any, price: Any) -> None:
    """A ramp limit can hold a unit above its floor at any price, so such units are left out."""
    free = [n for n, unit in enumerate(problem.own) if math.isinf(unit.ramp)]
    sets = [draft.block.steps, [problem.names[n] for n in free], draft.block.periods]
    markup = price - problem.first_price - problem.flattest * output
    add_rising_offer(draft, sets, problem.sizes, (output - problem.floor)[free], markup[free])
