"""Each player's first-order condition and both markets' balances, as one Pyomo model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pyomo.environ as pyo

from .market import ForwardMarket, Generator, Retailer

# Gauss-Hermite: (standard deviations from the mean, probability). Profit is quadratic in demand,
# so these three states give its mean and variance under a normal demand exactly.
STATES = {"low": (-(3**0.5), 1 / 6), "mean": (0.0, 2 / 3), "high": (3**0.5, 1 / 6)}


def forward_model(market: ForwardMarket) -> Any:
    """A square system in `position[name]` (MW each), `forward_price` and `spot_price[state]`."""
    players = {player.name: player for player in market.players}
    model = pyo.ConcreteModel("forward market")
    model.market = market
    model.position = pyo.Var(list(players), initialize=0)
    model.forward_price = pyo.Var(initialize=0)
    model.spot_price = pyo.Var(list(STATES), initialize=0)
    beliefs = Beliefs(market, model)

    @model.Constraint(list(STATES))
    def spot_balance(m: Any, state: str) -> Any:
        return beliefs.demand(state) == sum(
            g.count * market.spot_bid(g, m.spot_price[state], m.position[g.name])
            for g in market.generators
        )

    @model.Constraint()
    def forward_balance(m: Any) -> Any:
        sold = sum(g.count * m.position[g.name] for g in market.generators)
        return sold == sum(r.count * m.position[r.name] for r in market.retailers)

    @model.Constraint(list(players))
    def best_position(m: Any, name: str) -> Any:
        return beliefs.marginal_utility(players[name]) == 0

    model.nothing = pyo.Objective(expr=0)
    _add_scales(model, beliefs)
    return model


@dataclass(frozen=True)
class Beliefs:
    """What a player expects of trading `extra` MW more than its position in the model.

    It takes the forward price as given, and foresees the effect on the spot market.
    """

    market: ForwardMarket
    model: Any

    def demand(self, state: str) -> float:
        return self.market.mean_demand + STATES[state][0] * self.market.demand_deviation

    def profit(self, player: Generator | Retailer, state: str, extra: float) -> Any:
        price = self.model.spot_price[state] + self.price_impact(player) * extra
        position = self.model.position[player.name] + extra
        terms = {"price": price, "position": position, "forward_price": self.model.forward_price}
        if isinstance(player, Generator):
            return player.profit(output=self.market.spot_bid(player, price, position), **terms)
        return player.profit(load=self.market.load_share(player) * self.demand(state), **terms)

    def moments(self, player: Generator | Retailer, extra: float = 0.0) -> tuple[Any, Any]:
        """The mean and the variance of profit."""
        outcomes = [(STATES[state][1], self.profit(player, state, extra)) for state in STATES]
        mean = sum(chance * profit for chance, profit in outcomes)
        return mean, sum(chance * (profit - mean) ** 2 for chance, profit in outcomes)

    def utility(self, player: Generator | Retailer, extra: float = 0.0) -> Any:
        mean, variance = self.moments(player, extra)
        return mean - player.risk_aversion / 2 * variance

    # Utility is quadratic in the position, so central differences are exact at any step.
    def marginal_utility(self, player: Generator | Retailer) -> Any:
        less, more = (self.utility(player, k * self.step) for k in (-1, 1))
        return (more - less) / (2 * self.step)

    def curvature(self, player: Generator | Retailer) -> float:
        less, same, more = (pyo.value(self.utility(player, k * self.step)) for k in (-1, 0, 1))
        return (less - 2 * same + more) / self.step**2

    def price_impact(self, player: Generator | Retailer) -> float:
        """The change of the spot price for each MW more. Generators share others' moves equally."""
        count = self.market.generator_count
        if isinstance(player, Generator):
            own = self._response(player, position=1)
            supply = own + player.conjecture * (self._contract_response - own) / (count - 1)
        else:
            supply = (1 + player.conjecture) * self._contract_response / count
        return -supply / self.supply_slope

    @cached_property
    def step(self) -> float:
        return self.market.mean_demand / self.market.generator_count

    @cached_property
    def supply_slope(self) -> float:
        return sum(g.count * self._response(g, price=1) for g in self.market.generators)

    @cached_property
    def _contract_response(self) -> float:
        return sum(g.count * self._response(g, position=1) for g in self.market.generators)

    def _response(self, generator: Generator, price: float = 0, position: float = 0) -> float:
        """What a rise of the price or of its position adds to a generator's spot bid."""
        return self.market.spot_bid(generator, generator.linear_cost + price, position)


def _add_scales(model: Any, beliefs: Beliefs) -> None:
    market = beliefs.market
    price = market.mean_demand / beliefs.supply_slope
    price += max(abs(generator.linear_cost) for generator in market.generators)
    price_variance = (market.demand_deviation / beliefs.supply_slope) ** 2
    model.scaling_factor = scales = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    scales[model.forward_price] = 1 / price
    scales[model.forward_balance] = 1 / market.mean_demand
    for state in STATES:
        scales[model.spot_price[state]] = 1 / price
        scales[model.spot_balance[state]] = 1 / market.mean_demand
    for player in market.players:
        risk = player.risk_aversion * price_variance * beliefs.step
        scales[model.position[player.name]] = 1 / beliefs.step
        scales[model.best_position[player.name]] = 1 / (price + risk)
