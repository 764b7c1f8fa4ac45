"""Choose the blocks and complex orders: the greatest welfare at which none is accepted at a loss.

The relaxation proposes a selection, which is cleared exactly. That tightens the relaxation, until
its bound meets the best valid selection.
"""

import time

import numpy as np

from ...solvers.status import SolveError
from .choices import Choices
from .dispatch import Dispatch, dispatch
from .hourly import HourlyMarket
from .losses import best_margins, culprits
from .pricing import PRICE_TOLERANCE, Support
from .relaxation import Relaxation

_NEGLIGIBLE = 1e-6  # money per hour


class Search:
    def __init__(self, market: HourlyMarket, choices: Choices) -> None:
        self.market, self.choices = market, choices
        self.relaxation = Relaxation(market, choices)
        self.best: Dispatch | None = None
        self.rounds = 0
        self._losses = np.zeros(choices.count, dtype=int)
        self._tried: set[bytes] = set()
        self._failure = SolveError("no selection of blocks is feasible", "infeasible")

    def run(self, time_limit: float) -> tuple[Dispatch, float]:
        """The best selection, and the most by which its cost could exceed the least."""
        deadline = time.perf_counter() + time_limit
        nothing = np.zeros(self.choices.count, dtype=bool)
        if not self.choices.count:
            return dispatch(self.market, self.choices, nothing), 0.0
        self._try(nothing)
        # Exchanges' usual rule, to ban losers and clear again, finds good selections quickly. But
        # only a round without bans gives a bound, so the bans are lifted whenever they run dry.
        banned, bound = nothing, -np.inf
        while self._can_beat(bound) and (left := deadline - time.perf_counter()) > 0:
            self.rounds += 1
            try:
                proposal, cost = self.relaxation.solve(banned, left)
            except SolveError as error:
                if error.reason == "infeasible":
                    proposal, cost = nothing, np.inf
                elif time.perf_counter() < deadline:
                    raise
                else:
                    break
            if not banned.any():
                bound = cost
            banned = banned | self._try(proposal) if self._can_beat(cost) else nothing
        if self.best is None:
            raise self._failure
        return self.best, self.best.total_cost - bound if self._can_beat(bound) else 0.0

    def _can_beat(self, cost: float) -> bool:
        if self.best is None:
            return cost < np.inf
        return cost < self.best.total_cost - max(_NEGLIGIBLE, 1e-12 * abs(self.best.total_cost))

    def _try(self, active: np.ndarray) -> np.ndarray:
        """Clear a selection, and drop its worst loser until none is left. Returns those dropped."""
        market, choices, relaxation = self.market, self.choices, self.relaxation
        dropped = np.zeros_like(active)
        if active.tobytes() in self._tried:  # only rounding can have made it look better
            relaxation.exclude(active, ~active)
        while active.tobytes() not in self._tried:
            self._tried.add(active.tobytes())
            try:
                cleared = dispatch(market, choices, active)
            except SolveError as error:
                if error.reason != "infeasible":
                    raise
                self._failure = self._failure if active.any() else error
                relaxation.exclude(active, ~active)
                relaxation.add_tangents_near(np.zeros(choices.sold.shape[1]), active)
                break
            if not dropped.any():
                relaxation.add_tangents_near(cleared.outcome.cells("supply"), active)
            support = Support(market, choices, cleared)
            margins = best_margins(market, choices, cleared)
            losers = np.flatnonzero(active & (margins < -PRICE_TOLERANCE))
            prices = None if losers.size else support.any_prices()
            relaxation.add_tangents_at(support.of_curves() if prices is None else prices)
            if not self._can_beat(cleared.total_cost):
                break
            if not losers.size:
                if prices is None:
                    relaxation.exclude(active, ~active)
                else:
                    self.best = cleared
                break
            for loser in losers.tolist():
                self._exclude_loss(loser, cleared)
            worst = min(losers[::-1], key=margins.__getitem__)  # of equals, the last in the queue
            dropped[worst], active = True, choices.without(active, worst)
        return dropped

    def _exclude_loss(self, loser: int, cleared: Dispatch) -> None:
        self._losses[loser] += 1
        active, stubborn = cleared.active, self._losses[loser] > 2
        kept = culprits(self.market, self.choices, active, loser, fewest=stubborn)
        self.relaxation.exclude(kept & active, kept & ~active)
        self.relaxation.require_gain(loser, cleared)
