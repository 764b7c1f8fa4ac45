"""The yes-or-no decisions of a clearing: which units are on, and which way each store works.

A mixed-integer program takes them. They are then held fixed, and the convex model that is left
gives the prices. A store needs a decision only where it would charge and discharge at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np

from ...data.grid.fields import by_period
from ...solvers.status import SolveError
from . import blocks
from .declaration import Declaration
from .result import NetworkResult

_NOTICEABLE = 1e-6  # MW, and money per MWh
_AS_GOOD = 1e-9  # of the money that changes hands


@dataclass(frozen=True)
class Decisions:
    """Boolean variables while they are open, and numbers once they are taken."""

    on: cp.Variable | np.ndarray | None
    """Periods by committed offers. None leaves them as shares."""
    charges: cp.Variable | np.ndarray
    one_way: np.ndarray
    """Periods by stores: where `charges` applies."""

    def imposed_on(self, model: Declaration) -> Declaration:
        model = model.copy()
        if self.on is not None:
            blocks.on_or_off(model, self.on)
        if self.one_way.any():
            blocks.one_way(model, self.charges, self.one_way)
        return model


Clear = Callable[[Decisions | None], NetworkResult]
"""Solves the convex model with some decisions held fixed."""
Search = Callable[[Decisions], float]
"""Gives the open decisions their best values, and returns the gap."""


def decide(clear: Clear, search: Search | None) -> NetworkResult:
    """Without `search`, units stay shares, and each store keeps to the way that it leans."""
    result, gap = clear(None), 0.0
    nowhere = np.zeros(result.charge.shape, bool)
    taken = Decisions(None, nowhere, nowhere)
    if search and not result.on.empty:
        taken, gap = _best(search, result, nowhere)
        result = clear(taken)
    while (both := _both_ways(result, taken)).any():
        burning = _pays_to_burn(result)
        if not (both & burning).any() and (tidy := _as_good_one_way(clear, result, taken)):
            result = tidy
            break
        where = burning if (both & burning).any() else both
        if search:
            taken, gap = _best(search, result, taken.one_way | where)
        else:
            taken = _as_they_lean(result, taken, where)
        result = clear(taken)
    if gap or (not search and taken.one_way.any()):
        return replace(result, gap=gap, status=replace(result.status, optimum="approximate"))
    return result


def _best(search: Search, result: NetworkResult, one_way: np.ndarray) -> tuple[Decisions, float]:
    on = None if result.on.empty else cp.Variable(result.on.shape, boolean=True, name="is_on")
    charges = cp.Variable(one_way.shape, boolean=True, name="charges") if one_way.any() else one_way
    gap = search(Decisions(on, charges, one_way))
    return Decisions(_found(on), _found(charges), one_way), gap


def _found(decision: cp.Variable | np.ndarray | None) -> np.ndarray | None:
    return decision.value.round() if isinstance(decision, cp.Variable) else decision


def _as_they_lean(result: NetworkResult, taken: Decisions, where: np.ndarray) -> Decisions:
    """A store charges unless its energy fell, so that its energy can follow the same path."""
    initial = by_period(result.case.storage, "initial_energy", 1)
    rises = np.diff(result.energy, axis=0, prepend=initial) > -_NOTICEABLE
    return Decisions(
        taken.on, 1.0 * np.where(taken.one_way, taken.charges, rises), taken.one_way | where
    )


def _as_good_one_way(clear: Clear, result: NetworkResult, taken: Decisions) -> NetworkResult | None:
    """A dispatch of equal welfare in which no store does both. The same prices support it."""
    tidy = result
    while (both := _both_ways(tidy, taken)).any():
        taken = _as_they_lean(tidy, taken, both)
        try:
            tidy = clear(taken)
        except SolveError:
            return None
    turnover = 1 + abs(result.welfare) + np.abs(result.payments.to_numpy()).sum()
    if tidy.welfare < result.welfare - _AS_GOOD * turnover:
        return None
    prices = ("prices", "line_prices", "constraint_prices")
    return replace(tidy, **{name: getattr(result, name) for name in prices})


def _both_ways(result: NetworkResult, taken: Decisions) -> np.ndarray:
    """Where a store charges and discharges at once, and may not."""
    both = np.minimum(result.charge.to_numpy(), result.discharge.to_numpy()) > _NOTICEABLE
    return both & ~taken.one_way & (by_period(result.case.storage, "simultaneous", 1) == 0)


def _pays_to_burn(result: NetworkResult) -> np.ndarray:
    """Where a store with losses would be paid for taking energy that it wastes, and may not."""
    stores = result.case.storage
    wasteful = [
        store.charge_efficiency * store.discharge_efficiency < 1 and not store.simultaneous
        for store in stores
    ]
    prices = result.prices.to_numpy()[:, result.case.network.locate(stores)]
    return (prices < -_NOTICEABLE) & wasteful
