"""The forward market: each player's first-order condition, and the balance of both markets."""

import pyomo.environ as pyo

from ...data.markets.forward_players import Generator
from ...solvers.pyomo_types import Expression, Model, Row
from .spot_bids import MarketDescription

# Gauss-Hermite: (standard deviations from the mean, probability). Profit is quadratic in demand,
# so these three states give its mean and variance under a normal demand exactly.
STATES = {"low": (-(3**0.5), 1 / 6), "mean": (0.0, 2 / 3), "high": (3**0.5, 1 / 6)}
MOVES = {"less": -1, "same": 0, "more": 1}


def equilibrium_conditions(market: MarketDescription) -> Model:
    m = pyo.ConcreteModel("forward market")
    m.market = market
    m.states = pyo.Set(initialize=list(STATES), doc="of demand")
    m.players = pyo.Set(
        initialize=[player.name for player in market.players], doc="one of each name"
    )

    @m.Param(m.states, doc="MW, bought at any price")
    def demand(m: Model, w: str) -> float:
        return market.mean_demand + STATES[w][0] * market.demand_deviation

    m.chance = pyo.Param(m.states, initialize=lambda m, w: STATES[w][1], doc="probability")
    m.position = pyo.Var(m.players, doc="MW sold forward, or bought by a retailer")
    m.forward_price = pyo.Var(doc="per MWh")
    m.spot_price = pyo.Var(m.states, doc="per MWh")

    add_balances(m, market)
    add_best_positions(m, market)
    m.nothing = pyo.Objective(expr=0, doc="the equations have one solution")
    return m


def add_balances(m: Model, market: MarketDescription) -> None:
    @m.Constraint(m.states, doc="the generators' spot bids meet the demand")
    def spot_balance(m: Model, w: str) -> Row:
        return m.demand[w] == sum(
            g.count * market.spot_bid(g, m.spot_price[w], m.position[g.name])
            for g in market.generators
        )

    @m.Constraint(doc="retailers buy what generators sell")
    def forward_balance(m: Model) -> Row:
        sold = sum(g.count * m.position[g.name] for g in market.generators)
        return sold == sum(r.count * m.position[r.name] for r in market.retailers)


def add_best_positions(m: Model, market: MarketDescription) -> None:
    """A player takes the forward price as given, and foresees its effect on the spot price."""
    players = {player.name: player for player in market.players}
    m.moves = pyo.Set(initialize=list(MOVES), doc="a player weighs a step less and a step more")
    m.step = pyo.Param(initialize=market.mean_demand / market.generator_count, doc="MW")
    aversions = {name: player.risk_aversion for name, player in players.items()}
    m.risk_aversion = pyo.Param(m.players, initialize=aversions, doc="per unit of money")
    m.move = pyo.Param(m.moves, initialize=lambda m, k: MOVES[k] * m.step, mutable=True, doc="MW")
    impacts = {name: market.price_impact(player) for name, player in players.items()}
    m.price_impact = pyo.Param(m.players, initialize=impacts, mutable=True, doc="per MW more")

    @m.Expression(m.players, m.moves, m.states, doc="the spot price that it expects of a move")
    def price(m: Model, i: str, k: str, w: str) -> Expression:
        return m.spot_price[w] + m.price_impact[i] * m.move[k]

    @m.Expression(m.players, m.moves, m.states, doc="for one hour")
    def profit(m: Model, i: str, k: str, w: str) -> Expression:
        player, price, position = players[i], m.price[i, k, w], m.position[i] + m.move[k]
        terms = {"price": price, "position": position, "forward_price": m.forward_price}
        if isinstance(player, Generator):
            return player.profit(output=market.spot_bid(player, price, position), **terms)
        return player.profit(load=market.load_share(player) * m.demand[w], **terms)

    @m.Expression(m.players, m.states, doc="per MW; profit is quadratic, so a difference is exact")
    def marginal_profit(m: Model, i: str, w: str) -> Expression:
        return (m.profit[i, "more", w] - m.profit[i, "less", w]) / (2 * m.step)

    @m.Expression(m.players, doc="over the states of demand")
    def mean_profit(m: Model, i: str) -> Expression:
        return sum(m.chance[w] * m.profit[i, "same", w] for w in m.states)

    @m.Expression(m.players, m.states, doc="profit above its mean")
    def surprise(m: Model, i: str, w: str) -> Expression:
        return m.profit[i, "same", w] - m.mean_profit[i]

    @m.Constraint(m.players, doc="mean profit - risk_aversion / 2 * variance is at its maximum")
    def best_position(m: Model, i: str) -> Row:
        weights = {w: m.chance[w] * (1 - m.risk_aversion[i] * m.surprise[i, w]) for w in m.states}
        return sum(weights[w] * m.marginal_profit[i, w] for w in m.states) == 0
