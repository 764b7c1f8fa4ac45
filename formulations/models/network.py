"""The network as a block of a planner's model, in place of the pool's clearing.

Beside the indices of `blocks.py`, n is a load. Everything else in the two games stays as it is.
"""

import math
from collections.abc import Sequence
from functools import partial

import pyomo.environ as pyo

from ...clearing.network.auction import grid_of, wind_offer
from ...clearing.network.held_clearing import Clearing, blank_offers
from ...clearing.network.model import NetworkModel
from ...clearing.network.price_impact import TRACE
from ...data.algebra import maximum, minimum
from ...data.periods.outlook import Conditions, GridConditions, Outlook
from ...solvers.pyomo_types import Expression, Model, Row
from .blocks import MarketBlocks, limits, price_at, term
from .cournot import cournot_model
from .optimality import add_buses, add_clearing
from .rivals import firm_of
from .situation import Situation
from .supply_function import supply_function_model


def network_model(situation: Situation, lines: Sequence[str] | None) -> Model:
    """With the limits of `lines`, or of all lines."""
    now, quantities = situation.outlook.rounds[0], situation.game.name == "cournot"
    game_model = cournot_model if quantities else supply_function_model
    add_grid = partial(add_network, now=now, quantities=quantities, lines=lines)
    m = game_model(situation, MarketBlocks(add_grid, add_residual_demand))
    # `payment` is for all that the firm sells with quantities, and otherwise for its plants alone.
    share = situation.wind_revenue - quantities  # of the wind's revenue: 1, 0 or -1
    for (s, t), revenue in m.revenue.items():
        wind = sum(_wind_revenue(m, s, u, t) for u in m.units)
        revenue.expr = m.payment[s, t] + share * now.hours * wind if share else m.payment[s, t]
    return m


def add_network(m: Model, now: Conditions, quantities: bool, lines: Sequence[str] | None) -> None:
    case = blank_offers(now, quantities)
    form = NetworkModel(case).standard_form(lines=lines)
    clearings = [Clearing(case, form) for _ in m.steps]
    add_buses(m, case)
    add_loads(m, clearings, grid_of(now))
    add_bids = add_quantities if quantities else add_supply_functions
    add_bids(m, clearings, now)


def add_loads(m: Model, clearings: list[Clearing], grid: GridConditions) -> None:
    """A load is negative output, and shedding it is an offer at the shedding price."""
    m.loads = pyo.Set(initialize=grid.names, doc="one bus each")
    m.load_fixed = pyo.Param(m.steps, m.loads, m.periods, mutable=True, doc="MW at any price")
    m.load_intercept = pyo.Param(m.steps, m.loads, m.periods, mutable=True, doc="its highest price")
    m.load_responsiveness = pyo.Param(m.steps, m.loads, m.periods, mutable=True, doc="1 / slope")
    for s, n, t in m.steps * m.loads * m.periods:
        fixed = m.load_fixed[s, n, t]
        clearings[s].hold(f"fixed {n}", t, -fixed)
        if ("output", f"elastic {n}", t) in clearings[s].q:
            line = m.load_intercept[s, n, t], 1 / m.load_responsiveness[s, n, t]
            clearings[s].offer(f"elastic {n}", t, (-math.inf, 0), *line)
        if grid.shedding_price is not None:
            clearings[s].offer(f"shed {n}", t, (0, maximum(fixed, 0)), grid.shedding_price)


def add_quantities(m: Model, clearings: list[Clearing], now: Conditions) -> None:
    """A rival's quantity is an offer at the price floor, which the grid may cut."""
    floor, room = grid_of(now).price_floor, _room(now)
    for s, i, t in m.sales:
        if i in m.units:
            clearings[s].hold(i, t, m.sales[s, i, t])
        else:
            least = m.min_output[s, i, t] + (0 if i in m.curtailing else term(m, "wind", s, i, t))
            clearings[s].offer(i, t, (least, m.sales[s, i, t] + room), floor)
    add_clearing(m, clearings, m.units)

    @m.Constraint(m.steps, m.units, m.periods, doc="the firm bids no more than the grid carries")
    def carried(m: Model, s: int, u: str, t: int) -> Row:
        return price_at(m, s, u, t) >= floor

    @m.Expression(m.steps, m.rivals, m.periods, doc="a rival's plant gives way first")
    def thermal_cut(m: Model, s: int, j: str, t: int) -> Expression:
        cut = m.sales[s, j, t] - taken(m, s, j, t)
        above_floor = m.thermal[s, j, t] - m.min_output[s, j, t]
        return minimum(cut, above_floor) if j in m.curtailing else cut

    @m.Expression(m.steps, m.rivals & m.curtailing, m.periods, doc="and then its wind")
    def wind_cut(m: Model, s: int, j: str, t: int) -> Expression:
        return m.sales[s, j, t] - taken(m, s, j, t) - m.thermal_cut[s, j, t]


