"""The two kinds of competition in numbers: how bids clear, and where a rule takes them next."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...clearing.plant import operate
from ...clearing.pool import CLEARINGS, Competition, Midnight, Round, demand, demand_price
from ...clearing.settlement import consumer_benefit
from ...data.algebra import Values
from ...data.periods.outlook import Conditions
from .rules import Position, Residual, Rule, output_on_line, slope_of_demand_left, wind_held_back


class Game:
    """A kind of competition. Arrays have an entry for each period, and `i` is a producer."""

    name: Competition

    def clear(self, now: Conditions, bids: np.ndarray, before: Midnight) -> Round:
        return CLEARINGS[self.name](now, bids, before)

    def first_bid(self, i: int, now: Conditions) -> np.ndarray:
        """Its bid on the first day, if it states none."""
        raise NotImplementedError

    def next_bid(self, rule: Rule, at: Position, before: float | None = None) -> np.ndarray:
        raise NotImplementedError

    def position(self, i: int, last: Round, now: Conditions) -> Position:
        plant, residual = now.producers[i], self.residual(i, last, now)
        output, marginal_cost = self.repeating(i, last, now, residual)
        return Position(
            producer=plant,
            residual=residual,
            last_bid=last.bids[i],
            output=output,
            marginal_cost=marginal_cost,
            wind=now.wind[i],
            margin=now.margins[i],
            firms=len(now.firms),
            hours=now.hours,
        )

    def residual(self, i: int, last: Round, now: Conditions) -> Residual:
        units = now.firms[now.producers[i].firm]
        sold = last.supply - _total(last.output, units) + _total(now.wind, units)
        line = self.demand_left(units, sold, last, now)
        return self.firm_residual(i, last, now, line, partial(_total, units=units))

    def firm_residual(
        self,
        i: int,
        last: Round,
        now: Conditions,
        line: tuple[Values, Values],
        total: Callable[[np.ndarray], np.ndarray],
    ) -> Residual:
        """From its intercept and slope. `total` adds up a table's rows for the firm's units."""
        units = now.firms[now.producers[i].firm]
        contracted = any(now.producers[u].contract is not None for u in units)
        residual = Residual(*line, total(now.wind), -total(now.contract) if contracted else None)
        if len(units) == 1:
            return residual
        output = self.decided(last)
        return residual.for_unit(now.shares[i], output[i], total(output))

    def demand_left(
        self, units: list[int], sold: np.ndarray, last: Round, now: Conditions
    ) -> tuple[Values, Values]:
        """The intercept and slope of the demand for a firm's plants, when `sold` MW are taken."""
        raise NotImplementedError

    def decided(self, last: Round) -> np.ndarray:
        """The MW that each producer's rule moves."""
        return last.thermal

    def repeating(
        self, i: int, last: Round, now: Conditions, residual: Residual
    ) -> tuple[np.ndarray, np.ndarray]:
        """Its output and its marginal cost, if it repeats its last decision."""
        raise NotImplementedError

    def consumer_benefit(self, now: Conditions, cleared: Round) -> np.ndarray:
        return consumer_benefit(now, cleared.supply)


class Cournot(Game):
    """A bid is a quantity, wind included."""

    name = "cournot"

    def first_bid(self, i: int, now: Conditions) -> np.ndarray:
        """The equilibrium quantity if every other firm were like its own."""
        plant, spread = now.producers[i], (len(now.firms) + 1) * now.slope
        reach = now.intercept - spread * _total(now.wind, now.firms[plant.firm]) - plant.linear_cost
        return now.wind[i] + np.maximum(reach / (spread / now.shares[i] + plant.quadratic_cost), 0)

    def next_bid(self, rule: Rule, at: Position, before: float | None = None) -> np.ndarray:
        wanted = rule.next_output(at) + np.zeros(len(at.wind))
        sold = operate(at.producer, wanted, at.hours, before)[0] + at.wind
        return sold - wind_held_back(rule, at) if at.producer.curtail else sold

    def demand_left(
        self, units: list[int], sold: np.ndarray, last: Round, now: Conditions
    ) -> tuple[Values, Values]:
        return demand_price(now, sold), now.slope

    def decided(self, last: Round) -> np.ndarray:
        return last.thermal - last.curtailed

    def repeating(
        self, i: int, last: Round, now: Conditions, residual: Residual
    ) -> tuple[np.ndarray, np.ndarray]:
        return last.thermal[i] - last.curtailed[i], now.producers[i].marginal_cost(last.thermal[i])


class SupplyFunction(Game):
    """A bid is the slope in price = linear_cost + slope * thermal output."""

    name = "supply-function"

    def first_bid(self, i: int, now: Conditions) -> np.ndarray:
        return np.full(len(now.slope), now.producers[i].quadratic_cost)

    def next_bid(self, rule: Rule, at: Position, before: float | None = None) -> np.ndarray:
        return rule.next_slope(at) + np.zeros(len(at.wind))

    def demand_left(
        self, units: list[int], sold: np.ndarray, last: Round, now: Conditions
    ) -> tuple[Values, Values]:
        """Rivals that were on their lines follow them; those that were at a limit stay there."""
        others = last.total_responsiveness - _total(last.responsiveness, units)
        price, slope = last.price[0], slope_of_demand_left(now.slope, others)
        return price + slope * (demand(now, price) - sold), slope

    def repeating(
        self, i: int, last: Round, now: Conditions, residual: Residual
    ) -> tuple[np.ndarray, np.ndarray]:
        output = output_on_line(now.producers[i], last.bids[i], residual)
        return output, now.producers[i].marginal_cost(output)


GAMES: dict[str, Game] = {game.name: game for game in (Cournot(), SupplyFunction())}


def _total(table: np.ndarray, units: list[int]) -> np.ndarray:
    return table[units[0]] if len(units) == 1 else table[units].sum(axis=0)
