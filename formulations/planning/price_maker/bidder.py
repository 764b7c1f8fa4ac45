"""What the search asks of a price-maker on a case or over a horizon, and what the two share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np
import pyomo.environ as pyo

from ....solvers.pyomo_types import Model
from ...models.blocks import price_at
from ..prepared import Prepared
from ..scaling import Sizes

Cleared = TypeVar("Cleared")


@dataclass(frozen=True)
class Outcome(Generic[Cleared]):
    """Bids, shaped (step, unit, period), and what the real clearing makes of them."""

    bids: np.ndarray
    profit: np.ndarray
    """Of each period, summed over the steps."""
    congested: frozenset[str]
    cleared: Cleared

    @property
    def total(self) -> float:
        return float(self.profit.sum())


class Bidder(Protocol[Cleared]):
    unit_count: int
    sizes: Sizes
    extent: int
    """The participants and lines of the clearing, times its periods and steps."""
    extended: bool
    """Whether a user's blocks add to the model."""
    separable: bool
    """Whether a period's bids have no bearing on the other periods."""
    exact: bool
    """Whether the model is the same whatever the start."""

    def require_bounded(self) -> None:
        """Raise `SolveError` if the market cannot clear with the firm at its floor."""

    def ceiling(self) -> float:
        """A bound on the profit that needs no search, or infinity."""
        return np.inf

    def trial(self, shares: np.ndarray) -> Outcome[Cleared]:
        """Each unit's share of the way from its floor to the output of a price-taker."""

    def other_starts(self) -> list[Outcome[Cleared]]:
        """Any other bids that are worth starting from."""
        return []

    def outcome(self, bids: np.ndarray) -> Outcome[Cleared]: ...

    def model(self, lines: Sequence[str] | None = None) -> Model:
        """With the limits of `lines` or, by default, of all lines."""

    def load(self, model: Model) -> None:
        """Put this firm's numbers into a model that was made for another day."""
        return

    def start(self, model: Model, cleared: Cleared) -> None:
        """Set the model's variables to an outcome."""

    def bids_in(self, model: Model, sliver: float) -> np.ndarray:
        """The bids that sell a solved model's output, less a `sliver` of it above the floor."""


def prepare(model: Model, sizes: Sizes, of_components: dict[str, float]) -> Prepared:
    """Scale a model that no user's block has changed yet."""
    multiplier = sizes.profit / sizes.quantity
    of_conditions = {
        **dict.fromkeys(("quantity", "slack", "balance", "feasibility"), sizes.quantity),
        **dict.fromkeys(("balance_price", "limit_price", "stationarity"), multiplier),
        **dict.fromkeys(("complementarity", "total_profit"), sizes.profit),
    }
    return Prepared(model, of_components | of_conditions)


def start_conditions(model: Model) -> None:
    """Clear each step in numbers, around the values that the model's other variables have now."""
    for b in model.clearing.values():
        variables = b.quantity, b.balance_price, b.limit_price, b.slack
        for variable, values in zip(variables, b.market.solve(b.balances, b.limits), strict=True):
            for member, value in zip(variable.values(), values.tolist(), strict=True):
                member.set_value(value, skip_validation=True)


def own_prices(model: Model) -> np.ndarray:
    """At the bus of each of the firm's units, shaped (step, unit, period)."""
    cells = model.steps * model.units * model.periods
    prices = [pyo.value(price_at(model, *index)) for index in cells]
    return np.reshape(prices, (len(model.steps), len(model.units), -1))


def steepest_slope(sizes: Sizes) -> float:
    """A million times the typical price per MW: in effect, no offer."""
    return 1e6 * sizes.price / sizes.quantity
