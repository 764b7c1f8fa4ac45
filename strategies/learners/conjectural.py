"""Conjectural-variation learning, after Qiu, Gui and Deconinck (2013)."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from ...data.frozen import NonNegative, Number, Positive
from ..strategy import Strategy, View
from .memory import ByChain, remembered
from .regression import RecursiveLeastSquares

_COMPETITIVE, _COURNOT = -1.0, 0.0
_WINDOWS = {"average": 50, "regression": 1000}
_LARGE_MOVE = 10  # thresholds


class Conjectural(Strategy):
    """Learns how its rivals answer its own moves, and bids the best quantity given that belief.

    The belief is its conjecture v: the MW that rivals add in all when it adds one. 0 is Cournot
    behaviour, and -1 is price-taking. With R its rivals' last total, w its wind, and `price = e - f
    * load` the demand line that it believes, it bids its wind and, within its limits,

        thermal output = (e - f * R - f * (2 + v) * w - linear_cost)
                         / (f * (2 + v) + quadratic_cost)

    Each day gives an estimate of v: the rivals' last change, divided by its own change one round
    earlier. Each period of each type of day has its own conjecture. On a network, the demand line
    is that of all loads together. `filter` says what it does with the estimates:

    - "none" adopts each one. Use it where demand is constant and exactly known: the other filters
      need moves to learn from, and stop short of the true reactions there.
    - "average" averages them. Under noise this is biased however long the window, because only the
      ratios that fall between -1 and 0 are averaged.
    - "regression" fits the rivals' change to its own earlier change and to the shift in demand, by
      recursive least squares. Moves beyond ten times `threshold` get less weight. In the noisy case
      of `gridbid study conjectures` this removes the bias, but a single run's conjecture is still
      off by 0.06 (root mean square).

    With many producers, simultaneous best replies overshoot. That study's six producers swing
    between their limits by default. With `lowest_conjecture=-1.5` and the average, four of them
    settle at capacity, as in case E of Qiu, Gui and Deconinck (2013).
    """

    conjecture: Annotated[Number, Field(ge=_COMPETITIVE, le=_COURNOT)] = -0.8
    """The conjecture that it starts with."""
    filter: Literal["none", "average", "regression"] = "none"
    """Whether it adopts each estimate, averages them, or regresses its rivals' moves on its own."""
    window: Annotated[int, Field(strict=True, ge=1, le=10**9)] | None = None
    """In rounds. By default 50 for the average, and 1000 for the regression."""
    gain: Positive = 3.0
    """A filter gives the newest round the weight gain / min(round, window), and at most 1."""
    threshold: Positive = 1.0
    """It learns nothing from a move of its own that is no larger than this, in MW."""
    lowest_conjecture: Annotated[Number, Field(gt=-2, le=_COURNOT)] | None = None
    """If given, estimates are clipped to between this and 0. Otherwise those outside [-1, 0] are
    ignored, and a regression's result is clipped to that range. It must be above -2, where
    marginal revenue would no longer fall with output."""
    demand_bias: Number = 0.0
    """Added to the true demand intercept, to give the one that it believes."""
    demand_noise: NonNegative = 0.0
    """The largest random error in that belief. It is drawn uniformly, anew in each period."""

    competitions: ClassVar[tuple[str, ...]] = ("cournot",)

    def bid(self, view: View) -> np.ndarray:
        producer, rivals = view.producer, view.last.load - view.last.output
        conjecture = remembered(view, "conjectures", lambda: _Conjectures(self)).revise(view)
        noise = self.demand_noise * view.random.uniform(-1, 1, len(rivals))
        intercept = view.intercept + self.demand_bias + noise - view.slope * rivals
        fall = view.slope * (2 + conjecture)  # of marginal revenue, per MW
        margin = intercept - fall * view.wind - producer.linear_cost
        thermal = margin / (fall + producer.quadratic_cost)
        wind = view.wind
        if producer.curtail:  # wind is free, so it is sold until marginal revenue is nil
            wind = np.clip(intercept / fall - producer.min_output, 0.0, wind)
        return np.clip(thermal, producer.min_output, producer.max_output) + wind

    def conjectures(self, view: View) -> np.ndarray:
        """The conjectures behind its latest bid, for each of today's periods."""
        return view.memory["conjectures"].held[view.chains]


class _Conjectures:
    """Rivals see a move one round late, so their last move answers the learner's last but one."""

    def __init__(self, settings: Conjectural) -> None:
        self._settings = settings
        self.held = ByChain(settings.conjecture)
        self._rounds = ByChain(1.0)
        self._history = ByChain(np.full((3, 3), np.nan))
        self._fit = RecursiveLeastSquares((settings.conjecture, 0.0), shrinkage=1.0)

    def revise(self, view: View) -> np.ndarray:
        last, chains, settings = view.last, view.chains, self._settings
        size = last.load + last.price / view.slope  # the load at a price of zero
        seen = np.column_stack([last.output, last.load - last.output, size])
        moves = -np.diff(self._history.push(chains, seen), axis=1)
        own, answer, shift = moves[:, 1, 0], moves[:, 0, 1], moves[:, 0, 2]
        own = np.where(np.abs(own) > settings.threshold, own, np.nan)
        weight, held = self._weight(chains), self.held[chains]
        if settings.filter == "regression":
            held = self._clipped(self._regressed(chains, own, shift, answer, 1 - weight))
        else:
            estimate = self._admitted(answer / own)
            held = np.where(np.isnan(estimate), held, held + weight * (estimate - held))
        self.held[chains] = held
        return held

    def _weight(self, chains: np.ndarray) -> np.ndarray:
        settings = self._settings
        if settings.filter == "none":
            return np.ones(len(chains))
        self._rounds[chains] = rounds = self._rounds[chains] + 1
        window = settings.window or _WINDOWS[settings.filter]
        return np.minimum(settings.gain / np.minimum(rounds, window), 1.0)

    def _regressed(
        self,
        chains: np.ndarray,
        own: np.ndarray,
        shift: np.ndarray,
        answer: np.ndarray,
        forgetting: np.ndarray,
    ) -> np.ndarray:
        """Demand's shift is a regressor too, lest the answer to it be taken for one to `own`.

        Large moves count no more than middling ones: they come when conjectures themselves jump.
        """
        scale = np.hypot(own, _LARGE_MOVE * self._settings.threshold)
        x = np.column_stack([own, shift]) / scale[:, None]
        self._fit.update(chains, x, answer / scale, forgetting, where=~np.isnan(own))
        return self._fit.weights(chains)[:, 0]

    def _admitted(self, estimate: np.ndarray) -> np.ndarray:
        clipped = self._clipped(estimate)
        if self._settings.lowest_conjecture is None:
            return np.where(clipped == estimate, estimate, np.nan)
        return clipped

    def _clipped(self, estimate: np.ndarray) -> np.ndarray:
        lowest = self._settings.lowest_conjecture
        return np.clip(estimate, _COMPETITIVE if lowest is None else lowest, _COURNOT)
