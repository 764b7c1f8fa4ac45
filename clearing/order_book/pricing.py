"""The prices that support a result: hourly orders and flows are content, and no block loses."""

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...solvers.status import SolveError
from ..convex import solve_with
from .choices import Choices
from .hourly import HourlyMarket, Outcome

PRICE_TOLERANCE = 1e-7
_WEIGHT_OF_HIGHEST = {"lowest": 0.0, "midpoint": 0.5, "highest": 1.0}


def best_margins(market: HourlyMarket, outcome: Outcome, choices: Choices) -> np.ndarray:
    """Each choice's gain per MWh at the prices best for it, of those the hourly orders allow."""
    low, high = (
        outcome.cells(end).clip(*market.book.price_limits)
        for end in ("lowest_price", "highest_price")
    )
    return np.where(choices.sells, choices.margin(high), choices.margin(low))


class Support:
    """The prices p, by cell, with low <= p <= high and rows @ p <= bounds."""

    def __init__(
        self, market: HourlyMarket, outcome: Outcome, choices: Choices, accepted: np.ndarray
    ) -> None:
        self._market, self._choices = market, choices
        self._accepted = np.flatnonzero(accepted & (choices.size > 0))
        low, high = outcome.cells("lowest_price"), outcome.cells("highest_price")
        self._is_open = np.isinf(low) & np.isinf(high)
        self.low, self.high = (ends.clip(*market.book.price_limits) for ends in (low, high))

        cheaper, dearer = outcome.ordered_cells().T
        each = sparse.eye_array(len(low), format="csr")
        per_mwh = sparse.diags_array(1 / choices.size[self._accepted])
        self._sold = choices.sold[self._accepted]
        self._rows = sparse.vstack([each[cheaper] - each[dearer], -per_mwh @ self._sold]).tocsr()
        self._bounds = np.append(np.zeros(len(cheaper)), -per_mwh @ choices.cost[self._accepted])

    def exists(self) -> bool:
        if self._holds(self._by_rule(self.low, self.high)):
            return True
        return self._least(np.zeros(len(self.low))) is not None

    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's lowest and highest supporting price."""
        low, high = self.low.copy(), self.high.copy()
        zones = len(self._market.book.zones.buses)
        near_block = np.isin(np.arange(len(low)) // zones, self._sold.indices // zones)
        for cell in np.flatnonzero(near_block & (low < high)):
            alone = np.arange(len(low)) == cell
            least, negated_most = self._least(1.0 * alone), self._least(-1.0 * alone)
            if least is None or negated_most is None:
                raise SolveError("the prices that support the blocks were lost", "not converged")
            low[cell], high[cell] = least, -negated_most
        return low, high

    def prices(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The book's rule within `ranges` or, if a block would lose at that, the nearest prices."""
        prices = self._by_rule(low, high)
        if not self._holds(prices):
            prices = self._nearest(prices)
        unpriced = self._is_open & (np.bincount(self._sold.indices, minlength=len(low)) == 0)
        return np.where(unpriced & (low == self.low) & (high == self.high), np.nan, prices)

    def _by_rule(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Without price limits, the period's extreme order prices close a range that is open."""
        book = self._market.book
        low, high = (ends.reshape(len(book.periods), -1) for ends in (low, high))
        legs = self._choices.legs[self._choices.legs.choice.isin(self._accepted)]
        bid = self._choices.table.price.to_numpy()[legs.choice.to_numpy(int)]
        named = np.hstack([low, high, self._market.extreme_prices])
        named[np.isinf(named)] = np.nan
        least, most = np.fmin.reduce(named, axis=1), np.fmax.reduce(named, axis=1)
        np.fmin.at(least, legs.period.to_numpy(), bid)
        np.fmax.at(most, legs.period.to_numpy(), bid)
        least, most = np.nan_to_num(least)[:, None], np.nan_to_num(most)[:, None]
        low, high = low.clip(least, most), high.clip(least, most)
        weight = _WEIGHT_OF_HIGHEST[book.price_rule]
        return ((1 - weight) * low + weight * high).ravel()

    def _holds(self, prices: np.ndarray) -> bool:
        return bool((self._rows @ prices <= self._bounds + PRICE_TOLERANCE).all())

    def _least(self, weights: np.ndarray) -> float | None:
        """The least `weights @ p`, or None if no prices support the result."""
        box = np.column_stack([self.low, self.high])
        # Presolve may call an unbounded problem infeasible, and here the two must be told apart.
        found = linprog(weights, self._rows, self._bounds, bounds=box, options={"presolve": False})
        if found.status not in (0, 2, 3):
            raise SolveError(f"highs found no prices: {found.message}", "not converged")
        return {0: found.fun, 2: None, 3: -np.inf}[found.status]

    def _nearest(self, wanted: np.ndarray) -> np.ndarray:
        move = cp.Variable(len(wanted), bounds=[self.low - wanted, self.high - wanted])
        supported = self._rows @ (wanted + move) <= self._bounds
        solve_with(cp.Problem(cp.Minimize(cp.sum_squares(move)), [supported]), "highs")
        return (wanted + move.value).round(9).clip(self.low, self.high)
