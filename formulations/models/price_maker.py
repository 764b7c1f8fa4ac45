"""The price-maker on a case: the firm chooses its output, and the market clears around it.

Indices are s for the only step, u for a unit of the firm and t for the period. Power is in MW.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from ...clearing.network.case_auction import first_prices
from ...clearing.network.held_clearing import clearing_around
from ...clearing.pool import Competition
from ...data.grid import Case, Offer
from ...data.grid.fields import by_period
from ...solvers.pyomo_types import Expression, Model, Row
from .blocks import add_plants, add_ramps, price_at, subset
from .optimality import add_buses, add_clearing
from .rules import FLATTEST


def price_maker_model(
    case: Case, units: Sequence[Offer], competition: Competition, lines: Sequence[str] | None
) -> Model:
    """With the limits of `lines`, or of all lines. `plant_parameters` gives its numbers."""
    own = {unit.name: unit for unit in units}
    m = pyo.ConcreteModel(f"price-maker {', '.join(own)}")
    m.steps = pyo.RangeSet(0, 0, doc="one clearing")
    m.periods = pyo.RangeSet(0, len(case.periods) - 1, doc="of the case")
    m.producers = pyo.Set(initialize=list(own), doc="only the firm's: the others are in `clearing`")
    m.units = subset(m, list(own), "the firm's own")
    add_plants(m, [u for u in own if np.isfinite(own[u].capacity).any()])
    add_ramps(m, [u for u in own if math.isfinite(own[u].ramp)])
    for u in m.ramped:
        if own[u].initial_output is None:
            m.ramp_up[0, u, 0].deactivate()
            m.ramp_down[0, u, 0].deactivate()
    add_costs(m, own)
    add_buses(m, case)
    outputs = {u: list(m.thermal[0, u, :]) for u in m.units}
    add_clearing(m, [clearing_around(case, outputs, lines)], own)
    if competition == "supply-function":
        add_rising_offers(m)

    @m.Expression(m.steps, m.periods, doc="the firm's")
    def profit(m: Model, s: int, t: int) -> Expression:
        return m.payment[s, t] - case.period_hours * sum(m.cost[s, u, t] for u in m.units)

    m.total_profit = pyo.Objective(expr=sum(m.profit.values()), sense=pyo.maximize, doc="money")
    return m


def add_costs(m: Model, own: dict[str, Offer]) -> None:
    """`linear_cost` has the first step's price in it, and each later step adds its rise."""
    rises = {
        (u, end): next_price - price
        for u in own
        for (end, price), (_, next_price) in pairwise(own[u].steps)
    }
    m.step_ends = pyo.Set(initialize=list(rises), dimen=2, doc="unit, and MW where its cost rises")
    m.rise = pyo.Param(m.step_ends, initialize=rises, doc="per MWh")
    m.beyond_step = pyo.Var(m.steps, m.step_ends, m.periods, within=pyo.NonNegativeReals, doc="MW")

    @m.Constraint(m.steps, m.step_ends, m.periods, doc="the output beyond the end of a step")
    def step_start(m: Model, s: int, u: str, end: float, t: int) -> Row:
        return m.beyond_step[s, u, end, t] >= m.thermal[s, u, t] - end

    @m.Expression(m.steps, m.units, m.periods, doc="per hour")
    def cost(m: Model, s: int, u: str, t: int) -> Expression:
        x, ends = m.thermal[s, u, t], [end for end, _ in own[u].steps[:-1]]
        stepped = sum(m.rise[u, end] * (m.beyond_step[s, u, end, t] + min(end, 0)) for end in ends)
        smooth = m.linear_cost[s, u, t] * x + m.quadratic_cost[s, u, t] * x**2 / 2
        return own[u].fixed_cost + smooth + stepped


def add_rising_offers(m: Model) -> None:
    """A ramp limit can hold a unit above its floor at any price, so such units are left out."""
    m.unramped = subset(m, [u for u in m.units if u not in m.ramped], "those without a ramp")

    @m.Constraint(m.steps, m.unramped, m.periods, doc="below its flattest line, it sells its floor")
    def offer(m: Model, s: int, u: str, t: int) -> Row:
        x = m.thermal[s, u, t]
        flattest = m.linear_cost[s, u, t] + FLATTEST * m.quadratic_cost[s, u, t] * x
        return (x - m.min_output[s, u, t]) * (flattest - price_at(m, s, u, t)) <= m.relaxation


def plant_parameters(case: Case, units: Sequence[Offer]) -> dict[str, np.ndarray]:
    """The value of each parameter of the firm's plants, by its name."""

    def of_units(field: str) -> np.ndarray:
        return by_period(units, field, len(case.periods)).T[None]

    return {
        "linear_cost": first_prices(case, units)[None],
        "quadratic_cost": of_units("quadratic_cost"),
        "min_output": of_units("min_output"),
        "max_output": of_units("capacity"),
        "reach": of_units("ramp") * case.period_hours,
        "before_midnight": np.array([unit.initial_output or 0.0 for unit in units]),
    }
