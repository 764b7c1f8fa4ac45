"""The multi-horizon problem with linear supply functions."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import eq, le
from typing import Any, ClassVar

import numpy as np

from ..clearing.pool import Round, curtailment, demand, responsiveness
from ..data.algebra import clip, is_unlimited, maximum
from ..data.errors import InputError
from ..data.producer import Producer
from .blocks import Parts, add_data, add_energy_budgets, add_output, add_profit, add_ramps
from .draft import values_of
from .problem import BiddingProblem
from .rules import FLATTEST, SupplyFunction

_STEEPEST = 1e7  # times the demand slope: in effect, no offer
_LITTLE = 0.1  # of the largest output in a chain


@dataclass(frozen=True, kw_only=True)
class SupplyFunctionProblem(BiddingProblem):
    """Choose slopes to maximise the profit summed over the horizon, subject to

        each rival's output = (price - linear_cost) / its slope, within its limits
        total output = demand at the price
        each rival's slope = its rule, applied to the round before

    The model's decision is the firm's output, and its slope is (price - linear_cost) / output.
    That makes its own limits ordinary constraints, with shadow prices. It is not convex.
    """

    game: ClassVar[SupplyFunction] = SupplyFunction()

    def __post_init__(self) -> None:
        super().__post_init__()
        require_rising_costs(self.outlook.producers)

    def _declare(self, block: Any) -> Parts:
        parts = add_data(block, self)
        add_output(parts)
        slopes = _add_rivals(parts)
        add_ramps(parts)
        _add_clearing(parts, slopes, add_energy_budgets(parts, block.steps, self.sizes.price))
        _add_own_offer(parts)
        _add_reactions(parts, slopes)
        add_profit(parts)
        return parts

    def bids_for(self, thermal: np.ndarray, wind: np.ndarray, price: np.ndarray) -> np.ndarray:
        markup = price[:, None] - self._costs("linear_cost")
        slopes = np.clip(markup / np.maximum(thermal, 1e-12), *self.bid_limits())
        # Below its linear cost a unit runs at its floor whatever it bids, so it bids its true cost.
        return np.where(markup > 0, slopes, self._costs("quadratic_cost"))

    def first_bid(self, parts: Parts) -> np.ndarray:
        """The variable is 1 / slope. The firm is dispatched along that line, like a rival."""
        draft, own = parts.draft, self.own
        sets, size = parts.over("units", own)[1:], self.sizes.quantity / self.sizes.price
        bounds = size / _STEEPEST, 1 / self.bid_limits()[0]
        line = draft.variable("line", sets, size, lambda path: 1 / path.bids[0, own], bounds)
        draft.structural.add("line")
        wanted = line * (parts.price[0] - self._costs("linear_cost"))
        offered = [clip(wanted[u], *parts.limits(0, i)) for u, i in enumerate(own)]
        draft.constraint(
            "own_dispatch", sets, eq, (parts.thermal[0, own], offered), self.sizes.quantity
        )
        # The dispatch keeps to the firm's limits, and stating them twice would hinder the solver.
        for output in parts.thermal[0, own].flat:
            output.bounds = None, None
        for name in ("ramp_up", "ramp_down", "offer"):
            for index, row in (draft.block.component(name) or {}).items():
                if index[0] == 0:
                    row.deactivate()
        return line

    def first_bid_values(self, bids: np.ndarray) -> np.ndarray:
        return 1 / bids

    def first_bid_from(self, values: np.ndarray, mean_bids: np.ndarray) -> np.ndarray:
        return 1 / values

    def bid_limits(self) -> tuple[np.ndarray, np.ndarray]:
        return (
            FLATTEST * self._costs("quadratic_cost"),
            _STEEPEST * self.outlook.stacked("slope")[:, None],
        )

    def from_unit_cube(self, around: np.ndarray) -> tuple[np.ndarray, Callable[[Any], Any]]:
        # Output falls roughly like 1 / (slope + pivot), so this spreads outputs evenly.
        limits, cost = self.bid_limits(), self._costs("quadratic_cost")
        pivot = np.clip(around, cost, 10 * (cost + self.outlook.stacked("slope")[:, None]))

        def slopes(point: np.ndarray) -> np.ndarray:
            return np.clip(pivot * (1 - point) / np.maximum(point, 1e-12), *limits)

        return pivot / (pivot + around), slopes

    def may_have_other_optima(self, solved: Parts) -> np.ndarray:
        """Limits make them. So do a rival that steps past its best reply, and a producer that has
        little at stake in some round, and so may as well bid anything."""
        producers, thermal = self.outlook.producers, values_of(solved.thermal)
        if any(not is_unlimited(p.max_output) or p.min_output or p.curtail for p in producers):
            return np.ones(thermal.shape[2], bool)
        costs = self.outlook.rounds[0].column("linear_cost")
        markups = np.maximum(values_of(solved.price)[:, None] - costs, 1e-9)
        lines = np.maximum(thermal, 1e-9) / markups
        others = 1 / self.outlook.stacked("slope")[:, None] + lines.sum(1, keepdims=True) - lines
        speeds = np.zeros(costs.shape)
        speeds[self.rivals, 0] = [self.rule(j).speed or 0.0 for j in self.rivals]
        overshoots = speeds * thermal**2 > 1 / lines + 1 / others
        overshoots[0] = False  # the plan has no bearing on the rivals' first bids
        at_stake = np.minimum(thermal, thermal - self.outlook.stacked("contract"))
        return (overshoots | (at_stake < _LITTLE * thermal.max(axis=(0, 1)))).any(axis=(0, 1))

    def _costs(self, name: str) -> np.ndarray:
        return self.outlook.rounds[0].column(name)[self.own]


def require_rising_costs(producers: tuple[Producer, ...]) -> None:
    for producer in producers:
        if producer.quadratic_cost == 0:
            cause = "must be positive with supply functions: it is the naive slope and caps a step"
            raise InputError(cause, f"producers.{producer.name}.quadratic_cost")


def _add_rivals(parts: Parts) -> np.ndarray:
    """The rivals' outputs and slopes. The first slopes are data, because bids are simultaneous."""
    draft, rivals, sizes = parts.draft, parts.problem.rivals, parts.problem.sizes
    every, later = parts.over("rivals", rivals), parts.over("rivals", rivals, draft.block.later)
    parts.thermal[:, rivals] = draft.variable(
        "rival_thermal", every, sizes.quantity, lambda path: path.thermal[:, rivals]
    )
    slopes = np.zeros_like(parts.thermal)
    slopes[0, rivals] = draft.parameter("first_rival_slope", every[1:], lambda p: p.opening[rivals])
    slopes[1:, rivals] = draft.variable(
        "rival_slope", later, sizes.price / sizes.quantity, lambda path: path.bids[1:, rivals]
    )
    return slopes


