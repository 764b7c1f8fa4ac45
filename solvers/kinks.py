"""Exact local optima of programs that contain absolute values.

IPOPT needs derivatives, and an optimum often lies on a kink, where there is none. Writing each
|z| as sign * z, fenced by sign * z >= 0, gives a smooth piece of the program. At the piece's
optimum, the multipliers tell which fences it pays to cross; the walk ends when none does.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from .nlp import Effort, Nlp, Point
from .numeric import Numeric
from .program import Program

_MOST_PIECES = 60
_ROUNDINGS = (1e-1, 1e-2, 1e-3, 1e-4)
_ON_THE_KINK = 1e-7
_LEEWAY = 1e-9  # leaves an interior to a piece whose fences coincide


class Kinks:
    def __init__(self, program: Program, options: Mapping[str, Any], effort: Effort) -> None:
        self._program, self._options, self._effort = program, options, effort
        self._count = program.kink_arguments.numel()
        self._exact = program.equations(ca.fabs(program.kink_arguments))
        self.movable = np.flatnonzero(ca.which_depends(self._exact.kinks, program.x, 1, True))
        # Away from its kinks the program is smooth, but on one IPOPT would only chatter.
        patience = {"max_iter": 30} if self.movable.size else {}
        self.plain = Nlp(program, self._exact, {**patience, **options}, effort)

    def walk(self, x: np.ndarray, values: np.ndarray, limits: Sequence[np.ndarray]) -> Point:
        """Go from piece to piece, starting with that of `x`, until none next to it is better."""
        _, _, rows, _ = self.plain.evaluate(x, self.plain.parameters(values))
        if np.all((rows > limits[2] - 1e-6) & (rows < limits[3] + 1e-6)):
            point = self._descend(x, values, limits)
            if point.solved:
                return point
        # The piece of an infeasible start may be empty. Rounded kinks show the way to another.
        for rounding in _ROUNDINGS:
            radii = rounding * self._sizes(x, values)
            point = self._rounded.solve(x, self._rounded.parameters(values, radii), limits)
            x = point.x if point.solved else x
        return self._descend(x, values, limits) if point.solved else point

    def _descend(self, x: np.ndarray, values: np.ndarray, limits: Sequence[np.ndarray]) -> Point:
        signs = np.where(self._arguments(x, values) < 0, -1.0, 1.0)
        low = np.append(limits[2], np.full(len(self.movable), -_LEEWAY))
        high = np.append(limits[3], np.full(len(self.movable), np.inf))
        best = None
        for _ in range(_MOST_PIECES):
            weights = 1 / self._sizes(x, values)
            parameters = self._fenced.parameters(values, signs, weights, np.zeros(self._count))
            point = self._fenced.solve(x, parameters, [*limits[:2], low, high])
            if not point.solved:
                return point
            if best is not None and point.cost > best.cost - 1e-11 * (1 + abs(best.cost)):
                return best  # coinciding kinks can make a crossing look better than it is
            crossings = self._worth_crossing(point, weights[self.movable])
            if not crossings.size:
                return point
            best, x = point, point.x
            signs[crossings] *= -1
        return replace(point, outcome="Maximum_Iterations_Exceeded")

    def _worth_crossing(self, point: Point, weights: np.ndarray) -> np.ndarray:
        """With the fence's multiplier m and v = dL/d|z|, the other side's multiplier is 2v - m."""
        fences = slice(-len(self.movable), None)
        slack, multiplier = point.rows[fences], -point.row_multipliers[fences]
        by_magnitude = self._fenced.sensitivities(point)[1][-self._count :][self.movable] / weights
        touching = slack < np.maximum(multiplier, _ON_THE_KINK)
        return self.movable[touching & (2 * by_magnitude - multiplier < -1e-7)]

    def touched_by(self, point: Point) -> bool:
        if point.nlp is self.plain:
            return False
        return bool((point.rows[-len(self.movable) :] < 10 * _ON_THE_KINK).any())

    def _arguments(self, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.plain.evaluate(x, self.plain.parameters(values))[1]

    def _sizes(self, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        """A scale for each kink's argument: its size, plus what a unit step can add to it."""
        magnitudes = np.abs(self._arguments(x, values))
        return magnitudes + self._reach(x, self.plain.parameters(values), magnitudes)[0] + 1e-12

    @cached_property
    def _reach(self) -> Numeric:
        # Holding inner magnitudes still gives a slope even where a limit flattens the argument.
        program, held = self._program, ca.SX.sym("held", self._count)
        slopes = ca.jacobian(program.equations(held).kinks, program.x)
        inputs = [program.x, ca.vertcat(program.p, program.shifts), held]
        return Numeric(inputs, [ca.densify(ca.sum2(ca.fabs(slopes)))])

    @cached_property
    def _fenced(self) -> Nlp:
        signs, weights, nudges = (ca.SX.sym(name, self._count) for name in ("s", "w", "n"))
        piece = self._program.equations(signs * self._program.kink_arguments + nudges)
        fences = (signs * weights * piece.kinks)[self.movable.tolist(), 0]
        piece = replace(piece, rows=ca.vertcat(piece.rows, fences))
        options = {"mu_init": 1e-5, "bound_push": 1e-5, "bound_frac": 1e-5, **self._options}
        return Nlp(self._program, piece, options, self._effort, [signs, weights, nudges])

    @cached_property
    def _rounded(self) -> Nlp:
        radii = ca.SX.sym("radius", self._count)
        rounded = self._program.equations(ca.sqrt(self._program.kink_arguments**2 + radii**2))
        options = {"max_iter": 300, "tol": 1e-7, **self._options}
        return Nlp(self._program, rounded, options, self._effort, [radii])
