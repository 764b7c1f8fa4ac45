"""A firm on a case, as the search sees it: what its bids earn, and which bids a model means."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from ....clearing.network.auction import NOTICEABLE
from ....clearing.network.case_auction import CaseAuction
from ....clearing.network.model import clear_network
from ....clearing.network.result import NetworkResult
from ....clearing.pool import Competition
from ....data.grid import Case, Offer
from ....solvers.pyomo_types import Model
from ....solvers.status import SolveError
from ...models.price_maker import plant_parameters, price_maker_model
from ...models.rules import FLATTEST
from ..prepared import prepared
from ..scaling import Sizes
from .bidder import Bidder, Outcome, own_prices, prepare, start_conditions, steepest_slope

CaseBlock: TypeAlias = Callable[[Model, Case], object]
_QUANTITIES = ("thermal", "beyond_step", "step_start", "ramp_up", "ramp_down")


class CaseBidder(Bidder[NetworkResult]):
    """A `Bidder` of one step. Arrays are shaped (unit, period); bids have the step in front."""

    exact = True

    def __init__(
        self, case: Case, units: list[Offer], competition: Competition, blocks: Sequence[CaseBlock]
    ) -> None:
        self._case, self._units, self._competition, self._blocks = case, units, competition, blocks
        self._plants = plant_parameters(case, units)
        self.auction = CaseAuction(case, units)
        self._floor = self.auction.floor
        self.truthful = clear_network(case)
        quantity = max(self.truthful.output.abs().max(axis=1).mean() / 2, 1e-3)
        price = max(np.nanmedian(np.abs(self.truthful.prices)), 1.0)
        self.sizes = Sizes(quantity, price, quantity * price * case.period_hours)
        groups = case.offers, case.all_loads, case.storage, case.network.lines, case.network.links
        self.extent = sum(map(len, groups)) * len(case.periods)
        self.unit_count, self.extended = len(units), bool(blocks)
        self.separable = not case.storage and all(math.isinf(offer.ramp) for offer in case.offers)

    def require_bounded(self) -> None:
        self._cleared(self._floor[None], "cournot")

    def ceiling(self) -> float:
        """No firm is paid more than the others would lose without it, since costs are convex."""
        try:
            without = self._cleared(np.zeros((1, *self._floor.shape)), "cournot")
        except SolveError:
            return math.inf
        return self.truthful.welfare - without.cleared.welfare + without.total

    def trial(self, shares: np.ndarray) -> Outcome[NetworkResult]:
        taking_prices = self.auction.output_in(self.truthful)
        output = self._floor + shares[:, None] * (taking_prices - self._floor)
        outcome = self._cleared(output[None], "cournot")
        if self._competition == "cournot":
            return outcome
        return self.outcome(self._slopes(output, self.auction.price_in(outcome.cleared))[None])

    def outcome(self, bids: np.ndarray) -> Outcome[NetworkResult]:
        return self._cleared(bids, self._competition)

    def model(self, lines: Sequence[str] | None = None) -> Model:
        model = price_maker_model(self._case, self._units, self._competition, lines)
        sizes = dict.fromkeys(_QUANTITIES, self.sizes.quantity) | {"offer": self.sizes.profit}
        prepare(model, self.sizes, sizes).arrays.assign(self._plants)
        self.start(model, self.truthful)
        prepared(model).extend(self._blocks, self._case)
        return model

    def start(self, model: Model, cleared: NetworkResult) -> None:
        prepared(model).arrays.assign({"thermal": self.auction.output_in(cleared)[None]})
        for (s, u, end, t), beyond in model.beyond_step.items():
            beyond.value = max(model.thermal[s, u, t].value - end, 0)
        start_conditions(model)

    def bids_in(self, model: Model, sliver: float) -> np.ndarray:
        output = prepared(model).arrays.read("thermal", (1, *self._floor.shape))
        output = np.clip(output, self._floor, self._plants["max_output"])
        output -= sliver * (output - self._floor)
        return output if self._competition == "cournot" else self._slopes(output, own_prices(model))

    def _slopes(self, output: np.ndarray, price: np.ndarray) -> np.ndarray:
        markup = price - self.auction.first_price
        # A unit that is to stay at its floor must not tie with the price, as a flat line would.
        idle = (markup <= NOTICEABLE) & (output <= self._floor + NOTICEABLE)
        flattest = FLATTEST * self._plants["quadratic_cost"][0]
        slopes = np.clip(markup / np.maximum(output, 1e-12), flattest, steepest_slope(self.sizes))
        return np.where(idle, self.sizes.price / self.sizes.quantity, slopes)

    def _cleared(self, bids: np.ndarray, competition: Competition) -> Outcome[NetworkResult]:
        result = self.auction.clear(bids[0], competition)
        congested = result.line_prices.columns[(result.line_prices.abs() > NOTICEABLE).any()]
        return Outcome(bids, self.auction.profit_in(result), frozenset(congested), result)
