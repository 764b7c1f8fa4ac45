"""The multi-horizon problem with linear supply functions (Giabardo and Zugno, chapters 7 and 8).

A bid is the slope in price = linear_cost + slope * thermal. Each rival's slope is the state: it
follows from the round before, by the rival's rule. The firm chooses its output, and its own slope
is (price - linear_cost) / output. That makes its limits ordinary bounds, with shadow prices.
"""

import pyomo.environ as pyo

from ...clearing.pool import free_to_move, spilled
from ...data.algebra import clip, maximum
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
    price_at,
    term,
)
from .rivals import add_rivals, firm_of, position, residual, rule_of, sold_by_others
from .rules import FLATTEST, output_on_line, slope_of_demand_left
from .situation import Situation


def supply_function_model(situation: Situation, network: MarketBlocks | None = None) -> Model:
    m, outlook = market_model(situation), situation.outlook
    market = network or MarketBlocks(add_clearing, add_residual_demand)
    m.rival_slope = pyo.Var(m.steps, m.rivals, m.periods, doc="a rival's bid: price per MW")
    m.rival_thermal = alias(m.thermal, m.steps * m.rivals * m.periods)
    add_rivals(m, situation)
    add_energy_budgets(m, outlook, m.steps)
    market.add_clearing(m)
    add_own_offer(m)
    add_responsiveness(m)
    market.add_residual_demand(m, outlook)
    add_reactions(m, situation)
    add_profit(m, situation)
    return m


def add_curtailment(m: Model) -> None:
    @m.Expression(m.steps, m.curtailing, m.periods, doc="wind gives way at a price of zero")
    def curtailed(m: Model, s: int, i: str, t: int) -> Expression:
        offered = sum(m.thermal[s, k, t] + m.wind[s, k, t] for k in m.producers)
        glut = offered - m.intercept[s, t] / m.slope[s, t]
        return m.wind[s, i, t] * spilled(glut, sum(m.wind[s, k, t] for k in m.curtailing))

    for index, curtailed in m.curtailed.items():
        m.sales[index].expr -= curtailed


def add_clearing(m: Model) -> None:
    m.price = pyo.Var(m.steps, m.periods, doc="per MWh")
    add_curtailment(m)

    @m.Constraint(m.steps, m.rivals, m.periods, doc="each rival is on its line, or at a limit")
    def dispatch(m: Model, s: int, j: str, t: int) -> Row:
        markup = m.price[s, t] - m.linear_cost[s, j, t] - term(m, "restraint", s, j)
        return m.thermal[s, j, t] == clip(markup / m.rival_slope[s, j, t], *limits(m, s, j, t))

    @m.Expression(m.steps, m.periods, doc="MW sold by all")
    def supply(m: Model, s: int, t: int) -> Expression:
        return sum(m.sales[s, i, t] for i in m.producers)

    @m.Constraint(m.steps, m.periods, doc="buyers take what is produced")
    def balance(m: Model, s: int, t: int) -> Row:
        return m.supply[s, t] == (m.intercept[s, t] - m.price[s, t]) / m.slope[s, t]


def add_own_offer(m: Model) -> None:
    @m.Constraint(m.steps, m.units, m.periods, doc="a rising line sells no more than this")
    def offer(m: Model, s: int, u: str, t: int) -> Row:
        flattest = FLATTEST * m.quadratic_cost[s, u, t]
        on_line = (price_at(m, s, u, t) - m.linear_cost[s, u, t]) / flattest
        room = 3e-5 * m.margin[s, u, t]  # leaves an interior where the unit is held at its floor
        return m.thermal[s, u, t] <= maximum(on_line, limits(m, s, u, t)[0]) + room


def add_responsiveness(m: Model) -> None:
    m.earlier = pyo.RangeSet(0, len(m.later) - 1 if m.rivals else -1, doc="rounds that rivals see")
    m.responsiveness = pyo.Var(m.earlier, m.producers, m.periods, doc="MW added per unit of price")

    @m.Constraint(m.earlier, m.producers, m.periods, doc="1 / slope, fading to none at a limit")
    def response(m: Model, s: int, i: str, t: int) -> Row:
        x, margin = m.thermal[s, i, t], m.margin[s, i, t]
        free = free_to_move(x, *limits(m, s, i, t), margin)
        if i in m.rivals:
            return m.responsiveness[s, i, t] == free / m.rival_slope[s, i, t]
        markup = price_at(m, s, i, t) - m.linear_cost[s, i, t]
        hair = 0.005 * m.quadratic_cost[s, i, t] * margin  # so that no markup is nil
        return m.responsiveness[s, i, t] == free * x / pyo.sqrt(markup**2 + hair**2)


def add_residual_demand(m: Model, outlook: Outlook) -> None:
    @m.Expression(m.earlier, m.periods, doc="of all producers")
    def total_responsiveness(m: Model, s: int, t: int) -> Expression:
        return sum(m.responsiveness[s, i, t] for i in m.producers)

    @m.Expression(m.later, m.rivals, m.periods, doc="of the demand left by the others' last bids")
    def residual_slope(m: Model, s: int, j: str, t: int) -> Expression:
        own = sum(m.responsiveness[s - 1, i, t] for i in firm_of(m, outlook, j))
        return slope_of_demand_left(m.slope[s, t], m.total_responsiveness[s - 1, t] - own)

    @m.Expression(m.later, m.rivals, m.periods, doc="price if j's plants sell nothing")
    def residual_intercept(m: Model, s: int, j: str, t: int) -> Expression:
        price = m.price[s - 1, t]
        left = (m.intercept[s, t] - price) / m.slope[s, t] - sold_by_others(m, outlook, s, j, t)
        return price + m.residual_slope[s, j, t] * left


def add_reactions(m: Model, situation: Situation) -> None:
    outlook = situation.outlook
    m.first_rival_slope = pyo.Param(m.rivals, m.periods, mutable=True, doc="by its rule")

    @m.Constraint(m.rivals, m.periods, doc="known, as bids are made at the same time")
    def opening(m: Model, j: str, t: int) -> Row:
        return m.rival_slope[0, j, t] == m.first_rival_slope[j, t]

    @m.Expression(m.later, m.rivals, m.periods, doc="if the rival repeats its last bid")
    def expected_output(m: Model, s: int, j: str, t: int) -> Expression:
        seen = residual(m, outlook, s, j, t, decided=m.thermal)
        return output_on_line(plant(m, outlook, s, j, t), m.rival_slope[s - 1, j, t], seen)

    @m.Constraint(m.later, m.rivals, m.periods, doc="each rival follows its rule")
    def reaction(m: Model, s: int, j: str, t: int) -> Row:
        at = position(
            m,
            *(outlook, s, j, t),
            residual=residual(m, outlook, s, j, t, decided=m.thermal),
            last_bid=m.rival_slope[s - 1, j, t],
            output=m.expected_output[s, j, t],
            marginal_cost=plant(m, outlook, s, j, t).marginal_cost(m.expected_output[s, j, t]),
        )
        return m.rival_slope[s, j, t] == rule_of(m, situation, j).next_slope(at)
