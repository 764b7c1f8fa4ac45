"""What the search asks of a price-maker's problem, on a case or over a horizon."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..planning.scaling import Sizes

_STEEPEST = 1e6  # times the typical price per MW: in effect, no offer


@dataclass(frozen=True)
class Outcome:
    """Bids, shaped (step, unit, period), and what the real clearing makes of them."""

    bids: np.ndarray
    profit: np.ndarray
    """Of each period, summed over the steps."""
    congested: frozenset[str]
    cleared: Any

    @property
    def total(self) -> float:
        return float(self.profit.sum())


class Problem(Protocol):
    @property
    def own(self) -> Sequence[Any]:
        """The firm's units."""

    @property
    def constraints(self) -> Sequence[Any]:
        """A user's additions to the model."""

    @property
    def sizes(self) -> Sizes: ...

    @property
    def size(self) -> int:
        """The participants and lines of the clearing, times its periods."""

    @property
    def separable(self) -> bool:
        """Whether a period's bids have no bearing on the other periods."""

    @property
    def exact(self) -> bool:
        """Whether the model is the same whatever the start."""

    def require_bounded(self) -> None:
        """Raise `SolveError` if the market cannot clear with the firm at its floor."""

    def ceiling(self) -> float:
        """A bound on the profit that needs no search, or infinity."""

    def trial(self, shares: np.ndarray) -> Outcome:
        """Each unit's share of the way from its floor to the output of a price-taker."""

    def hunches(self) -> list[Outcome]:
        """Any other bids that are worth starting from."""

    def outcome(self, bids: np.ndarray) -> Outcome: ...

    def shape(self, lines: Sequence[str]) -> Hashable:
        """Problems of one shape share a model."""

    def model(self, *, lines: Sequence[str] | None = None) -> Any:
        """With the limits of `lines` or, by default, of all lines."""

    def load(self, model: Any) -> None:
        """Put this problem's numbers into the model of another with the same shape."""

    def start(self, model: Any, outcome: Outcome) -> None:
        """Set the model's variables to an outcome."""

    def bids_in(self, model: Any, sliver: float) -> np.ndarray:
        """The bids that sell a solved model's output, less a `sliver` of it above the floor."""


def slopes_for(output: np.ndarray, markup: np.ndarray, flattest: Any, sizes: Sizes) -> np.ndarray:
    """The supply functions that sell `output` at a price `markup` above their start."""
    steepest = _STEEPEST * sizes.price / sizes.quantity
    return np.clip(markup / np.maximum(output, 1e-12), flattest, steepest)
