"""The blocks that every planner's model shares. A market without a feature has none of its terms.

Indices are s for the step of the horizon, i for any producer, u for a unit of the firm, j for a
rival and t for the period of the day. Power is in MW. `inputs.py` gives the parameters' values.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import pyomo.environ as pyo

from ...clearing.plant import ramp_window
from ...clearing.settlement import hourly_profit
from ...data.algebra import is_unlimited, minimum
from ...data.periods.outlook import Outlook
from ...data.plants.producer import Producer
from ...solvers.pyomo_types import Expression, Model, Row
from .situation import Situation


class MarketBlocks(NamedTuple):
    """The blocks of a game that a network replaces."""

    add_clearing: Callable[[Model], None]
    """It declares `price`."""
    add_residual_demand: Callable[[Model, Outlook], None]
    """It declares `residual_intercept` and `residual_slope`."""


def market_model(situation: Situation) -> Model:
    """The sets and the demand line, with all the blocks that do not depend on the kind of bid."""
    outlook = situation.outlook
    names, horizon = [plant.name for plant in outlook.producers], len(outlook.rounds)
    m = pyo.ConcreteModel(f"{situation.game.name} plan of {situation.producer}")
    m.steps = pyo.RangeSet(0, horizon - 1, doc="rounds of the horizon")
    m.later = pyo.RangeSet(1, horizon - 1, doc="rounds in which rivals react to the plan")
    m.periods = pyo.RangeSet(0, len(outlook.times) - 1, doc="periods of a day")
    m.producers = pyo.Set(initialize=names, doc="all plants")
    m.units = subset(m, [names[i] for i in situation.own], "the firm's own")
    m.rivals = subset(m, [names[j] for j in situation.rivals], "of other firms")
    m.intercept = pyo.Param(m.steps, m.periods, mutable=True, doc="price at no load")
    m.slope = pyo.Param(m.steps, m.periods, mutable=True, doc="fall in price per MW of load")
    plants = [plant for now in outlook.rounds for plant in now.producers]
    limited = {plant.name for plant in plants if not is_unlimited(plant.max_output)}
    add_plants(m, capped=[i for i in names if i in limited])
    add_wind(m, outlook)
    add_contracts(m, outlook)
    add_ramps(m, ramped=[plant.name for plant in outlook.producers if plant.ramp is not None])
    return m


def add_plants(m: Model, capped: list[str]) -> None:
    m.capped = subset(m, capped, "those with a max_output")
    m.linear_cost = pyo.Param(m.steps, m.producers, m.periods, mutable=True, doc="b, per MWh")
    m.quadratic_cost = pyo.Param(m.steps, m.producers, m.periods, mutable=True, doc="c, per MW²")
    m.min_output = pyo.Param(m.steps, m.producers, m.periods, mutable=True, doc="must-run MW")
    m.max_output = pyo.Param(m.steps, m.capped, m.periods, mutable=True, doc="capacity in MW")

    m.thermal = pyo.Var(m.steps, m.producers, m.periods, doc="output of the plant, without wind")
    for s, u, t in m.steps * m.units * m.periods:
        m.thermal[s, u, t].bounds = m.min_output[s, u, t], term(m, "max_output", s, u, t, or_=None)

    @m.Expression(m.steps, m.producers, m.periods, doc="MW sold")
    def sales(m: Model, s: int, i: str, t: int) -> Expression:
        return m.thermal[s, i, t]

    # The names by which users' blocks know the firm's own output.
    m.unit_output = alias(m.thermal, m.steps * m.units * m.periods)
    if len(m.units) == 1:
        m.output = pyo.Reference(m.thermal[:, m.units.first(), :])
        return

    @m.Expression(m.steps, m.periods, doc="the firm's thermal output")
    def output(m: Model, s: int, t: int) -> Expression:
        return sum(m.thermal[s, u, t] for u in m.units)


def add_wind(m: Model, outlook: Outlook) -> None:
    if any(plant.wind is not None for plant in outlook.producers):
        m.wind = pyo.Param(m.steps, m.producers, m.periods, mutable=True, doc="as forecast")
        for index, sales in m.sales.items():
            sales.expr += m.wind[index]
    curtailing = [p.name for p in outlook.producers if p.curtail and p.wind is not None]
    m.curtailing = subset(m, curtailing, "may spill wind")


def add_contracts(m: Model, outlook: Outlook) -> None:
    if contracted := [plant.name for plant in outlook.producers if plant.contract is not None]:
        m.contracted = subset(m, contracted, "those with a forward contract")
        m.contract = pyo.Param(m.steps, m.contracted, m.periods, mutable=True, doc="sold forward")
        m.contract_price = pyo.Param(m.steps, m.contracted, m.periods, mutable=True, doc="per MWh")


def add_ramps(m: Model, ramped: list[str]) -> None:
    """Output moves by at most `reach` from one period to the next, across midnight too."""
    m.ramped = subset(m, ramped, "those with a ramp limit")
    if not m.ramped:
        return
    m.ramped_units = subset(m, [u for u in m.units if u in m.ramped], "the firm's among them")
    m.before_midnight = pyo.Param(m.ramped, mutable=True, doc="output before the first period")
    m.reach = pyo.Param(m.steps, m.ramped, m.periods, mutable=True, doc="most change in a period")

    @m.Expression(m.steps, m.ramped, m.periods, doc="output a period earlier")
    def previous(m: Model, s: int, i: str, t: int) -> Expression:
        if t > 0:
            return m.thermal[s, i, t - 1]
        return m.thermal[s - 1, i, m.periods.last()] if s > 0 else m.before_midnight[i]

    @m.Constraint(m.steps, m.ramped_units, m.periods, doc="limit on a rise")
    def ramp_up(m: Model, s: int, u: str, t: int) -> Row:
        return m.thermal[s, u, t] - m.previous[s, u, t] <= m.reach[s, u, t]

    @m.Constraint(m.steps, m.ramped_units, m.periods, doc="limit on a fall")
    def ramp_down(m: Model, s: int, u: str, t: int) -> Row:
        return m.previous[s, u, t] - m.thermal[s, u, t] <= m.reach[s, u, t]

    @m.Expression(m.steps, m.ramped, m.periods, doc="lowest output within reach")
    def least(m: Model, s: int, i: str, t: int) -> Expression:
        return ramp_window(*_plant_limits(m, s, i, t), m.previous[s, i, t], m.reach[s, i, t])[0]

    @m.Expression(m.steps, m.ramped, m.periods, doc="highest output within reach")
    def most(m: Model, s: int, i: str, t: int) -> Expression:
        return ramp_window(*_plant_limits(m, s, i, t), m.previous[s, i, t], m.reach[s, i, t])[1]


def add_energy_budgets(m: Model, outlook: Outlook, rivals_steps: pyo.Set) -> None:
    """A day's energy is within the budget. A rival keeps to its own by a `restraint` on its bid."""
    budgets = {p.name: p.energy_budget for p in outlook.producers if p.energy_budget is not None}
    if not budgets:
        return
    hours = outlook.rounds[0].hours
    m.budgeted = subset(m, list(budgets), "those with an energy budget")
    m.budget = pyo.Param(m.budgeted, mutable=True, initialize=budgets, doc="MWh a day")
    m.budgeted_units = subset(m, [u for u in m.units if u in budgets], "the firm's among them")
    m.budgeted_rivals = subset(m, [j for j in m.rivals if j in budgets], "the others")
    m.restraint = pyo.Var(rivals_steps, m.budgeted_rivals, doc="a cut in MW, or a water value")

    @m.Constraint(m.steps, m.budgeted_units, doc="limit on a day's energy")
    def energy_budget(m: Model, s: int, u: str) -> Row:
        return hours * sum(m.thermal[s, u, t] for t in m.periods) <= m.budget[u]

    @m.Constraint(rivals_steps, m.budgeted_rivals, doc="no restraint until the budget is used up")
    def rival_budget(m: Model, s: int, j: str) -> Row:
        unused = m.budget[j] - hours * sum(m.thermal[s, j, t] for t in m.periods)
        return minimum(m.restraint[s, j], unused / 24) == 0