def add_supply_functions(m: Model, clearings: list[Clearing], now: Conditions) -> None:
    """A rival's line is an offer within its limits. Wind is an offer at a price of zero."""
    farms = {plant.name: wind_offer(plant) for plant in now.producers if plant.wind is not None}
    for s, i, t in m.sales:
        if i in m.units:
            clearings[s].hold(i, t, m.thermal[s, i, t])
        else:
            start = m.linear_cost[s, i, t] + term(m, "restraint", s, i)
            clearings[s].offer(i, t, limits(m, s, i, t), start, m.rival_slope[s, i, t])
        if i in m.curtailing:
            clearings[s].offer(farms[i], t, (0, m.wind[s, i, t] + _room(now)), 0)
        elif i in farms:
            clearings[s].hold(farms[i], t, m.wind[s, i, t])
    add_clearing(m, clearings, m.units)

    @m.Constraint(m.steps, m.rivals, m.periods, doc="each rival produces what the clearing takes")
    def dispatch(m: Model, s: int, j: str, t: int) -> Row:
        return m.thermal[s, j, t] == taken(m, s, j, t)

    @m.Expression(m.steps, m.curtailing, m.periods, doc="wind that the clearing does not take")
    def curtailed(m: Model, s: int, i: str, t: int) -> Expression:
        return m.wind[s, i, t] - taken(m, s, farms[i], t)

    for index, curtailed in m.curtailed.items():
        m.sales[index].expr -= curtailed


def add_residual_demand(m: Model, outlook: Outlook) -> None:
    """What a rival expects at its bus, if the lines that were congested stay so.

    It is the pool's residual demand, with each bus weighted by its `price_ratio`.
    """
    cells, loads = (m.later, m.rivals, m.periods), (m.later, m.loads, m.periods)
    bus = dict(zip(m.loads, grid_of(outlook.rounds[0]).buses, strict=True))
    doc = "how far the price at a bus follows that at the rival's"
    m.price_ratio = pyo.Param(m.later, m.rivals, m.buses, m.periods, mutable=True, doc=doc)
    m.buying = pyo.Param(*loads, mutable=True, doc="its responsiveness, if it bought last")
    m.shedding = pyo.Param(*loads, mutable=True, doc="a stand-in for that, if it was shed")

    @m.Expression(*cells, doc="of the demand that the loads and the other firms leave")
    def residual_slope(m: Model, s: int, j: str, t: int) -> Expression:
        others = [i for i in m.producers if i not in firm_of(m, outlook, j)]
        responses = [(bus[n], m.buying[s, n, t] + m.shedding[s, n, t]) for n in m.loads]
        responses += [(m.bus[i], term(m, "responsiveness", s - 1, i, t)) for i in others]
        responses.append((m.bus[j], TRACE))
        return 1 / sum(m.price_ratio[s, j, b, t] ** 2 * response for b, response in responses)

    @m.Expression(*loads, doc="MW more that it wants at the last price")
    def load_rise(m: Model, s: int, n: str, t: int) -> Expression:
        on_line = m.buying[s, n, t] * (m.load_intercept[s, n, t] - m.price[s - 1, bus[n], t])
        wanted_last = m.load_fixed[s - 1, n, t] - taken(m, s - 1, f"elastic {n}", t)
        return m.load_fixed[s, n, t] + on_line - wanted_last

    @m.Expression(*cells, doc="price if j's plants sell nothing")
    def residual_intercept(m: Model, s: int, j: str, t: int) -> Expression:
        unserved = [(bus[n], m.load_rise[s, n, t]) for n in m.loads]
        for i in firm_of(m, outlook, j):
            cut = term(m, "thermal_cut", s - 1, i, t) + term(m, "wind_cut", s - 1, i, t)
            unserved.append((m.bus[i], m.sales[s - 1, i, t] - cut - term(m, "wind", s, i, t)))
        left = sum(m.price_ratio[s, j, b, t] * power for b, power in unserved)
        return price_at(m, s - 1, j, t) + m.residual_slope[s, j, t] * left


def taken(m: Model, s: int, offer: str, t: int) -> Expression:
    """The MW that a step's clearing takes of an offer, if there is one."""
    return term(m.clearing[s], "quantity", "output", offer, t)


def _wind_revenue(m: Model, s: int, u: str, t: int) -> Expression:
    return price_at(m, s, u, t) * (term(m, "wind", s, u, t) - term(m, "curtailed", s, u, t))


def _room(now: Conditions) -> float:
    """MW that keep apart two limits which may coincide, so that their prices are determined."""
    return 2e-4 * float(now.margins.mean()) / len(now.firms)
