"""One scenario of wind and demand, in either game. A solve takes a copy for each scenario.

The copies share the variables in `m.shared`, and the solver maximises the mean of their objectives.
"""

import pyomo.environ as pyo

from ...data.algebra import clip, maximum
from ...data.markets.risk import Risk
from ...data.periods.outlook import Outlook
from ...solvers.pyomo_types import Expression, Model, Row
from .blocks import limits, plant, subset, term
from .cvar import cvar_goal, shortfall
from .rules import FLATTEST, STEEPEST


def add_shared_quantity(m: Model) -> None:
    """In Cournot competition, the first round's output is the same in every scenario."""
    wind = (m.curtailed[0, u, t] for u in m.units if u in m.curtailing for t in m.periods)
    m.shared = [*(m.thermal[0, u, t] for u in m.units for t in m.periods), *wind]


def add_shared_line(m: Model) -> None:
    """With supply functions, the first round's line is. The firm is dispatched like a rival."""
    m.line = pyo.Var(m.units, m.periods, doc="1 / slope of the first round's bid")
    m.shared = list(m.line.values())
    for (u, t), line in m.line.items():
        cost = m.quadratic_cost[0, u, t]
        line.bounds = 1 / (STEEPEST * m.slope[0, t]), 1 / (FLATTEST * cost)

    @m.Constraint(m.units, m.periods, doc="the firm is on its line, or at a limit")
    def own_dispatch(m: Model, u: str, t: int) -> Row:
        on_line = m.line[u, t] * (m.price[0, t] - m.linear_cost[0, u, t])
        return m.thermal[0, u, t] == clip(on_line, *limits(m, 0, u, t))

    # That dispatch keeps to the firm's limits, and stating them twice would hinder the solver.
    for u, t in m.line:
        m.thermal[0, u, t].bounds = None, None
        for rows in (m.offer, m.ramp_up, m.ramp_down) if u in m.ramped else (m.offer,):
            rows[0, u, t].deactivate()


def add_wind_error(m: Model, outlook: Outlook, settled_as_imbalance: bool) -> None:
    """In the first round the firm sells its forecast, and the scenario's wind differs from it."""
    windy = [p.name for p in outlook.producers if p.wind is not None and p.name in m.units]
    m.windy_units = subset(m, windy, "the firm's units with wind")
    m.wind_error = pyo.Param(m.windy_units, m.periods, mutable=True, doc="actual less forecast")
    if settled_as_imbalance:
        _add_imbalance(m)
    else:
        _add_cover(m, outlook)


def _add_imbalance(m: Model) -> None:
    m.imbalance_premium = pyo.Param(m.windy_units, m.periods, mutable=True, doc="per hour")

    @m.Expression(m.windy_units, m.periods, doc="what the error earns per hour")
    def error_profit(m: Model, u: str, t: int) -> Expression:
        return m.price[0, t] * m.wind_error[u, t] + m.imbalance_premium[u, t]


def _add_cover(m: Model, outlook: Outlook) -> None:
    """As choices, covering and buying need no kinks. Buying is never priced below covering."""
    m.produced = pyo.Var(m.windy_units, m.periods, doc="thermal output, once the wind is known")
    m.bought = pyo.Var(m.windy_units, m.periods, doc="what the plant cannot cover")
    for u, t in m.produced:
        m.produced[u, t].bounds = m.min_output[0, u, t], term(m, "max_output", 0, u, t, or_=None)
        m.bought[u, t].bounds = 0, None if u in m.capped else 0

    @m.Constraint(m.windy_units, m.periods, doc="the firm delivers what it sold")
    def cover(m: Model, u: str, t: int) -> Row:
        wind = m.wind[0, u, t] + m.wind_error[u, t]
        return m.produced[u, t] + m.bought[u, t] + wind >= m.sales[0, u, t]

    @m.Expression(m.windy_units, m.periods, doc="what the error earns per hour")
    def error_profit(m: Model, u: str, t: int) -> Expression:
        unit = plant(m, outlook, 0, u, t)
        saved = unit.variable_cost(m.thermal[0, u, t]) - unit.variable_cost(m.produced[u, t])
        if u not in m.capped:
            return saved
        return saved - maximum(m.price[0, t], unit.marginal_cost(unit.max_output)) * m.bought[u, t]


def add_risk(m: Model, outlook: Outlook, risk: Risk) -> None:
    """The objective. As a variable, the total profit keeps the periods apart in the Hessian."""
    earned = m.total_profit.expr + outlook.rounds[0].hours * sum(m.error_profit.values())
    m.del_component(m.total_profit)
    m.total_profit = goal = pyo.Var(doc="in this scenario")
    m.total = pyo.Constraint(expr=earned - m.total_profit == 0, doc="wind error included")
    if risk.aversion and risk.objective == "mean-variance":
        m.centre = pyo.Var(doc="at the optimum, the mean profit")
        m.shared.append(m.centre)
        goal = m.total_profit - risk.aversion * (m.total_profit - m.centre) ** 2
    elif risk.aversion:
        m.threshold = pyo.Var(doc="at the optimum, the profit at which the worst tail begins")
        m.short = pyo.Var(within=pyo.NonNegativeReals, doc="of that threshold")
        m.shared.append(m.threshold)
        tail = m.short, m.threshold, m.total_profit
        m.shortfall = pyo.Constraint(expr=shortfall(*tail), doc="if any")
        goal = cvar_goal(risk, *tail)
    m.objective = pyo.Objective(expr=goal, sense=pyo.maximize, doc="its mean is maximised")
