"""The best rising curve as a model (Three Essays on Power System Economics, chapter 1).

The curve has one point for each shift k of demand. `solve` finds them without this model, which
is here to be read, extended and handed to other solvers.
"""

import numpy as np
import pyomo.environ as pyo
from scipy.interpolate import PPoly

from ...clearing.residual_market import Outcomes
from ...data.algebra import clip
from ...data.bid_curves.fit import taylor
from ...data.bid_curves.residual import revenue
from ...solvers.pyomo_types import Expression, Model, Row
from . import rising_curve


def supply_curve_model(outcomes: Outcomes, shifts: np.ndarray, weights: np.ndarray) -> Model:
    residual, cost = outcomes.residual, outcomes.cost
    floor, cap = residual.price_range
    m = pyo.ConcreteModel("best supply curve")
    m.shifts = pyo.RangeSet(0, len(shifts) - 1, doc="levels of demand, rising")
    m.shift = pyo.Param(m.shifts, initialize=dict(enumerate(shifts)), doc="MW more demand")
    m.weight = pyo.Param(m.shifts, initialize=dict(enumerate(weights)), doc="probability")
    m.contract = pyo.Param(initialize=outcomes.contract, mutable=True, doc="MW sold forward")

    m.price = pyo.Var(m.shifts, bounds=(floor, cap), doc="per MWh")
    m.quantity = pyo.Var(m.shifts, bounds=(cost.min_output, cost.max_output), doc="MW sold")
    m.short = pyo.Var(m.shifts, within=pyo.NonNegativeReals, doc="MW that buyers go without")
    m.surplus = pyo.Var(m.shifts, within=pyo.NonNegativeReals, doc="MW that nobody wants")
    for k, surplus in m.surplus.items():  # only must-run output is ever in surplus
        surplus.setub(max(cost.min_output - residual.quantity(floor) - shifts[k], 0))

    @m.Expression(m.shifts, doc="what rivals leave at that price: a cubic between their points")
    def residual_demand(m: Model, k: int) -> Expression:
        return _piecewise(residual.curve, m.price[k], floor, cap)

    @m.Expression(m.shifts, doc="per hour")
    def variable_cost(m: Model, k: int) -> Expression:
        return _piecewise(cost.variable, m.quantity[k], cost.min_output, cost.max_output)

    @m.Constraint(m.shifts, doc="the firm serves the residual demand")
    def balance(m: Model, k: int) -> Row:
        served = m.quantity[k] + m.short[k] - m.surplus[k]
        return rising_curve.balance(served, m.residual_demand[k], m.shift[k])

    @m.Constraint(m.shifts, doc="a shortage sets the highest price, and a surplus the lowest")
    def price_limits(m: Model, k: int) -> Row:
        return m.short[k] * (cap - m.price[k]) + m.surplus[k] * (m.price[k] - floor) <= 0

    @m.Constraint(m.shifts - {0}, doc="a bid must rise")
    def rising_price(m: Model, k: int) -> Row:
        return rising_curve.rising(m.price[k - 1], m.price[k])

    @m.Constraint(m.shifts - {0}, doc="in quantity too")
    def rising_quantity(m: Model, k: int) -> Row:
        return rising_curve.rising(m.quantity[k - 1], m.quantity[k])

    @m.Expression(m.shifts, doc="per hour, without the contract's revenue")
    def profit(m: Model, k: int) -> Expression:
        return revenue(m.price[k], m.quantity[k], m.contract) - m.variable_cost[k]

    mean = sum(m.weight[k] * m.profit[k] for k in m.shifts)
    m.mean_profit = pyo.Objective(expr=mean, sense=pyo.maximize, doc="per hour")
    return m


def _piecewise(curve: PPoly, x: Expression, low: float, high: float) -> Expression:
    """A continuous curve: its value at `low`, plus its rise over the part of each piece up to x."""
    starts = np.append(low, curve.x[(low < curve.x) & (curve.x < high)])
    total = float(curve(low))
    for start, end, terms in zip(starts, [*starts[1:], high], taylor(curve, starts).T, strict=True):
        along = clip(x, start, end) - start
        total += sum(
            factor * along**power for power, factor in enumerate(terms) if power and factor
        )
    return total
