"""A firm on a case, as the search sees it: what its bids earn, and which bids a model means."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...clearing.network.auction import NOTICEABLE
from ...clearing.network.model import NetworkModel, clear_network
from ...clearing.network.result import NetworkResult
from ...clearing.pool import Competition
from ...data.grid import Case, Offer
from ...data.grid.fields import by_period
from ...solvers.status import SolveError
from ..draft import values_of
from ..models.rules import FLATTEST
from ..planning.scaling import Sizes
from .case_model import case_model
from .optimality import evaluated
from .problem import Outcome, slopes_for

Extension = Callable[[Any, Case], Any]


@dataclass(frozen=True, eq=False)
class CaseProblem:
    """A `Problem` of one step. Arrays are shaped (unit, period); bids have the step in front."""

    case: Case
    names: list[str]
    competition: Competition
    constraints: Sequence[Extension]
    _clearings: dict[str, NetworkModel] = field(default_factory=dict, init=False)

    exact = True

    @cached_property
    def own(self) -> list[Offer]:
        offers = {offer.name: offer for offer in self.case.offers}
        return [offers[name] for name in self.names]

    def numbers(self, name: str) -> np.ndarray:
        """One field of the firm's offers."""
        return by_period(self.own, name, len(self.case.periods)).T

    @cached_property
    def first_price(self) -> np.ndarray:
        """Where each unit's supply function starts."""
        return self.numbers("linear_cost") + [[u.steps[0][1] if u.steps else 0] for u in self.own]

    @cached_property
    def flattest(self) -> np.ndarray:
        return FLATTEST * self.numbers("quadratic_cost")

    @cached_property
    def floor(self) -> np.ndarray:
        """The least output in each period that the units' limits and ramps allow."""
        floor, periods = self.numbers("min_output"), np.arange(len(self.case.periods))
        for n, unit in enumerate(self.own):
            if math.isfinite(reach := unit.ramp * self.case.period_hours):
                floor[n] = (floor[n] - reach * np.abs(periods[:, None] - periods)).max(axis=1)
                if unit.initial_output is not None:
                    floor[n] = np.maximum(floor[n], unit.initial_output - reach * (periods + 1))
        return floor

    @cached_property
    def truthful(self) -> NetworkResult:
        return clear_network(self.case)

    @cached_property
    def sizes(self) -> Sizes:
        sold = self.truthful.output.to_numpy()
        quantity = max(np.abs(sold).max(axis=1).mean() / 2, 1e-3)
        price = max(np.nanmedian(np.abs(self.truthful.prices)), 1.0)
        return Sizes(quantity, price, quantity * price * self.case.period_hours)

    @property
    def size(self) -> int:
        case, network = self.case, self.case.network
        groups = case.offers, case.all_loads, case.storage, network.lines, network.links
        return sum(map(len, groups)) * len(case.periods)

    @property
    def separable(self) -> bool:
        ramps = any(math.isfinite(offer.ramp) for offer in self.case.offers)
        return not (ramps or self.case.storage)

    def require_bounded(self) -> None:
        self._cleared(self.floor[None], "cournot")

    def ceiling(self) -> float:
        """No firm is paid more than the others would lose without it, since costs are convex."""
        try:
            without = self._cleared(np.zeros((1, *self.floor.shape)), "cournot")
        except SolveError:
            return math.inf
        return self.truthful.welfare - without.cleared.welfare + without.total

    def trial(self, shares: np.ndarray) -> Outcome:
        output = self.floor + shares[:, None] * (self._output_in(self.truthful) - self.floor)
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

    def model(self, *, lines: Sequence[str] | None = None) -> Any:
        model = case_model(self, lines)
        model.parts.start(self._output_in(self.truthful))
        for extension in self.constraints:
            if callable(update := extension(model, self.case)):
                update(self.case)
        return model

    def load(self, model: Any) -> None:
        """Its numbers never change."""

    def start(self, model: Any, outcome: Outcome) -> None:
        model.parts.start(self._output_in(outcome.cleared))

    def bids_in(self, model: Any, sliver: float) -> np.ndarray:
        output = np.clip(values_of(model.parts.output), self.floor, self.numbers("capacity"))
        output -= sliver * (output - self.floor)
        if self.competition == "cournot":
            return output[None]
        return self._slopes(output, evaluated(model.parts.price))[None]

    def profit_in(self, result: NetworkResult) -> np.ndarray:
        """In each period, at the true costs, whatever was bid."""
        output = self._output_in(result)
        cost = sum(unit.cost(x) for unit, x in zip(self.own, output, strict=True))
        return self.case.period_hours * ((self._price_in(result) * output).sum(axis=0) - cost)

    def _slopes(self, output: np.ndarray, price: np.ndarray) -> np.ndarray:
        markup = price - self.first_price
        # A unit that is to stay at its floor must not tie with the price, as a flat line would.
        idle = (markup <= NOTICEABLE) & (output <= self.floor + NOTICEABLE)
        slopes = slopes_for(output, markup, self.flattest, self.sizes)
        return np.where(idle, self.sizes.price / self.sizes.quantity, slopes)

    def _cleared(self, bids: np.ndarray, competition: Competition) -> Outcome:
        offers = {offer.name: offer for offer in self.case.offers}
        for n, (unit, bid) in enumerate(zip(self.own, bids[0], strict=True)):
            if competition == "cournot":
                terms = {"min_output": bid, "max_output": bid, "ramp": math.inf}
            else:
                line = {"linear_cost": self.first_price[n], "quadratic_cost": bid}
                terms = {**line, "max_output": unit.capacity, "steps": ()}
            offers[unit.name] = unit.replace(**terms)
        case = self.case.replace(offers=tuple(offers.values()))
        if competition not in self._clearings:
            self._clearings[competition] = NetworkModel(case)
        self._clearings[competition].update(case)
        result = self._clearings[competition].solve()
        congested = result.line_prices.columns[(result.line_prices.abs() > NOTICEABLE).any()]
        return Outcome(bids, self.profit_in(result), frozenset(congested), result)

    def _output_in(self, result: NetworkResult) -> np.ndarray:
        return result.output[self.names].to_numpy().T

    def _price_in(self, result: NetworkResult) -> np.ndarray:
        return result.prices.to_numpy().T[self.case.network.locate(self.own)]