def _add_clearing(parts: Parts, slopes: np.ndarray, water_values: np.ndarray) -> None:
    """Rivals are dispatched along their lines, and supply meets demand."""
    draft, rivals, sizes = parts.draft, parts.problem.rivals, parts.problem.sizes
    grid = [draft.block.steps, draft.block.periods]
    parts.price = draft.variable("price", grid, sizes.price, lambda path: path.price[:, 0])
    offered, supply, load = np.zeros_like(parts.thermal), [], []
    for s, now in enumerate(parts.rounds):
        for j in rivals:
            markup = parts.price[s] - now.producers[j].linear_cost - water_values[s, j : j + 1]
            offered[s, j] = clip(markup / slopes[s, j], *parts.limits(s, j))
        parts.curtailed[s] = curtailment(now, parts.thermal[s])
        supply.append(parts.sold(s).sum(axis=0))
        load.append(demand(now, parts.price[s]))
    sides = parts.thermal[:, rivals], offered[:, rivals]
    draft.constraint("dispatch", parts.over("rivals", rivals), eq, sides, sizes.quantity)
    draft.constraint("balance", grid, eq, (supply, load), sizes.quantity)


def _add_own_offer(parts: Parts) -> None:
    """A rising line from linear_cost sells above the unit's floor only at a price above that."""
    own, sizes = parts.problem.own, parts.problem.sizes
    most = np.zeros_like(parts.thermal)
    for s, now in enumerate(parts.rounds):
        for i in own:
            unit = now.producers[i]
            flattest_line = (parts.price[s] - unit.linear_cost) / (FLATTEST * unit.quadratic_cost)
            most[s, i] = maximum(flattest_line, parts.limits(s, i)[0])
    # A hair more, so that the set keeps an interior where the unit is held at its floor.
    sides = parts.thermal[:, own], most[:, own] + 1e-7 * sizes.quantity
    parts.draft.constraint("offer", parts.over("units", own), le, sides, sizes.quantity)


def _add_reactions(parts: Parts, slopes: np.ndarray) -> None:
    """The state equations: each rival moves its slope after seeing how the others responded."""
    draft, problem, sizes = parts.draft, parts.problem, parts.problem.sizes
    everyone, later = list(range(len(slopes[0]))), draft.block.later
    if not (len(later) and problem.rivals):
        return
    seen_sets = parts.over("producers", everyone, draft.set("earlier", range(len(later))))
    size = sizes.quantity / sizes.price
    seen = draft.variable("responsiveness", seen_sets, size, lambda path: path.responsiveness[:-1])
    shown, reactions = np.zeros_like(seen), np.zeros_like(slopes)
    for s, now in enumerate(parts.rounds[:-1]):
        thermal, price = parts.thermal[s], parts.price[s]
        for i in everyone:
            if i in problem.own:
                markup = price - now.producers[i].linear_cost
                of_line = thermal[i] / (markup**2 + (1e-5 * sizes.price) ** 2) ** 0.5
            else:
                of_line = 1 / slopes[s, i]
            shown[s, i] = responsiveness(now, of_line, thermal[i], *parts.limits(s, i))
        prices, wind = np.broadcast_to(price, thermal.shape), now.wind - parts.curtailed[s]
        last = Round(slopes[s], prices, thermal, wind, parts.curtailed[s], seen[s], np.zeros(0))
        for j in problem.rivals:
            at = problem.game.position(j, last, parts.rounds[s + 1])
            reactions[s + 1, j] = problem.game.next_bid(problem.rule(j), at)
    draft.constraint("response", seen_sets, eq, (seen, shown), size)
    sides = slopes[1:, problem.rivals], reactions[1:, problem.rivals]
    draft.constraint("reaction", parts.over("rivals", problem.rivals, later), eq, sides, 1 / size)
