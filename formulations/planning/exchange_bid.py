"""Solve the model of a firm's bid: which units run, and which way each store works.

The relaxed model gives a bound, and is often the answer. If not, it is rounded, and searched
only if that loses more than the tolerance.
"""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np

from ...clearing.convex import solve_with
from ...clearing.network.decisions import Decisions
from ...clearing.trading.bid import Block
from ...clearing.trading.operation import Operation
from ...solvers.linear_program import LinearProgram
from ...solvers.mixed_integer import solve_mixed_integer
from ...solvers.status import SolveError
from ..models.exchange_bid import BidModel

_FEW_DECISIONS = 400
_CLOSE = 2e-5  # the tolerance of a search over few decisions
_ROUNDINGS = 200
_NOTICEABLE = 1e-5


@dataclass(frozen=True)
class Solution:
    sold: np.ndarray
    """MW, by period of the day and scenario."""
    operation: Operation
    blocks: tuple[Block, ...]
    objective: float
    gap: float = 0.0
    """The most by which another solution's objective could be higher."""
    timed_out: bool = False


def solve_bid(model: BidModel, time_limit: float, tolerance: float) -> Solution:
    """In a large model, unless `tolerance` is 0, a unit that runs at one price runs at any higher.

    That rule makes the relaxed model nearly whole. The gap is then among the bids that keep it.
    """
    search = _Search(model, time.perf_counter() + time_limit)
    if not search.is_linear:
        return search.nonlinear()
    if not search.is_large:
        tolerance = min(tolerance, _CLOSE)
    elif tolerance:
        search.rules = model.running_rises()
    bound = search.relaxed()
    best = search.rounded(bound)
    if best is None or bound - best.objective > max(tolerance * abs(bound), _NOTICEABLE):
        try:
            found = search.exact(tolerance, insist=best is None)
        except SolveError as error:
            if best is None or error.reason != "not converged":
                raise
            best = replace(best, timed_out=True)
        else:
            bound = min(bound, found.objective + found.gap)
            better = best if best and best.objective > found.objective else found
            best = replace(better, timed_out=found.timed_out)
    return replace(best, gap=max(bound - best.objective, 0.0))


def gap_to_any_bid(model: BidModel, solution: Solution) -> float:
    """The gap without the rule of `solve_bid`. It takes one more solve, and may be far too wide."""
    search = _Search(model, math.inf)
    if not (search.is_linear and search.is_large and model.running_rises()):
        return solution.gap
    return max(search.relaxed() - solution.objective, 0.0)


class _Search:
    def __init__(self, model: BidModel, deadline: float) -> None:
        self._model, self._declared, self._deadline = model, model.plants.declared, deadline
        on, stores = self._declared.variables.get("on"), self._declared.case.storage
        self._on = None if on is None else cp.Variable(on.shape, name="is_on", boolean=True)
        periods, count = model.sold.shape
        today = np.arange(periods)[:, None] < len(model.prospect.times)
        wasteful = [
            store.charge_efficiency * store.discharge_efficiency < 1 and not store.simultaneous
            for store in stores
        ]
        self._one_way = today & np.array(wasteful, bool)
        # Among many periods, a store gets a decision only where it is seen to work both ways.
        self._decided = self._one_way & (self._one_way.sum() <= _FEW_DECISIONS)
        self._seen_both_ways = np.zeros_like(self._one_way)
        decisions = self._one_way.sum() + (0 if on is None else on.size)
        self.is_large = count > 1 and decisions > _FEW_DECISIONS
        parts = model.objective, *model.constraints.values()
        self.is_linear = all(part.expr.is_affine() for part in parts)
        self.rules: Sequence[cp.Constraint] = ()

    def nonlinear(self) -> Solution:
        self._decided = self._one_way
        problem, gap = self._problem(), 0.0
        if problem.is_mixed_integer():
            gap = solve_mixed_integer(problem, self._time_left())[1]
        else:
            solve_with(problem)
        return self._solution(-problem.value, gap)

    def relaxed(self) -> float:
        self._program = LinearProgram(self._problem())
        return -self._program.relax()

    def rounded(self, objective: float) -> Solution | None:
        """Each unit is on if it mostly was, and each store keeps to the way that it leans."""
        program, variables = self._program, self._declared.variables
        decisions = [
            each
            for each in (self._model.offered, self._model.on_step, self._on)
            if each is not None
        ]
        with suppress(SolveError):
            for _ in range(_ROUNDINGS):
                both = self._both_ways()
                self._seen_both_ways |= both
                if shares := [each for each in decisions if _undecided(each).any()]:
                    objective = self._round_some(shares[0])
                elif both.any():
                    charges = variables["charge"].value > variables["discharge"].value
                    program.fix(variables["discharge"], both & charges, 0)
                    program.fix(variables["charge"], both & ~charges, 0)
                    objective = -program.relax()
                else:
                    return self._solution(objective)
        return None

    def _round_some(self, decision: cp.Variable) -> float:
        """Up before down, so that minimum times can follow. If that is infeasible, only one."""
        shares, undecided = decision.value, _undecided(decision)
        up = (undecided & (shares >= 0.5)).any()
        several = undecided & ((shares >= 0.5) == up)
        highest = np.where(undecided, shares, -1).argmax()
        one = np.arange(shares.size).reshape(shares.shape) == highest
        for where, value in (several, up), (one, True), (one, False):
            self._program.fix(decision, where, float(value))
            with suppress(SolveError):
                return -self._program.relax()
            self._program.fix(decision, where, None)
        raise SolveError("no rounding is feasible", "infeasible")

    def exact(self, tolerance: float, *, insist: bool) -> Solution:
        while True:
            if (open_ways := self._seen_both_ways & ~self._decided).any():
                self._decided = self._decided | open_ways
                if not self.is_large:
                    self._decided |= (
                        self._one_way & (self._model.prospect.prices.min(axis=1) <= 0)[:, None]
                    )
                self._program = LinearProgram(self._problem())
            lowest, bound = self._program.search(self._time_left(), tolerance, insist=insist)
            if not (both := self._both_ways() & ~self._decided).any():
                return self._solution(-lowest, lowest - bound)
            self._seen_both_ways |= both

    def _problem(self) -> cp.Problem:
        where = self._decided
        charges = cp.Variable(where.shape, name="charges", boolean=True) if where.any() else where
        decisions = Decisions(self._on, charges, where).imposed_on(self._declared).constraints
        rows = [*(dict(self._model.constraints) | decisions).values(), *self.rules]
        return cp.Problem(cp.Minimize(-self._model.objective.expr), rows)

    def _solution(self, objective: float, gap: float = 0.0) -> Solution:
        model = self._model
        offered = zip(
            model.blocks, () if model.offered is None else model.offered.value, strict=True
        )
        return Solution(
            model.sold.value[: len(model.prospect.times)].round(7),
            model.plants.operation(),
            tuple(block for block, chosen in offered if chosen > 0.5),
            objective,
            gap,
            timed_out=gap > 0 and time.perf_counter() > self._deadline,
        )

    def _time_left(self) -> float:
        return max(self._deadline - time.perf_counter(), 1e-3)

    def _both_ways(self) -> np.ndarray:
        if not self._one_way.any():
            return self._one_way
        charge, discharge = (self._declared.variables[way].value for way in ("charge", "discharge"))
        return self._one_way & (np.minimum(charge, discharge) > _NOTICEABLE)


def _undecided(decision: cp.Variable) -> np.ndarray:
    return np.abs(decision.value - decision.value.round()) > _NOTICEABLE
