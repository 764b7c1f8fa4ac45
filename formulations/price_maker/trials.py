"""Bids tried on the real clearing, which show where the peaks of profit lie."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...solvers.status import SolveError
from ..problem import Sizes

_LEVELS = 12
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
    """What the search asks of a price-maker's problem."""

    @property
    def own(self) -> Sequence[Any]:
        """The firm's units."""

    @property
    def constraints(self) -> Sequence[Any]: ...

    @property
    def sizes(self) -> Sizes: ...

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

    def model(self, *, lines: Sequence[str] | None = None) -> Any: ...

    def load(self, model: Any) -> None: ...

    def start(self, model: Any, outcome: Outcome) -> None: ...

    def bids_in(self, model: Any, sliver: float) -> np.ndarray: ...


def scan(problem: Problem) -> list[Outcome]:
    """All units hold back alike; then, if there are several, each by its own amount."""
    units = len(problem.own)
    shares = np.linspace(1, 0, _LEVELS)[:, None].repeat(units, axis=1)
    if units > 1:
        uneven = np.random.default_rng(0).uniform(-0.25, 1.25, (_LEVELS, units))
        shares = np.vstack([shares, uneven.clip(0, 1)])
    trials = [problem.trial(shares[0])]
    try:
        problem.require_bounded()
    except SolveError:
        raise SolveError(
            "the market cannot clear without the firm, so nothing limits its profit; "
            "set shedding_price",
            "unbounded",
        ) from None
    for share in shares[1:]:
        with suppress(SolveError):  # the grid cannot take every mix
            trials.append(problem.trial(share))
    return trials


def peaks(problem: Problem, trials: list[Outcome], count: int) -> list[Outcome]:
    """The best trials of each period that are not neighbours, with peaks before slopes."""
    profit = np.array([trial.profit for trial in trials])
    padded = np.pad(profit, ((1, 1), (0, 0)), constant_values=-np.inf)
    merit = profit + np.ptp(profit) * ((profit > padded[:-2]) & (profit >= padded[2:]))
    found = []
    for _ in range(count):
        choice = merit.argmax(axis=0)
        found.append(spliced(problem, trials, choice))
        merit[np.abs(np.arange(len(trials))[:, None] - choice) <= 1] = -np.inf
    return found


def spliced(problem: Problem, outcomes: list[Outcome], choice: np.ndarray) -> Outcome:
    """The bids of the chosen outcome in each period."""
    if np.ptp(choice):
        bids = np.stack([outcomes[n].bids[..., t] for t, n in enumerate(choice)], axis=-1)
        with suppress(SolveError):  # where the rivals' ramps cannot follow
            return problem.outcome(bids)
    return outcomes[np.bincount(choice).argmax()]


def slopes_for(output: np.ndarray, markup: np.ndarray, flattest: Any, sizes: Sizes) -> np.ndarray:
    """The supply functions that sell `output` at a price `markup` above their start."""
    steepest = _STEEPEST * sizes.price / sizes.quantity
    return np.clip(markup / np.maximum(output, 1e-12), flattest, steepest)
