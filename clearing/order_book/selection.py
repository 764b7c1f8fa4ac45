"""Choose the blocks: the greatest welfare at which none is accepted at a loss.

The relaxation proposes a selection, which is cleared exactly. That tightens the relaxation, until
its bound meets the best valid selection.
"""

import time
from dataclasses import dataclass

import numpy as np

from ...solvers.status import SolveError
from .choices import Choices
from .hourly import HourlyMarket, Outcome
from .pricing import PRICE_TOLERANCE, Support, best_margins
from .relaxation import Relaxation

_NEGLIGIBLE = 1e-6  # money per hour


@dataclass(frozen=True)
class Selection:
    accepted: np.ndarray
    outcome: Outcome
    cost: float
    """Minus the welfare per hour, up to a constant."""


class BlockSearch:
    def __init__(self, market: HourlyMarket, choices: Choices) -> None:
        self.market, self.choices = market, choices
        self.relaxation = Relaxation(market, choices)
        self.best: Selection | None = None
        self.rounds = 0
        self._losses = np.zeros(choices.count, dtype=int)
        self._tried: set[bytes] = set()
        self._failure = SolveError("no selection of blocks is feasible", "infeasible")

    def run(self, time_limit: float) -> tuple[Selection, float]:
        """The best selection, and the most by which its cost could exceed the least."""
        deadline = time.perf_counter() + time_limit
        nothing = np.zeros(self.choices.count, dtype=bool)
        self._try(nothing)
        # Exchanges' usual rule, to ban losers and clear again, finds good selections quickly. But
        # only a round without bans gives a bound, so the bans are lifted whenever they run dry.
        banned, bound = nothing, -np.inf if self.choices.count else np.inf
        while (
            self._least_cost > bound + _NEGLIGIBLE and (left := deadline - time.perf_counter()) > 0
        ):
            self.rounds += 1
            try:
                proposal, cost = self.relaxation.solve(banned, left)
            except SolveError as error:
                if error.reason == "not converged" and time.perf_counter() >= deadline:
                    break
                if not banned.any():
                    raise (self._failure if self.best is None else error) from None
                proposal, cost = nothing, np.inf
            if proposal.tobytes() in self._tried:
                cost = self._least_cost  # the relaxation is exact there, so nothing beats the best
            if not banned.any():
                bound = cost
            promising = cost < self._least_cost - _NEGLIGIBLE
            banned = banned | self._try(proposal) if promising else nothing
        if self.best is None:
            raise self._failure
        gap = self.best.cost - bound
        return self.best, gap if gap > _NEGLIGIBLE else 0.0

    @property
    def _least_cost(self) -> float:
        return np.inf if self.best is None else self.best.cost

    def _try(self, accepted: np.ndarray) -> np.ndarray:
        """Clear a selection, and drop its worst loser until none is left. Returns those dropped."""
        choices, relaxation = self.choices, self.relaxation
        dropped = np.zeros_like(accepted)
        while accepted.tobytes() not in self._tried:
            self._tried.add(accepted.tobytes())
            try:
                outcome = self.market.clear(accepted @ choices.sold)
            except SolveError as error:
                self._failure = self._failure if accepted.any() else error
                relaxation.exclude(accepted, ~accepted)
                relaxation.add_tangents_near(np.zeros(choices.sold.shape[1]))
                break
            if choices.count:
                relaxation.add_tangents_at(outcome)
                if not dropped.any():
                    relaxation.add_tangents_near(outcome.cells("supply"))
            margins = best_margins(self.market, outcome, choices)
            if not (losers := np.flatnonzero(accepted & (margins < -PRICE_TOLERANCE))).size:
                cost = outcome.cells("cost").sum() + choices.cost @ accepted
                if not Support(self.market, outcome, choices, accepted).exists():
                    relaxation.exclude(accepted, ~accepted)
                elif cost < self._least_cost - _NEGLIGIBLE:
                    self.best = Selection(accepted, outcome, cost)
                break
            for loser in losers.tolist():
                relaxation.require_gain(loser, outcome.cells("supply"))
                self._exclude_loss(loser, accepted)
            worst = losers[margins[losers].argmin()]
            dropped[worst], accepted = True, choices.without(accepted, worst)
        return dropped

    def _exclude_loss(self, loser: int, accepted: np.ndarray) -> None:
        """Prices never rise with supply. So a block goes on losing until, in its own periods,
        a block of its side leaves or one of the other side comes in.
        """
        choices = self.choices
        same_side = choices.sells == choices.sells[loser]
        helpful = choices.overlapping(loser) & (accepted == same_side)
        self._losses[loser] += 1
        if self._losses[loser] > 2:  # so it is worth finding the changes that would not be enough
            eased = accepted.copy()
            for choice in sorted(np.flatnonzero(helpful), key=lambda each: choices.size[each]):
                eased[choice] ^= True
                if choice != loser and self._loses(loser, eased):
                    helpful[choice] = False
                else:
                    eased[choice] ^= True
        self.relaxation.exclude(helpful & same_side, helpful & ~same_side)

    def _loses(self, choice: int, accepted: np.ndarray) -> bool:
        try:
            outcome = self.market.clear(accepted @ self.choices.sold)
        except SolveError:
            return False
        return best_margins(self.market, outcome, self.choices)[choice] < -PRICE_TOLERANCE
