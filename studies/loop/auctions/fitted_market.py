"""A fleet in the terms of the thesis: a demand line, and one quadratic cost for each firm.

The lines are fitted where the firms would come to rest in each period. Fitting them at the last
round's bids would feed each step of the merit order back into the next bid, which never settles.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....clearing.oligopoly.pool import BAND, StrategicPool, in_parts, response
from ....clearing.pool import Competition
from ....data.periods.firms import by_firm, players_of
from ....data.periods.outlook import Conditions, Periods, pick
from ....data.plants.producer import Producer
from ....data.supply.curve import share
from ....formulations.planning.equilibria.quantities import seen_markups

OUTPUT_BAND = 0.1  # of a firm's range of output, to either side
_LEAST_ELASTICITY = 0.01  # that firms see in fixed demand
_LEAST_STEP = 0.1  # of a firm's markup: a rule moves its slope by at most quadratic_cost a round
_TURNS = 8
_TRACE = 1e-6  # MW


@dataclass(frozen=True)
class FittedMarket:
    now: Conditions
    """Its producers are the firms, and its demand is what all other sellers leave to them."""
    output: np.ndarray
    """The MW at which each firm's cost was fitted, shaped (firm, period)."""

    @classmethod
    def of(cls, fleet: Conditions, days: np.ndarray, competition: Competition) -> Self:
        """`days` numbers each period's day."""
        plants = tuple(_as_one_plant(fleet, firm) for firm in players_of(fleet))
        parts = [_fitted(pool, plants, competition) for pool in in_parts(fleet, days)]
        first, *others = (now for now, _ in parts)
        return cls(first.join(others), np.hstack([output for _, output in parts]))

    def with_curvature(self, periods: Periods, curvature: np.ndarray) -> Conditions:
        """Some periods, with each marginal cost turned about the point at which it was fitted."""
        now, output = self.now.take(periods), pick(self.output, periods)
        linear = now.column("linear_cost") + (now.column("quadratic_cost") - curvature) * output
        return now.with_columns(linear_cost=linear, quadratic_cost=curvature)


def _fitted(
    game: StrategicPool, plants: tuple[Producer, ...], competition: Competition
) -> tuple[Conditions, np.ndarray]:
    fleet, steps, contracts = game.now, game.steps, game.contracts
    low, high = _limits(game)
    if competition == "cournot":
        markups = seen_markups(game, np.ones(contracts.shape))
        price, output = _cleared(game, markups)
        markups = np.minimum(markups.mean(axis=0), 1 / _least_responsiveness(game, price))
        responsiveness, curvature = 1 / markups, _curvature(game, output)
    else:
        responsiveness, curvature, markups = _supply_functions_at_rest(game)
        price, output = _cleared(game, markups)
        curvature = np.maximum(curvature, _LEAST_STEP * markups)
    # Between two units marginal cost may lie anywhere, but at a limit it is that of the end unit.
    at_rest = np.minimum(price - markups * (output - contracts), steps.prices(high))
    marginal_cost = np.where(output > low + _TRACE, at_rest, steps.prices(low + 1e3 * _TRACE))
    value = by_firm(fleet, fleet.contract * fleet.contract_price, game.players)
    now = Conditions(
        plants,
        fleet.hours,
        intercept=price + output.sum(axis=0) / responsiveness,
        slope=1 / responsiveness,
        wind=np.zeros(output.shape),
        contract=contracts,
        contract_price=value / np.where(contracts == 0, np.inf, contracts),
    )
    costs = {"linear_cost": marginal_cost - curvature * output, "quadratic_cost": curvature}
    return now.with_columns(**costs, min_output=low, max_output=high), output


def _supply_functions_at_rest(game: StrategicPool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The responsiveness of demand and fringe, and each firm's curvature and markup.

    Clear, read the slopes there, and clear again with the markups that they call for. The slopes
    are averaged over these turns, so that a staircase cannot keep them swinging.
    """
    low, high = _limits(game)
    responsiveness, (curvature, markups) = np.zeros(low.shape[1]), np.zeros((2, *low.shape))
    for turn in range(_TURNS):
        weight, (price, output) = 2 / (turn + 2), _cleared(game, markups)
        responsiveness += weight * (_responsiveness(game, price) - responsiveness)
        curvature += weight * (_curvature(game, output) - curvature)
        responds = (low + _TRACE < output) & (output < high - _TRACE)
        markups = _best_markups(responsiveness, curvature, responds)
    return responsiveness, curvature, markups


def _cleared(game: StrategicPool, markups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    offers = game.steps.marked_up(markups, game.contracts)
    return offers.clear(game.net_fringe, game.steps, game.now.price_cap)


def _limits(game: StrategicPool) -> tuple[np.ndarray, np.ndarray]:
    return game.steps.least, game.steps.least + game.steps.by_owner(game.steps.sizes)


def _responsiveness(game: StrategicPool, price: np.ndarray) -> np.ndarray:
    """The MW that buyers give up and the fringe adds, per unit of price, over a band of prices."""
    fleet, band = game.now, game.band
    given_up = (fleet.load_at(price - band) - fleet.load_at(price + band)) / (2 * band)
    seen = response(game.fringe, price, band) + given_up
    return np.maximum(seen, _least_responsiveness(game, price))


def _least_responsiveness(game: StrategicPool, price: np.ndarray) -> np.ndarray:
    """A vertical line would leave the rules without a scale."""
    fleet, usual_price = game.now, game.band / BAND
    least = _LEAST_ELASTICITY * np.maximum(fleet.load_at(price), 1.0) / usual_price
    return np.minimum(least, fleet.responsiveness) if fleet.has_line else least


def _curvature(game: StrategicPool, output: np.ndarray) -> np.ndarray:
    """The slope of marginal cost, from its means in the two halves of a band of output."""
    low, high = _limits(game)
    reach = OUTPUT_BAND * (high - low)
    start, end = np.maximum(output - reach, low), np.minimum(output + reach, high)
    points = np.stack([start, (start + end) / 2, end], axis=1)
    costs = np.array([cost.area(at) for cost, at in zip(game.costs, points, strict=True)])
    curvature = share(np.diff(costs, 2, axis=1)[:, 0], ((end - start) / 2) ** 2)
    return np.maximum(curvature, 1e-3 * game.band / np.maximum(high, 1.0))


def _best_markups(
    responsiveness: np.ndarray, curvature: np.ndarray, responds: np.ndarray
) -> np.ndarray:
    """Each is the slope of the demand that the other firms' offers leave."""
    markups = 1 / responsiveness
    for _ in range(20):
        lines = responds / (curvature + markups)
        markups = 1 / (responsiveness + lines.sum(axis=0) - lines)
    return markups


def _as_one_plant(fleet: Conditions, firm: str) -> Producer:
    """Its costs and limits are yet to be fitted."""
    units = fleet.firms[firm]
    signed = 0.0 if fleet.contract[units].any() else None
    fixed_cost = float(fleet.column("fixed_cost")[units].sum())
    return Producer(name=firm, fixed_cost=fixed_cost, contract=signed, contract_price=signed)
