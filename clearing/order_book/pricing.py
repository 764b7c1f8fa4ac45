"""The prices that support a result: hourly orders and flows are content, and no choice loses."""

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from ...solvers.status import SolveError
from ..convex import solve_with
from .choices import Choices
from .dispatch import SHARE_TOLERANCE, Dispatch
from .hourly import HourlyMarket

PRICE_TOLERANCE = 1e-7
_WEIGHT_OF_HIGHEST = {"lowest": 0.0, "midpoint": 0.5, "highest": 1.0}
_INFEASIBLE, _UNBOUNDED = 2, 3  # as `linprog` reports them


class Support:
    """The prices p, by cell, with low <= p <= high and rows @ (p, y) <= bounds for some y >= 0.

    y holds the shadow prices of the limits at which the shares of curtailable blocks stand.
    """

    def __init__(self, market: HourlyMarket, choices: Choices, cleared: Dispatch) -> None:
        self._market, self._choices, self._active = market, choices, cleared.active
        outcome = cleared.outcome
        low, high = outcome.cells("lowest_price"), outcome.cells("highest_price")
        self._is_open = np.isinf(low) & np.isinf(high)
        self.low, self.high = (ends.clip(*market.book.price_limits) for ends in (low, high))

        each = sparse.eye_array(len(low), format="csr")
        cheaper, dearer = outcome.ordered_cells().T
        flows = each[cheaper] - each[dearer]
        per_mwh = sparse.diags_array(choices.per_mwh(np.ones(choices.count))).tocsr()
        families = (per_mwh @ choices.family)[np.flatnonzero(cleared.active)]
        # A curtailable block's surplus is the worth of the limits on its share: none, in between.
        free = cleared.active & (choices.min_share < 1)
        curtailable = per_mwh[np.flatnonzero(free)]
        sold, cost = curtailable @ choices.sold, curtailable @ choices.cost
        limits = curtailable @ _binding_limits(choices, cleared.share, free).T
        self._rows = sparse.block_array(
            [[flows, None], [-families @ cleared.sold, None], [sold, -limits], [-sold, limits]],
            format="csr",
        )
        self._bounds = np.concatenate([0 * cheaper, -families @ cleared.cost, cost, -cost])
        self._of_choices = abs(self._rows[len(cheaper) :, : len(low)]).sum(axis=0) > 0

    def of_curves(self) -> np.ndarray:
        """The book's rule, within what the hourly orders allow. A choice may lose at them."""
        return self._by_rule(self.low, self.high)

    def any_prices(self) -> np.ndarray | None:
        if self._holds(prices := self.of_curves()):
            return prices
        found = self._least(np.zeros(len(prices)), self.low, self.high)
        return None if found.status == _INFEASIBLE else found.x[: len(prices)]

    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's lowest and highest supporting price."""
        low, high = self.low.copy(), self.high.copy()
        near_choice = self._of_choices.reshape(-1, self._market.zones).any(axis=1)
        for cell in np.flatnonzero(near_choice.repeat(self._market.zones) & (low < high)):
            for ends, sign in ((low, 1.0), (high, -1.0)):
                found = self._least(sign * (np.arange(len(low)) == cell), self.low, self.high)
                if found.status == _INFEASIBLE:
                    raise SolveError(
                        "the prices that support the blocks were lost", "not converged"
                    )
                ends[cell] = sign * (-np.inf if found.status == _UNBOUNDED else found.fun)
        return low, high

    def prices(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The book's rule within `ranges` or, if a choice would lose at that, the nearest."""
        prices = self._by_rule(low, high)
        if not self._holds(prices):
            prices = self._nearest(prices)
        unpriced = self._is_open & ~self._of_choices & (low == self.low) & (high == self.high)
        return np.where(unpriced, np.nan, prices)

    def _by_rule(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Without price limits, the period's extreme order prices close a range that is open."""
        book = self._market.book
        low, high = (ends.reshape(len(book.periods), -1) for ends in (low, high))
        legs = self._choices.legs[self._active[self._choices.legs.choice]]
        named = np.hstack([low, high, self._market.extreme_prices])
        named[np.isinf(named)] = np.nan
        least, most = np.fmin.reduce(named, axis=1), np.fmax.reduce(named, axis=1)
        np.fmin.at(least, legs.period.to_numpy(), legs.price.to_numpy())
        np.fmax.at(most, legs.period.to_numpy(), legs.price.to_numpy())
        least, most = np.nan_to_num(least)[:, None], np.nan_to_num(most)[:, None]
        low, high = low.clip(least, most), high.clip(least, most)
        weight = _WEIGHT_OF_HIGHEST[book.price_rule]
        return ((1 - weight) * low + weight * high).ravel()

    def _holds(self, prices: np.ndarray) -> bool:
        if self._rows.shape[1] > len(prices):
            return self._least(0 * prices, prices, prices).status != _INFEASIBLE
        return bool((self._rows @ prices <= self._bounds + PRICE_TOLERANCE).all())

    def _least(self, weights: np.ndarray, low: np.ndarray, high: np.ndarray) -> OptimizeResult:
        """Minimise `weights @ p` over the supporting prices from `low` to `high`."""
        more = (0, self._rows.shape[1] - len(weights))
        box = np.column_stack([np.pad(low, more), np.pad(high, more, constant_values=np.inf)])
        # Presolve may call an unbounded problem infeasible, and here the two must be told apart.
        options = {"presolve": False}
        found = linprog(
            np.pad(weights, more), self._rows, self._bounds, bounds=box, options=options
        )
        if found.status not in (0, _INFEASIBLE, _UNBOUNDED):
            raise SolveError(f"highs found no prices: {found.message}", "not converged")
        return found

    def _nearest(self, wanted: np.ndarray) -> np.ndarray:
        move = cp.Variable(len(wanted), bounds=[self.low - wanted, self.high - wanted])
        shadow_prices = cp.Variable(self._rows.shape[1] - len(wanted), nonneg=True)
        supported = self._rows @ cp.hstack([wanted + move, shadow_prices]) <= self._bounds
        solve_with(cp.Problem(cp.Minimize(cp.sum_squares(move)), [supported]), "highs")
        return (wanted + move.value).round(9).clip(self.low, self.high)


def _binding_limits(choices: Choices, share: np.ndarray, free: np.ndarray) -> sparse.csr_array:
    """Those rows a of the limits a @ share <= b that hold with equality and touch a free share."""
    each = sparse.eye_array(choices.count, format="csr")
    limits = [(each, 1.0), (-each, -choices.min_share), (choices.links, 0.0), (choices.groups, 1.0)]
    rows = sparse.vstack([matrix for matrix, _ in limits], format="csr")
    slack = np.concatenate([bound - matrix @ share for matrix, bound in limits])
    return rows[np.flatnonzero((slack < SHARE_TOLERANCE) & (abs(rows) @ free > 0))]
