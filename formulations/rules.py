"""The naive and one-step rules. They take numbers or a model's symbols alike."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..clearing.plant import operate
from ..clearing.pool import (
    Round,
    clear_quantities,
    clear_supply_functions,
    demand,
    demand_price,
)
from ..clearing.settlement import consumer_benefit
from ..data.algebra import clip, maximum
from ..data.frozen import Frozen, NonNegative
from ..data.outlook import Conditions
from ..data.producer import Producer

FLATTEST = 0.01  # the least slope that is ever bid, as a share of quadratic_cost


class Rule(Frozen):
    """How a producer moves its bid from one round to the next, or is believed to."""

    kind: Literal["one-step", "naive"] = "one-step"
    speed: NonNegative | None = None
    """The bid's change per unit of marginal profit. By default, one that keeps the loop stable."""
    wind_revenue: bool = False
    """Whether a supply function's step counts what the price does to own wind's revenue."""


@dataclass(frozen=True)
class Residual:
    """price = intercept - slope * own output, if every other producer does as it did last."""

    intercept: Any
    slope: Any
    exposure: Any
    """The firm's gain per unit of price, in MW, from its other units and its contract."""


@dataclass(frozen=True)
class Position:
    """All that a rule uses. Arrays have one entry for each period."""

    producer: Producer
    crowd: int
    """The number of producers, with the firm's own units counted twice."""
    hours: float
    wind: Any
    residual: Residual
    last_bid: Any
    last_thermal: Any
    last_curtailed: Any
    firm_wind: Any
    """Its own, with that which the firm's other units last sold."""


class Game:
    """A kind of competition: how its bids clear, and how a rule moves them."""

    name: Literal["cournot", "supply-function"]

    def clear(self, now: Conditions, bids: np.ndarray, before: Any) -> Round:
        raise NotImplementedError

    def first_bid(self, i: int, now: Conditions) -> np.ndarray:
        raise NotImplementedError

    def residual(self, i: int, last: Round, now: Conditions) -> Residual:
        raise NotImplementedError

    def next_bid(self, rule: Rule, at: Position, before: float | None = None) -> np.ndarray:
        raise NotImplementedError

    def consumer_benefit(self, now: Conditions, cleared: Round) -> np.ndarray:
        return consumer_benefit(now, cleared.supply)

    def position(self, i: int, last: Round, now: Conditions) -> Position:
        siblings = _siblings(i, now)
        crowd = len(now.producers) + 1 + len(siblings)
        own = last.bids[i], last.thermal[i], last.curtailed[i]
        firm_wind = sum((last.wind[j] for j in siblings), now.wind[i])
        residual = self.residual(i, last, now)
        return Position(now.producers[i], crowd, now.hours, now.wind[i], residual, *own, firm_wind)


class Cournot(Game):
    """A bid is a quantity, wind included."""

    name = "cournot"

    def clear(self, now: Conditions, bids: np.ndarray, before: Any) -> Round:
        return clear_quantities(now, bids, before)

    def first_bid(self, i: int, now: Conditions) -> np.ndarray:
        """The equilibrium quantity if every rival were like this producer."""
        producer, wind = now.producers[i], now.wind[i]
        spread = (len(now.producers) + 1) * now.slope
        margin = now.intercept - spread * wind - producer.linear_cost
        return wind + np.maximum(margin / (spread + producer.quadratic_cost), 0.0)

    def residual(self, i: int, last: Round, now: Conditions) -> Residual:
        siblings = sum(last.output[j] for j in _siblings(i, now))
        price = demand_price(now, last.supply - last.output[i])
        return Residual(price, now.slope, siblings - now.contract[i])

    def next_bid(self, rule: Rule, at: Position, before: float | None = None) -> np.ndarray:
        wanted, curtailed = self.step(rule, at)
        return operate(at.producer, wanted, at.hours, before)[0] + at.wind - curtailed

    def step(self, rule: Rule, at: Position) -> tuple[Any, Any]:
        """The thermal output wanted, before the plant's limits, and the wind to curtail.

        x' = x + speed * (marginal revenue - marginal cost). Wind costs nothing, so it is only
        curtailed where marginal revenue alone would push x below its minimum.
        """
        producer, residual = at.producer, at.residual
        if rule.kind == "naive":
            wanted = pushed = at.last_bid - at.wind
        else:
            speed = self.speed(rule, producer, at.crowd, residual.slope)
            net = at.last_thermal - at.last_curtailed
            marginal_revenue = residual.intercept - residual.slope * (
                2 * (net + at.wind) + residual.exposure
            )
            pushed = net + speed * marginal_revenue
            wanted = pushed - speed * producer.marginal_cost(at.last_thermal)
        return wanted, clip(producer.min_output - pushed, 0, at.wind) if producer.curtail else 0

    @staticmethod
    def speed(rule: Rule, producer: Producer, crowd: int, slope: Any) -> Any:
        """With the default, every round of single-unit firms is a contraction."""
        return 1 / (crowd * slope + producer.quadratic_cost) if rule.speed is None else rule.speed


class SupplyFunction(Game):
    """A bid is the slope in price = linear_cost + slope * thermal output."""

    name = "supply-function"

    def clear(self, now: Conditions, bids: np.ndarray, before: Any) -> Round:
        return clear_supply_functions(now, bids, before)

    def first_bid(self, i: int, now: Conditions) -> np.ndarray:
        return np.full(len(now.slope), now.producers[i].quadratic_cost)

    def residual(self, i: int, last: Round, now: Conditions) -> Residual:
        """Rivals that were on their lines follow them; those that were at a limit stay there."""
        price = last.price[i]
        slope = 1 / (1 / now.slope + last.total_responsiveness - last.responsiveness[i])
        unserved = demand(now, price) - (last.supply - last.output[i])
        siblings = sum(
            last.thermal[j]
            + (price - now.producers[j].marginal_cost(last.thermal[j])) * last.responsiveness[j]
            for j in _siblings(i, now)
        )
        return Residual(price + slope * unserved, slope, siblings - now.contract[i])

    def next_bid(self, rule: Rule, at: Position, before: float | None = None) -> np.ndarray:
        """slope' = slope + speed * d profit / d slope, by at most quadratic_cost a round."""
        producer, beta, g = at.producer, at.last_bid, at.residual.slope
        b, c = producer.linear_cost, producer.quadratic_cost
        if rule.kind == "naive":
            return np.full(len(beta), c)
        x = (at.residual.intercept - g * at.wind - b) / (beta + g)
        x = clip(x, producer.min_output, producer.max_output)
        exposure = at.residual.exposure + (at.firm_wind if rule.wind_revenue else 0)
        exposed = rule.wind_revenue or producer.contract is not None or producer.owner is not None
        if rule.speed is not None:
            step = rule.speed * x * (x * (g + c - beta) + g * exposure) / (beta + g)
        elif exposed:
            step = (g + c + g * exposure / maximum(x, 1e-3) - beta) / 2
        else:
            step = (g + c - beta) / 2  # half of the way to the best reply
        beta = beta + clip(step, -c, c)
        return maximum(beta, FLATTEST * c) if exposed else beta


GAMES: dict[str, Game] = {game.name: game for game in (Cournot(), SupplyFunction())}


def _siblings(i: int, now: Conditions) -> list[int]:
    firm = now.producers[i].firm
    return [j for j, other in enumerate(now.producers) if j != i and other.firm == firm]
