"""Maximise over yes-or-no decisions whose relaxation is nearly whole.

The relaxed problem gives a bound, and is often the answer. If not, it is rounded, and searched
only if that loses more than the tolerance.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from ..status import SolveError
from .continuous import solve_convex
from .linear_program import LinearProgram
from .mixed_integer import solve_mixed_integer

_ROUNDINGS = 200
_NOTICEABLE = 1e-5


@dataclass(frozen=True)
class EitherOr:
    """Two variables that may not both be positive `where` marked.

    That takes a decision for each element. They are added only where both are seen to be positive.
    """

    first: cp.Variable
    second: cp.Variable
    where: np.ndarray
    constraints: Callable[[np.ndarray], Sequence[cp.Constraint]]
    """They take that decision for the marked elements."""
    at_once: np.ndarray
    """The elements that have one from the start."""
    likely: np.ndarray
    """Those that get one as soon as any other does."""

    def both(self) -> np.ndarray:
        return self.where & (np.minimum(self.first.value, self.second.value) > _NOTICEABLE)


@dataclass(frozen=True)
class Found:
    objective: float
    gap: float
    """The most by which another solution's objective could be higher."""
    timed_out: bool


class Rounding:
    """`decisions` are the boolean variables, in the order in which they are rounded."""

    def __init__(
        self,
        objective: cp.Expression,
        constraints: Sequence[cp.Constraint],
        decisions: Sequence[cp.Variable],
        either_or: EitherOr | None = None,
    ) -> None:
        self._objective, self._constraints = objective, constraints
        self._decisions, self._either_or = decisions, either_or
        self._decided = either_or.at_once if either_or else np.zeros(0, bool)
        self._seen_both = np.zeros_like(self._decided)
        self._is_linear = objective.is_affine() and all(c.expr.is_affine() for c in constraints)

    def bound(self, time_limit: float) -> float:
        """No solution is better. For a linear problem, it is the maximum of the relaxed one."""
        if not self._is_linear:
            found = self.maximise(time_limit, 0)
            return found.objective + found.gap
        self._program = LinearProgram(self._problem())
        return -self._program.relax()

    def maximise(self, time_limit: float, tolerance: float) -> Found:
        """The variables are left at the best solution. `tolerance` is a share of the bound."""
        self._deadline = time.perf_counter() + time_limit
        if not self._is_linear:
            return self._nonlinear()
        bound = self.bound(time_limit)
        best = self._rounded(bound)
        if bound - best <= max(tolerance * abs(bound), _NOTICEABLE):
            return Found(best, max(bound - best, 0.0), timed_out=False)
        rounded = [(each, each.value) for each in self._problem().variables()]
        try:
            found, closer_bound = self._search(tolerance, insist=best == -np.inf)
        except SolveError as error:
            if best == -np.inf or error.reason != "not converged":
                raise
            found, closer_bound = -np.inf, bound
        for variable, value in rounded if best > found else ():
            variable.save_value(value)
        best = max(best, found)
        return self._found(best, max(min(bound, closer_bound) - best, 0.0))

    def _nonlinear(self) -> Found:
        if self._either_or:
            self._decided = self._either_or.where
        problem, gap = self._problem(), 0.0
        if problem.is_mixed_integer():
            gap = solve_mixed_integer(problem, self._time_left())[1]
        else:
            solve_convex(problem, "clarabel")
        return self._found(-problem.value, gap)

    def _rounded(self, objective: float) -> float:
        """A decision goes the way that it leans. The objective is -inf if that leads nowhere."""
        with suppress(SolveError):
            for _ in range(_ROUNDINGS):
                both = self._both()
                if shares := [each for each in self._decisions if _undecided(each).any()]:
                    objective = self._round_some(shares[0])
                elif (pair := self._either_or) and both.any():
                    first_leads = pair.first.value > pair.second.value
                    self._program.fix(pair.second, both & first_leads, 0)
                    self._program.fix(pair.first, both & ~first_leads, 0)
                    objective = -self._program.relax()
                else:
                    return objective
        return -np.inf

    def _round_some(self, decision: cp.Variable) -> float:
        """Up before down, so that what a yes implies can follow. If that fails, only one."""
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

    def _search(self, tolerance: float, *, insist: bool) -> tuple[float, float]:
        """By branch and bound: the objective and its bound."""
        while True:
            if self._either_or and (self._seen_both & ~self._decided).any():
                self._decided = self._decided | self._seen_both | self._either_or.likely
                self._program = LinearProgram(self._problem())
            lowest, bound = self._program.search(self._time_left(), tolerance, insist=insist)
            if not (self._both() & ~self._decided).any():
                return -lowest, -bound

    def _both(self) -> np.ndarray:
        if self._either_or is None:
            return self._seen_both
        self._seen_both |= (both := self._either_or.both())
        return both

    def _problem(self) -> cp.Problem:
        pair = self._either_or
        added = pair.constraints(self._decided) if pair and self._decided.any() else ()
        return cp.Problem(cp.Minimize(-self._objective), [*self._constraints, *added])

    def _found(self, objective: float, gap: float) -> Found:
        return Found(objective, gap, gap > 0 and time.perf_counter() > self._deadline)

    def _time_left(self) -> float:
        return max(self._deadline - time.perf_counter(), 1e-3)


def _undecided(decision: cp.Variable) -> np.ndarray:
    return np.abs(decision.value - decision.value.round()) > _NOTICEABLE
