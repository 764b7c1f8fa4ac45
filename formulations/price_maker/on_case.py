"""The price-maker's problem on a `Case`: one clearing, with everyone else's offers known."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import le
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from ...clearing.network.auction import NOTICEABLE
from ...clearing.network.model import NetworkModel, clear_network
from ...clearing.network.result import NetworkResult
from ...clearing.pool import Competition
from ...data.errors import InputError
from ...data.grid import Case, Offer
from ...data.grid.fields import as_name, by_period, require_known, require_unique
from ...solvers.status import SolveError
from ..draft import Draft, values_of
from ..plan import Binding
from ..problem import Sizes
from ..rules import FLATTEST
from .offer import StrategicOffer
from .optimality import Clearing, Solution, add_relaxation, add_rising_offer, evaluated, times
from .search import Search
from .trials import Outcome, slopes_for


@dataclass(frozen=True)
class _Parts:
    draft: Draft
    clearing: Clearing
    output: np.ndarray
    price: np.ndarray
    """Both are shaped (unit, period)."""


class _Start(NamedTuple):
    output: np.ndarray
    solution: Solution


@dataclass(frozen=True, kw_only=True)
class PriceMaker:
    """Maximise the profit of some of a case's offers, foreseeing how the market will clear.

    Their offers in the case are their true costs and limits. In "cournot" competition the firm
    bids quantities, which are taken at any price. In "supply-function" competition it bids the
    slope in price = linear_cost + slope * output.
    """

    case: Case
    producer: str | Sequence[str]
    """The name of the firm's offer, or of each of them."""
    competition: Competition = "cournot"
    constraints: Sequence[Callable[[Any, Case], Any]] = ()
    """Functions of (model, case) that add to the model."""

    exact = True

    def __post_init__(self) -> None:
        require_known(self.competition, get_args(Competition), "competition", "competition")
        if not self.own:
            raise InputError("name at least one offer", "producer")
        require_unique(self._names, "producer")
        if self.competition == "supply-function" and (self._numbers("min_output") < 0).any():
            raise InputError("supply functions are for offers that only sell", "min_output")

    def solve(
        self, solver: str = "ipopt", *, model: Any = None, time_limit: float | None = None
    ) -> StrategicOffer:
        """A local optimum with "ipopt". With "scip", also a bound on what any bid could earn.

        `model` is one that `model()` gave, with any changes made to it since. After `time_limit`
        seconds, which for SCIP is 60 by default, the best bids so far are returned.
        """
        best, certificate = Search(solver, time_limit).best(self, model)
        return StrategicOffer(
            bids=pd.DataFrame(best.outcome.bids[0].T, self.case.periods, self._names),
            profit=best.outcome.total,
            truthful_profit=float(self._profit_in(self._truthful).sum()),
            status=best.status,
            certificate=certificate,
            cleared=best.outcome.cleared,
            binding=pd.DataFrame(list(best.binding), columns=Binding._fields),
        )

    def profit(self, bids: Any) -> pd.Series:
        """Each period's profit from bids shaped (period, unit), by the real clearing."""
        shape = len(self.case.periods), len(self.own)
        bids = np.asarray(bids[self._names] if isinstance(bids, pd.DataFrame) else bids, float)
        try:
            table = np.broadcast_to(
                bids.reshape(shape) if bids.size == math.prod(shape) else bids, shape
            )
        except ValueError:
            raise InputError(f"must be shaped (period, unit), {shape}", "bids") from None
        return pd.Series(self.outcome(table.T[None]).profit, self.case.periods, name="profit")

    def model(self, *, lines: Sequence[str] | None = None) -> Any:
        """The problem as a Pyomo model, with the limits of `lines` or, by default, of all lines."""
        model = pyo.ConcreteModel(f"price-maker {', '.join(self._names)}")
        draft, sizes = Draft(model, self), self.sizes
        grid = [draft.set("steps", [0]), draft.set("periods", range(len(self.case.periods)))]
        by_unit = [grid[0], draft.set("units", self._names), grid[1]]
        name, sets = ("output", grid) if len(self.own) == 1 else ("unit_output", by_unit)
        output = draft.variable(name, sets, sizes.quantity, lambda start: start.output)
        output = output.reshape(len(self.own), -1)
        if len(self.own) > 1:
            draft.expression("output", grid, output.sum(axis=0))
        market = self._with_constants(Clearing.of(self.case, lines))
        own, cost = self._add_plant(draft, market, output)

        add_relaxation(model)
        model.clearing = pyo.Block()
        solution = own.add_conditions(draft.within(model.clearing), sizes, lambda at: at.solution)
        buses = [grid[0], draft.set("buses", self.case.network.buses), grid[1]]
        price = draft.expression("price", buses, own.prices(solution))[0]
        price = price[self.case.network.locate(self.own)]
        if self.competition == "supply-function":
            self._add_offers(draft, output, price)

        draft.expression("profit", grid, (self.case.period_hours * price * output).sum(0) - cost)
        revenue = own.payment(solution, own.held & ~market.held)
        model.profit_by_duality = pyo.Expression(expr=revenue - pyo.quicksum(cost))
        draft.maximise("total_profit", model.profit_by_duality, sizes.profit)
        model.parts = _Parts(draft, market.holding(own.held & ~market.held, 0.0), output, price)
        self._start_at(model, self._output_in(self._truthful))
        for extension in self.constraints:
            if callable(update := extension(model, self.case)):
                update(self.case)
        return model

    def _add_plant(
        self, draft: Draft, market: Clearing, output: np.ndarray
    ) -> tuple[Clearing, Any]:
        """The clearing's own rows and costs for the firm's offers become its limits and costs."""
        form, periods = market.form, self.case.periods
        firm = market.holding(self._columns(market), output)
        rows = abs(form.G) @ (firm.held & ~market.held) > 0
        steps = (abs(form.G.T) @ rows > 0) & ~firm.held

        def beyond_steps(x: np.ndarray) -> np.ndarray:
            excess = np.maximum(form.G[rows] @ x - form.h[rows], 0)
            return abs(form.G[rows].T)[steps] @ excess

        beyond = draft.variable(
            "beyond_step",
            [range(steps.sum())],
            self.sizes.quantity,
            lambda start: beyond_steps(start.solution.x),
        )
        firm = firm.holding(steps, beyond)
        labels, left = form.inequalities[rows], times(form.G[rows], firm.x)
        for name in labels.unique("name"):
            chosen = labels.get_level_values("name") == name
            cells = [(0, each, periods.get_loc(t)) for _, t, each in labels[chosen]]
            sides = dict(
                zip(cells, zip(left[chosen], firm.h[rows][chosen], strict=True), strict=True)
            )
            row = pyo.Constraint(cells, rule=lambda _, *at, sides=sides: le(*sides[at]))
            draft.block.add_component(name, row)
            draft.block.scaling_factor[row] = 1 / self.sizes.quantity
        draft.structural |= {"step_start", "step_floor"}
        own = np.flatnonzero(firm.held & ~market.held)
        fixed = self.case.period_hours * sum(unit.fixed_cost for unit in self.own)
        cost = np.full(len(periods), fixed, object)
        when = periods.get_indexer(form.variables.get_level_values("period")[own])
        np.add.at(cost, when, firm.q[own] * firm.x[own] + firm.P[own] / 2 * firm.x[own] ** 2)
        return firm, cost

    def _add_offers(self, draft: Draft, output: np.ndarray, price: np.ndarray) -> None:
        """A ramp limit can hold a unit above its floor at any price, so such units are left out."""
        free = [n for n, unit in enumerate(self.own) if math.isinf(unit.ramp)]
        sets = [draft.block.steps, [self._names[n] for n in free], draft.block.periods]
        markup = price - self._first_price - self._flattest * output
        add_rising_offer(draft, sets, self.sizes, (output - self._floor)[free], markup[free])

    def _with_constants(self, market: Clearing) -> Clearing:
        """Offers of others that have no room to move."""
        for offer in self.case.offers:
            least = np.broadcast_to(offer.min_output, len(self.case.periods))
            if (
                offer.name not in self._names
                and not offer.steps
                and np.all(least == offer.capacity)
            ):
                market = market.holding(market.columns["output", offer.name], least)
        return market

    # What follows serves the search.

    @cached_property
    def own(self) -> tuple[Offer, ...]:
        offers = {offer.name: offer for offer in self.case.offers}
        names = [self.producer] if isinstance(self.producer, str | int) else self.producer
        for name in names:
            require_known(as_name(name), offers, "offer", "producer")
        return tuple(offers[as_name(name)] for name in names)

    @cached_property
    def sizes(self) -> Sizes:
        sold = self._truthful.output.to_numpy()
        quantity = max(np.abs(sold).max(axis=1).mean() / 2, 1e-3)
        price = max(np.nanmedian(np.abs(self._truthful.prices)), 1.0)
        return Sizes(quantity, price, quantity * price * self.case.period_hours)

    @property
    def separable(self) -> bool:
        ramps = any(math.isfinite(offer.ramp) for offer in self.case.offers)
        return not (ramps or self.case.storage)

    def require_bounded(self) -> None:
        self._cleared(self._floor[None], "cournot")

    def ceiling(self) -> float:
        """No firm is paid more than the others would lose without it, since costs are convex."""
        try:
            without = self._cleared(np.zeros((1, *self._floor.shape)), "cournot")
        except SolveError:
            return math.inf
        return self._truthful.welfare - without.cleared.welfare + without.total

    def trial(self, shares: np.ndarray) -> Outcome:
        truthful = self._output_in(self._truthful)
        output = self._floor + shares[:, None] * (truthful - self._floor)
        outcome = self._cleared(output[None], "cournot")
        if self.competition == "cournot":
            return outcome
        return self.outcome(self._slopes(output, self._price_in(outcome.cleared))[None])

    def hunches(self) -> list[Outcome]:
        return []

    def outcome(self, bids: np.ndarray) -> Outcome:
        return self._cleared(bids, self.competition)

    def shape(self, lines: Sequence[str]) -> Hashable:
        return tuple(lines)

    def load(self, model: Any) -> None:
        """Its numbers never change."""

    def start(self, model: Any, outcome: Outcome) -> None:
        self._start_at(model, self._output_in(outcome.cleared))

    def bids_in(self, model: Any, sliver: float) -> np.ndarray:
        output = np.clip(values_of(model.parts.output), self._floor, self._numbers("capacity"))
        output -= sliver * (output - self._floor)
        if self.competition == "cournot":
            return output[None]
        return self._slopes(output, evaluated(model.parts.price))[None]

    def _start_at(self, model: Any, output: np.ndarray) -> None:
        market = model.parts.clearing
        solution = market.holding(self._columns(market), output).solve()
        model.parts.draft.start(_Start(output, solution))

    def _slopes(self, output: np.ndarray, price: np.ndarray) -> np.ndarray:
        markup = price - self._first_price
        # A unit that is to stay at its floor must not tie with the price, as a flat line would.
        idle = (markup <= NOTICEABLE) & (output <= self._floor + NOTICEABLE)
        slopes = slopes_for(output, markup, self._flattest, self.sizes)
        return np.where(idle, self.sizes.price / self.sizes.quantity, slopes)

    def _cleared(self, bids: np.ndarray, competition: Competition) -> Outcome:
        offers = {offer.name: offer for offer in self.case.offers}
        for n, (unit, bid) in enumerate(zip(self.own, bids[0], strict=True)):
            if competition == "cournot":
                terms = {"min_output": bid, "max_output": bid, "ramp": math.inf}
            else:
                line = {"linear_cost": self._first_price[n], "quadratic_cost": bid}
                terms = {**line, "max_output": unit.capacity, "steps": ()}
            offers[unit.name] = unit.replace(**terms)
        case = self.case.replace(offers=tuple(offers.values()))
        if competition not in self._models:
            self._models[competition] = NetworkModel(case)
        self._models[competition].update(case)
        result = self._models[competition].solve()
        congested = result.line_prices.columns[(result.line_prices.abs() > NOTICEABLE).any()]
        return Outcome(bids, self._profit_in(result), frozenset(congested), result)

    def _profit_in(self, result: NetworkResult) -> np.ndarray:
        """At the true costs, whatever was bid."""
        output = self._output_in(result)
        cost = sum(unit.cost(x) for unit, x in zip(self.own, output, strict=True))
        return self.case.period_hours * ((self._price_in(result) * output).sum(axis=0) - cost)

    def _output_in(self, result: NetworkResult) -> np.ndarray:
        return result.output[self._names].to_numpy().T

    def _price_in(self, result: NetworkResult) -> np.ndarray:
        return result.prices.to_numpy().T[self.case.network.locate(self.own)]

    def _columns(self, market: Clearing) -> np.ndarray:
        return np.array([market.columns["output", name] for name in self._names])

    def _numbers(self, name: str) -> np.ndarray:
        return by_period(self.own, name, len(self.case.periods)).T

    @property
    def _names(self) -> list[str]:
        return [unit.name for unit in self.own]

    @cached_property
    def _models(self) -> dict[str, NetworkModel]:
        return {}

    @cached_property
    def _truthful(self) -> NetworkResult:
        return clear_network(self.case)

    @cached_property
    def _first_price(self) -> np.ndarray:
        return self._numbers("linear_cost") + [[u.steps[0][1] if u.steps else 0] for u in self.own]

    @cached_property
    def _flattest(self) -> np.ndarray:
        return FLATTEST * self._numbers("quadratic_cost")

    @cached_property
    def _floor(self) -> np.ndarray:
        """The least output in each period that the units' limits and ramps allow."""
        floor, periods = self._numbers("min_output"), np.arange(len(self.case.periods))
        for n, unit in enumerate(self.own):
            if math.isfinite(reach := unit.ramp * self.case.period_hours):
                floor[n] = (floor[n] - reach * np.abs(periods[:, None] - periods)).max(axis=1)
                if unit.initial_output is not None:
                    floor[n] = np.maximum(floor[n], unit.initial_output - reach * (periods + 1))
        return floor
