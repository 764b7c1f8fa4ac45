"""Exact local optima of programs that contain absolute values.

IPOPT needs derivatives, and an optimum often lies on a kink, where there is none. Writing each
|z| as sign * z, fenced by sign * z >= 0, gives a smooth piece of the program. At the piece's
optimum, the multipliers tell which fences it pays to cross; the walk ends when none does.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import casadi as ca
import numpy as np

from .active_set import ActiveSet
from .nlp import NEARBY, Nlp, Point, Workspace
from .numeric import Numeric

_SHORT_TRY, _LONG_TRY, _MOST_PIECES = 50, 200, 100
_ROUNDINGS = (1e-2, 1e-1, 1e-3, 1e-4)
_MOST_CHOICES, _MOST_DEFINED = 300, 1200  # for the dense algebra of the scout
_ON_THE_KINK = 1e-7
_LEEWAY = 1e-9  # leaves an interior to a piece whose fences coincide

_PieceSolver = Callable[[np.ndarray, np.ndarray, Point | None], Point]


class Kinks:
    """Arrays have a row for each copy of the program."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._program = workspace, workspace.program
        self._count = self._program.kink_arguments.numel()
        exact = self._program.exact
        self.movable = np.flatnonzero(ca.which_depends(exact.kinks, self._program.x, 1, True))
        self.plain = Nlp(workspace, exact)
        self._scouts: dict[bytes, ActiveSet] = {}

    def solve(
        self, x: np.ndarray, values: np.ndarray, limits: Sequence[np.ndarray], warm: Point | None
    ) -> Point:
        """Try IPOPT on the program as it is written, and walk only where a kink is in the way."""
        parameters = self.plain.parameters(values)
        if not self.movable.size:
            point = self.plain.solve(x, parameters, limits, warm)
            return self.plain.solve(x, parameters, limits) if warm and not point.solved else point
        # On a kink IPOPT would only chatter, so its first try is a short one.
        point = self.plain.solve(x, parameters, limits, warm, None if warm else _SHORT_TRY)
        if not point.solved and self._met_no_kink(x, point.x, values):
            point = self.plain.solve(x, parameters, limits, None, _LONG_TRY)
        # Exactly on a kink, CasADi's derivative is zero whether or not that is an optimum.
        if point.solved and point.evaluated.kinks[:, self.movable].all():
            return point
        return self.walk(x, values, limits)

    def walk(self, x: np.ndarray, values: np.ndarray, limits: Sequence[np.ndarray]) -> Point:
        """Go from piece to piece, starting with that of `x`, until none next to it is better."""
        point = self._descend(x, values, limits)
        # The piece of an infeasible start may be empty. Rounded kinks show the way to another.
        for rounding in _ROUNDINGS:
            if point.solved:
                break
            parameters = self._rounded.parameters(values, rounding * self._sizes(x, values))
            point = self._rounded.solve(x, parameters, limits)
            if point.solved:
                x = point.x
                point = self._descend(x, values, limits)
        return point

    def touched_by(self, point: Point) -> bool:
        if point.nlp is self.plain:
            return False
        return bool((point.rows[:, -len(self.movable) :] < 10 * _ON_THE_KINK).any())

    def _descend(self, x: np.ndarray, values: np.ndarray, limits: Sequence[np.ndarray]) -> Point:
        signs = np.where(self._arguments(x, values) < 0, -1.0, 1.0)
        fences = np.zeros((len(x), len(self.movable)))
        row_limits = (
            np.hstack([limits[2], fences - _LEEWAY]),
            np.hstack([limits[3], fences + np.inf]),
        )
        limits = [*limits[:2], *row_limits]

        parameters = self._fenced.parameters(values, signs, 1 / self._sizes(x, values), 0 * signs)
        by_ipopt = partial(self._by_ipopt, limits)
        if (scout := self._scout_for(limits)) is None:
            return self._downhill(by_ipopt(x, parameters, None), values, by_ipopt)

        def by_scout(x: np.ndarray, parameters: np.ndarray, warm: Point | None) -> Point:
            scouted = scout.solve(x, parameters, limits, warm)
            return scouted or self._fenced.solve(
                x, parameters, limits, warm, _SHORT_TRY if warm else None
            )

        # The scout walks, and IPOPT solves the piece on which it stops, until both are content.
        scouted, point = self._downhill(by_scout(x, parameters, None), values, by_scout), None
        if scouted.solved and (point := self._without_fences(scouted, values, limits)):
            return point
        for _ in range(_MOST_PIECES):
            if not scouted.solved or (point and not _is_better(scouted, point)):
                break
            point = self._fenced.solve(scouted.x, scouted.parameters, limits, scouted, _SHORT_TRY)
            if not point.solved or _is_better(scouted, point, by=1e-7):
                return replace(scouted, only_on_its_piece=True)
            scouted = self._downhill(point, values, by_scout)
        return replace(point or scouted, only_on_its_piece=scouted.only_on_its_piece)

    def _without_fences(
        self, scouted: Point, values: np.ndarray, limits: Sequence[np.ndarray]
    ) -> Point | None:
        """An optimum that is on no kink is one of the program as written, which is far smaller."""
        if self.touched_by(scouted):
            return None
        own = np.s_[:, : -len(self.movable)]
        warm = replace(scouted, row_multipliers=scouted.row_multipliers[own])
        limits = [*limits[:2], limits[2][own], limits[3][own]]
        point = self.plain.solve(scouted.x, self.plain.parameters(values), limits, warm)
        return point if point.solved and not _is_better(scouted, point, by=1e-7) else None

    def _downhill(self, best: Point, values: np.ndarray, solve: _PieceSolver) -> Point:
        """From the optimum of one piece, cross fences for as long as that pays."""
        for _ in range(_MOST_PIECES):
            if not best.solved or not (crossings := self._worth_crossing(best)).any():
                return best
            signs = best.parameters[:, -3 * self._count : -2 * self._count].copy()
            signs[:, self.movable] *= np.where(crossings, -1, 1)
            weights = 1 / self._sizes(best.x, values)
            point = solve(best.x, self._fenced.parameters(values, signs, weights, 0 * signs), best)
            if not point.solved:
                break
            if not _is_better(point, best):
                return best  # coinciding kinks can make a crossing look better than it is
            best = point
        return replace(best, only_on_its_piece=True)

    def _by_ipopt(
        self,
        limits: Sequence[np.ndarray],
        x: np.ndarray,
        parameters: np.ndarray,
        warm: Point | None,
    ) -> Point:
        point = self._fenced.solve(x, parameters, limits, warm)
        return self._fenced.solve(x, parameters, limits) if warm and not point.solved else point

    def _scout_for(self, limits: Sequence[np.ndarray]) -> ActiveSet | None:
        """A quicker solver of pieces, if there is an equality for each variable without bounds."""
        chosen, equal = np.isfinite(limits[0]) | np.isfinite(limits[1]), limits[2] == limits[3]
        square = len(chosen) == 1 and equal.sum() == (~chosen).sum()
        if not (square and 0 < chosen.sum() <= _MOST_CHOICES and 0 < equal.sum() <= _MOST_DEFINED):
            return None
        if (key := chosen.tobytes() + equal.tobytes()) not in self._scouts:
            self._scouts = {key: ActiveSet(self._fenced, chosen[0], equal[0])}
        return self._scouts[key]

    def _worth_crossing(self, point: Point) -> np.ndarray:
        """With the fence's multiplier m and v = dL/d|z|, the other side's multiplier is 2v - m."""
        fences = slice(-len(self.movable), None)
        slack, multiplier = point.rows[:, fences], -point.row_multipliers[:, fences]
        if not (touching := slack < np.maximum(multiplier, _ON_THE_KINK)).any():
            return touching
        weights = point.parameters[:, -2 * self._count : -self._count][:, self.movable]
        by_nudges = self._fenced.sensitivities(point)[1][:, -self._count :]
        return touching & (2 * by_nudges[:, self.movable] / weights - multiplier < -1e-7)

    def _arguments(self, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.plain.evaluate(x, self.plain.parameters(values)).kinks

    def _met_no_kink(self, start: np.ndarray, end: np.ndarray, values: np.ndarray) -> bool:
        sides = np.sign(self._arguments(start, values))
        distances = sides * self._arguments(end, values) / self._sizes(end, values)
        return bool((distances[:, self.movable] > 1e-3).all())

    def _sizes(self, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        """A scale for each kink's argument: its size, plus what a unit step can add to it."""
        magnitudes = np.abs(self._arguments(x, values))
        return magnitudes + self._reach(x, self.plain.parameters(values), magnitudes)[0] + 1e-12

    @cached_property
    def _reach(self) -> Numeric:
        program, held = self._program, ca.SX.sym("held", self._count)
        slopes = ca.sum2(ca.fabs(ca.jacobian(program.exact.kinks, program.x)))
        # Where a limit flattens an argument, the size of its terms tells noise from a value.
        terms = ca.fabs(ca.jacobian(program.equations(held).kinks, held)) @ held
        inputs = [program.x, ca.vertcat(program.p, program.shifts), held]
        return Numeric.of(inputs, [slopes + 1e-3 * terms], self._workspace.stack.copies)

    @cached_property
    def _fenced(self) -> Nlp:
        signs, weights, nudges = (ca.SX.sym(name, self._count) for name in ("s", "w", "n"))
        piece = self._program.equations(signs * self._program.kink_arguments + nudges)
        fences = (signs * weights * piece.kinks)[self.movable.tolist(), 0]
        piece = replace(piece, rows=ca.vertcat(piece.rows, fences))
        return Nlp(
            self._workspace, piece, [signs, weights, nudges], {**NEARBY, "max_iter": _LONG_TRY}
        )

    @cached_property
    def _rounded(self) -> Nlp:
        radii = ca.SX.sym("radius", self._count)
        rounded = self._program.equations(ca.sqrt(self._program.kink_arguments**2 + radii**2))
        return Nlp(self._workspace, rounded, [radii], {"max_iter": 300, "tol": 1e-7})


def _is_better(point: Point, other: Point, by: float = 1e-9) -> bool:
    return point.cost < other.cost - by * (1 + abs(other.cost))
