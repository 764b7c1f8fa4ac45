"""The Cournot multi-step problem (Giabardo and Zugno, chapters 4 and 5).

The firm chooses its output in each round of the horizon. Each rival's output is the state: it
follows from the round before, by the rival's rule.
"""

import pyomo.environ as pyo

from ...data.algebra import clip
from ...data.periods.outlook import Outlook
from ...solvers.pyomo_types import Expression, Model, Row
from .blocks import (
    MarketBlocks,
    add_energy_budgets,
    add_profit,
    alias,
    limits,
    market_model,
    plant,
    subset,
    term,
)
from .rivals import add_rivals, position, residual, rule_of, sold_by_others
from .rules import Position, wind_held_back
from .situation import Situation


def cournot_model(situation: Situation, network: MarketBlocks | None = None) -> Model:
    m, market = market_model(situation), network or MarketBlocks(add_clearing, add_residual_demand)
    add_energy_budgets(m, situation.outlook, m.later)
    add_curtailment(m)
    market.add_clearing(m)
    market.add_residual_demand(m, situation.outlook)
    add_reactions(m, situation)
    add_profit(m, situation)
    return m


def add_curtailment(m: Model) -> None:
    m.curtailed = pyo.Var(m.steps, m.curtailing, m.periods, doc="wind that is held back")
    for (s, i, t), curtailed in m.curtailed.items():
        m.sales[s, i, t].expr -= curtailed
        if i in m.units:
            curtailed.bounds = 0, m.wind[s, i, t]


def add_clearing(m: Model) -> None:
    m.price = pyo.Var(m.steps, m.periods, doc="per MWh")

    @m.Expression(m.steps, m.periods, doc="MW sold by all")
    def supply(m: Model, s: int, t: int) -> Expression:
        return sum(m.sales[s, i, t] for i in m.producers)

    @m.Constraint(m.steps, m.periods, doc="buyers take what is offered")
    def demand(m: Model, s: int, t: int) -> Row:
        return m.price[s, t] == m.intercept[s, t] - m.slope[s, t] * m.supply[s, t]


def add_residual_demand(m: Model, outlook: Outlook) -> None:
    @m.Expression(m.later, m.rivals, m.periods, doc="price if j's plants sell nothing")
    def residual_intercept(m: Model, s: int, j: str, t: int) -> Expression:
        return m.intercept[s, t] - m.slope[s, t] * sold_by_others(m, outlook, s, j, t)

    @m.Expression(m.later, m.rivals, m.periods, doc="quantities do not respond to price")
    def residual_slope(m: Model, s: int, j: str, t: int) -> Expression:
        return m.slope[s, t]


def add_reactions(m: Model, situation: Situation) -> None:
    add_rivals(m, situation)
    m.curtailing_rivals = subset(m, [j for j in m.rivals if j in m.curtailing], "may spill wind")
    m.first_rival_thermal = pyo.Param(m.rivals, m.periods, mutable=True, doc="by its rule")
    m.first_rival_curtailed = pyo.Param(m.curtailing_rivals, m.periods, mutable=True, doc="MW")
    m.rival_thermal = alias(m.thermal, m.later * m.rivals * m.periods)
    # A network may refuse a part of what a rival offers.
    ran = {i: x - term(m, "thermal_cut", *i) for i, x in m.thermal.items()}
    net = {i: x - term(m, "curtailed", *i) - term(m, "wind_cut", *i) for i, x in ran.items()}

    def at(s: int, j: str, t: int) -> Position:
        return position(
            m,
            *(situation.outlook, s, j, t),
            residual=residual(m, situation.outlook, s, j, t, decided=net),
            last_bid=m.sales[s - 1, j, t],
            output=net[s - 1, j, t],
            marginal_cost=plant(m, situation.outlook, s, j, t).marginal_cost(ran[s - 1, j, t]),
        )

    @m.Constraint(m.rivals, m.periods, doc="known, as bids are made at the same time")
    def opening(m: Model, j: str, t: int) -> Row:
        return m.thermal[0, j, t] == m.first_rival_thermal[j, t]

    @m.Constraint(m.later, m.rivals, m.periods, doc="each rival follows its rule")
    def reaction(m: Model, s: int, j: str, t: int) -> Row:
        wanted = rule_of(m, situation, j).next_output(at(s, j, t)) - term(m, "restraint", s, j)
        return m.thermal[s, j, t] == clip(wanted, *limits(m, s, j, t))

    @m.Constraint(m.steps, m.curtailing_rivals, m.periods, doc="and so does its wind")
    def rival_curtailment(m: Model, s: int, j: str, t: int) -> Row:
        if s == 0:
            return m.curtailed[s, j, t] == m.first_rival_curtailed[j, t]
        return m.curtailed[s, j, t] == wind_held_back(rule_of(m, situation, j), at(s, j, t))
