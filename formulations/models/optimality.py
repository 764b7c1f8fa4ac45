"""The network's clearing inside a firm's model: the conditions under which it is optimal.

They are read off the matrices of the declared network model, so nothing here knows what a line, a
load or a store is. The firm's output is held: the rest of the market clears around it.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import pyomo.environ as pyo

from ...clearing.network.held_clearing import Clearing, Label, Terms
from ...data.algebra import is_unlimited
from ...data.grid import Case
from ...solvers.pyomo_types import Expression, Model, Row


def add_buses(m: Model, case: Case) -> None:
    buses = {offer.name: offer.bus for offer in case.offers}
    m.buses = pyo.Set(initialize=case.network.buses, doc="of the network")
    m.bus = pyo.Param(m.producers, initialize=lambda m, i: buses[i], within=m.buses, doc="its own")


def add_clearing(m: Model, clearings: Sequence[Clearing], own: Collection[str]) -> None:
    """Each step's clearing, its prices, and what it pays for the held offers that are `own`."""
    m.relaxation = pyo.Param(initialize=0.0, mutable=True, doc="money; at 0 the model is exact")
    m.clearing = pyo.Block(
        m.steps, rule=lambda b, s: add_conditions(b, clearings[s]), doc="optimal"
    )

    @m.Expression(m.steps, m.buses, m.periods, doc="per MWh, from the prices of the balances")
    def price(m: Model, s: int, bus: str, t: int) -> Expression:
        return _dot(clearings[s].price_map[bus, t], m.clearing[s].balance_price)

    payments = [_payments(m.clearing[s], own) for s in m.steps]

    @m.Expression(m.steps, m.periods, doc="price times the firm's output, by strong duality")
    def payment(m: Model, s: int, t: int) -> Expression:
        return pyo.quicksum(payments[s][t])


def add_conditions(b: Model, clearing: Clearing) -> None:
    """The Karush-Kuhn-Tucker conditions of one clearing."""
    P, q, A, G, h = clearing.P, clearing.q, clearing.A, clearing.G, clearing.h
    b.market = clearing
    b.columns = pyo.Set(initialize=[c for c in q if c not in clearing.held], dimen=3, doc="of x")
    free = set(b.columns)
    balances = [r for r in A if not free.isdisjoint(A[r])]
    limits = [r for r in G if not (free.isdisjoint(G[r]) or is_unlimited(h[r]))]
    b.balances = pyo.Set(initialize=balances, dimen=3, doc="rows of A")
    b.limits = pyo.Set(initialize=limits, dimen=3, doc="rows of G")

    b.quantity = pyo.Var(b.columns, doc="x: the others' output, load, storage and flows")
    b.balance_price = pyo.Var(b.balances, doc="y: the multiplier of a balance")
    b.limit_price = pyo.Var(b.limits, within=pyo.NonNegativeReals, doc="z: that of a limit")
    b.slack = pyo.Var(b.limits, within=pyo.NonNegativeReals, doc="the room that a limit leaves")
    x = clearing.held | dict(b.quantity.items())
    in_balances, in_limits = _columns(A, b.balances), _columns(G, b.limits)

    @b.Constraint(b.balances, doc="A x = b: power and stored energy balance")
    def balance(b: Model, *r: str | int) -> Row:
        return _dot(A[r], x) == clearing.b[r]

    @b.Constraint(b.limits, doc="G x + slack = h: plants, lines and stores keep to their limits")
    def feasibility(b: Model, *r: str | int) -> Row:
        return _dot(G[r], x) + b.slack[r] == h[r]

    @b.Constraint(b.columns, doc="P x + q + A'y + G'z = 0: no trade would add to welfare")
    def stationarity(b: Model, *c: str | int) -> Row:
        rents = _dot(in_balances[c], b.balance_price) + _dot(in_limits[c], b.limit_price)
        return P[c] * x[c] + q[c] + rents == 0

    @b.Constraint(b.limits, doc="a limit with room has no price")
    def complementarity(b: Model, *r: str | int) -> Row:
        return b.slack[r] * b.limit_price[r] <= b.model().relaxation


def _payments(b: Model, own: Collection[str]) -> dict[str | int, list[Expression]]:
    """The terms of each period's payment: -(x'Px + q'x + b'y + h'z), over everyone else.

    Unlike price times output, this is concave. A row that spans periods, as a ramp does, moves
    money from one of them to another.
    """
    market, terms = b.market, defaultdict(list)
    for c, x in b.quantity.items():
        terms[c[2]].append(-market.P[c] * x**2 - market.q[c] * x)
    sides = (market.A, market.b, b.balance_price), (market.G, market.h, b.limit_price)
    for matrix, bound, prices in sides:
        for r, price in prices.items():
            row = matrix[r]
            others = {c: row[c] for c in row if c in market.held and c[1] not in own}
            terms[r[2]].append(price * (_dot(others, market.held) - bound[r]))
            for c in (c for c in row if c[2] != r[2] and c not in market.held):
                terms[r[2]].append(moved := row[c] * price * b.quantity[c])
                terms[c[2]].append(-moved)
    return terms


def _dot(terms: Terms, values: Mapping[Label, Expression]) -> Expression:
    """A label without a value, such as the balance of an island without trade, counts as zero."""
    return pyo.quicksum(factor * values[key] for key, factor in terms.items() if key in values)


def _columns(matrix: dict[Label, Terms], rows: pyo.Set) -> dict[Label, Terms]:
    columns: dict[Label, Terms] = defaultdict(dict)
    for r in rows:
        for c, factor in matrix[r].items():
            columns[c][r] = factor
    return columns