def add_profit(m: Model, situation: Situation) -> None:
    outlook, paid_for = situation.outlook, m.sales if situation.wind_revenue else m.thermal
    hours = outlook.rounds[0].hours

    @m.Expression(m.steps, m.periods, doc="the firm's, from the auction")
    def revenue(m: Model, s: int, t: int) -> Expression:
        return hours * sum(price_at(m, s, u, t) * paid_for[s, u, t] for u in m.units)

    @m.Expression(m.steps, m.periods, doc="the firm's, contracts included")
    def profit(m: Model, s: int, t: int) -> Expression:
        return m.revenue[s, t] + hours * sum(
            hourly_profit(
                plant(m, outlook, s, u, t),
                price_at(m, s, u, t),
                0,  # its sales are in `revenue`
                m.thermal[s, u, t],
                term(m, "contract", s, u, t),
                term(m, "contract_price", s, u, t),
            )
            for u in m.units
        )

    m.total_profit = pyo.Objective(expr=sum(m.profit.values()), sense=pyo.maximize, doc="in all")

    @m.Expression(m.steps, m.periods, doc="the firm's sales")
    def sold(m: Model, s: int, t: int) -> Expression:
        return sum(m.sales[s, u, t] for u in m.units)


# What the blocks read from each other.


def plant(m: Model, outlook: Outlook, s: int, i: str, t: int) -> Producer:
    """Producer i, with the model's parameters for its costs and limits."""
    low, high = _plant_limits(m, s, i, t)
    costs = {"linear_cost": m.linear_cost[s, i, t], "quadratic_cost": m.quadratic_cost[s, i, t]}
    producer = outlook.producers[m.producers.ord(i) - 1]
    return producer.model_copy(update=costs | {"min_output": low, "max_output": high})


def limits(m: Model, s: int, i: str, t: int) -> tuple[Expression, Expression]:
    """The least and the most thermal output, given any ramp limit."""
    return (m.least[s, i, t], m.most[s, i, t]) if i in m.ramped else _plant_limits(m, s, i, t)


def price_at(m: Model, s: int, i: str, t: int) -> Expression:
    """What producer i is paid: on a network, the price at its bus."""
    return m.price[s, t] if m.price.dim() == 2 else m.price[s, m.bus[i], t]


def term(m: Model, name: str, *index: int | str, or_: float | None = 0) -> Expression:
    """A term of a feature that the market, or this producer, may lack."""
    component = m.component(name)
    return component[index] if component is not None and index in component.index_set() else or_


def subset(m: Model, names: list[str], doc: str) -> pyo.Set:
    return pyo.Set(within=m.producers, initialize=names, doc=doc)


def alias(variable: pyo.Var, indices: pyo.Set) -> pyo.Var:
    """Another name for a part of a variable."""
    return pyo.Reference({index: variable[index] for index in indices}, ctype=pyo.Var)


def _plant_limits(m: Model, s: int, i: str, t: int) -> tuple[Expression, Expression]:
    return m.min_output[s, i, t], m.max_output[s, i, t] if i in m.capped else math.inf
