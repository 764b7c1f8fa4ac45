"""How a producer moves its bid from one round to the next.

Each function takes arrays, with an entry for each period, or a model's symbols for one period. So
the closed loop and a planner's model follow the same equations.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ...clearing.pool import Competition
from ...data.algebra import Values, clip, maximum, minimum
from ...data.frozen import Frozen, NonNegative
from ...data.plants.producer import Producer

FLATTEST = 0.01  # the least slope that is ever bid, as a share of quadratic_cost
STEEPEST = 1e7  # and the most, in multiples of the demand slope: in effect, no offer


class Residual(NamedTuple):
    """The demand that other firms leave if they keep their last bids.

    price = intercept - slope * thermal output
    """

    intercept: Values
    slope: Values
    wind: Values
    """The MW of wind that the firm sells besides."""
    exposure: Values | None = None
    """Any other MW on which it gains from a higher price. What it sold forward counts negative."""

    def for_unit(self, share: Values, output: Values, firm_output: Values) -> "Residual":
        """As one of several units sees it, if all move together and it takes `share` of the move.

        The unit then acts as a scaled copy of its firm, so splitting a plant changes nothing.
        """
        slope = self.slope / share
        exposed = firm_output if self.exposure is None else firm_output + self.exposure
        return Residual(
            self.intercept - self.slope * firm_output + slope * output,
            slope,
            share * self.wind,
            share * exposed - output,
        )


@dataclass(frozen=True, kw_only=True)
class Position:
    """What a rule may use. Power is in MW."""

    producer: Producer
    """Its costs and limits in the coming round."""
    residual: Residual
    last_bid: Values
    output: Values
    """The thermal output, less any wind held back, that it expects if it repeats its decision."""
    marginal_cost: Values
    wind: Values
    """Its own forecast for the coming round."""
    margin: Values
    """An output that is small for this market and this unit."""
    firms: int
    hours: float


class Rule(Frozen):
    """How a producer moves its bid from one round to the next, or is believed to.

    For a rule of your own, subclass this and write `next_output` or `next_slope`. Use arithmetic
    and `abs` only, as it is also called with a model's symbols.

    >>> class BestResponse(Rule):
    ...     def next_output(self, at):
    ...         b, c = at.producer.linear_cost, at.producer.quadratic_cost
    ...         return (at.residual.intercept - b) / (2 * at.residual.slope + c)
    >>> BestResponse().competitions
    ('cournot',)
    """

    kind: Literal["one-step", "naive"] = "one-step"
    speed: NonNegative | None = None
    """The bid's change per unit of marginal profit. By default, one that keeps the loop stable."""
    wind_revenue: bool = False
    """Whether a supply function's step counts what the price does to own wind's revenue."""

    def next_output(self, at: Position) -> Values:
        """In Cournot competition, the thermal output wanted. The plant's limits apply later."""
        if self.kind == "naive":
            return at.last_bid - at.wind
        speed = stable_speed(at) if self.speed is None else self.speed
        return at.output + speed * (marginal_revenue(at) - at.marginal_cost)

    def next_slope(self, at: Position) -> Values:
        """With supply functions, the slope of the next bid."""
        if self.kind == "naive":
            return cost_slope(at)
        exposure, cap = at.residual.exposure, at.producer.quadratic_cost
        if self.wind_revenue:
            exposure = at.residual.wind if exposure is None else exposure + at.residual.wind
        if self.speed is None:
            step = half_way_to_best_reply(at, exposure)
        else:
            step = self.speed * profit_gradient(at, exposure)
        slope = at.last_bid + clip(step, -cap, cap)
        return slope if exposure is None else maximum(slope, FLATTEST * cap)

    @property
    def competitions(self) -> tuple[Competition, ...]:
        """Those for which a subclass has its own method, or both if it has none."""
        methods: dict[Competition, str] = {
            "cournot": "next_output",
            "supply-function": "next_slope",
        }
        own = [c for c, m in methods.items() if getattr(type(self), m) is not getattr(Rule, m)]
        return tuple(own or methods)

    @property
    def reacts(self) -> bool:
        """Whether the others' bids have any bearing on its own."""
        return self.kind != "naive" or type(self) is not Rule


# Cournot competition: a bid is a quantity.


def marginal_revenue(at: Position) -> Values:
    intercept, slope, wind, exposure = at.residual
    return intercept - slope * (2 * at.output + wind + (0 if exposure is None else exposure))


def stable_speed(at: Position) -> Values:
    """If everyone moves at this speed, every round is a contraction."""
    plant, curvature = at.producer, at.producer.quadratic_cost
    if plant.has_own_cost:
        curvature = plant.marginal_cost(at.output + 1) - plant.marginal_cost(at.output)
    return 1 / ((at.firms + 1) * at.residual.slope + curvature)


def wind_held_back(rule: Rule, at: Position) -> Values:
    """Wind costs nothing, so it gives way only if revenue alone calls for less than the floor."""
    wanted = rule.next_output(replace(at, marginal_cost=0))
    return clip(at.producer.min_output - wanted, 0, at.wind)


# Supply functions: a bid is the slope in price = linear_cost + slope * thermal output.


def slope_of_demand_left(slope: Values, responsiveness: Values) -> Values:
    """The thesis's g, when the other firms add `responsiveness` MW per unit of price."""
    return 1 / (1 / slope + responsiveness)


def output_on_line(producer: Producer, slope: Values, residual: Residual) -> Values:
    """Where its line meets residual demand, within its limits."""
    output = (residual.intercept - producer.linear_cost) / (slope + residual.slope)
    return clip(output, producer.min_output, producer.max_output)


def cost_slope(at: Position) -> Values:
    """Of the line from linear_cost to its marginal cost at the expected output."""
    if not at.producer.has_own_cost:
        return at.producer.quadratic_cost
    output = maximum(at.output, at.margin)
    return (at.producer.marginal_cost(output) - at.producer.linear_cost) / output


def profit_gradient(at: Position, exposure: Values | None) -> Values:
    """The derivative of its profit by its slope."""
    x, beta, g, c = at.output, at.last_bid, at.residual.slope, cost_slope(at)
    if exposure is None:
        return x**2 * (g + c - beta) / (beta + g)
    return x * (x * (g + c - beta) + g * exposure) / (beta + g)


def half_way_to_best_reply(at: Position, exposure: Values | None) -> Values:
    """An idle unit has no best reply. It goes back to its true cost, and so does not drift."""
    x, beta, g, c = at.output, at.last_bid, at.residual.slope, cost_slope(at)
    best = g + c if exposure is None else g + c + g * exposure / maximum(x, at.margin)
    running = minimum(x / at.margin, 1)
    return running * (best - beta) / 2 + (1 - running) * (c - beta)
