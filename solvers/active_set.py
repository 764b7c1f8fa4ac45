"""Newton's method with an active set, for a program whose equalities define its free variables.

Eliminating those leaves a small, dense quadratic program in the bounded ones, the choices. From a
start near the answer this takes a few steps, where an interior-point method takes twenty dearer
ones. It has no safeguard, so it only scouts: it gives up at any trouble, and IPOPT checks it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .nlp import SOLVED, Nlp, Point
from .numeric import Numeric
from .quadratic import convexified, minimum_within

_MOST_STEPS, _FEASIBLE = 12, 1e-7
_LONGEST, _SETTLED = 0.25, 1e-4  # steps, in scaled units. The error left is about a step squared


class _Step(NamedTuple):
    x: np.ndarray
    bound_multipliers: np.ndarray
    row_multipliers: np.ndarray


class ActiveSet:
    """For one copy of a program. `chosen` marks its bounded variables, `equal` its equalities."""

    def __init__(self, nlp: Nlp, chosen: np.ndarray, equal: np.ndarray) -> None:
        self._nlp, self.chosen, self.equal = nlp, chosen, equal
        self._cost, self._rows, self._curvature = map(Numeric, functions := nlp.derivatives())
        jacobian, upper = (
            _numbered(functions[1].sparsity_out(1)),
            _numbered(functions[2].sparsity_out(0)),
        )
        self._jacobian = _Matrix(jacobian.tocsr())
        self._by_defined = _Matrix(jacobian[equal][:, ~chosen].tocsc())
        self._by_chosen = _Matrix(jacobian[equal][:, chosen].tocsr())
        self._transposed = _Matrix(jacobian[:, ~chosen].T.tocsr())
        self._hessian = _Matrix(upper.maximum(upper.T).tocsr())

    def solve(
        self,
        x: np.ndarray,
        parameters: np.ndarray,
        limits: Sequence[np.ndarray],
        warm: Point | None,
    ) -> Point | None:
        multipliers = warm.row_multipliers[0] if warm else None
        for _ in range(_MOST_STEPS):
            try:
                with np.errstate(all="raise", under="ignore"):
                    step = self._step(x[0], parameters, [each[0] for each in limits], multipliers)
            except (ArithmeticError, RuntimeError, np.linalg.LinAlgError):
                return None
            x, multipliers = x + step.x, step.row_multipliers
            if np.abs(step.x).max() < _SETTLED:
                cost, rows = self._cost(x, parameters)[0].item(), self._rows(x, parameters)[0]
                prices = step.bound_multipliers[None], multipliers[None]
                errors = np.maximum(limits[2] - rows, rows - limits[3]).max(), np.abs(step.x).max()
                if errors[0] < _FEASIBLE:
                    return Point(self._nlp, SOLVED, x, cost, rows, *prices, parameters, *errors)
        return None

    def _step(
        self, x: np.ndarray, p: np.ndarray, limits: list[np.ndarray], multipliers: np.ndarray | None
    ) -> _Step:
        (lowest, highest, low, high), chosen, equal = limits, self.chosen, self.equal
        gradient, (rows, entries) = self._cost(x, p)[1][0], (a[0] for a in self._rows(x, p))
        defined = splu(self._by_defined(entries))
        if multipliers is None:
            multipliers = np.zeros(len(rows))
            multipliers[equal] = -defined.solve(gradient[~chosen], "T")

        # The step is moves @ (the change in the choices, 1).
        moves = np.zeros((len(x), chosen.sum() + 1))
        moves[chosen, :-1] = np.eye(chosen.sum())
        forcing = np.column_stack([self._by_chosen(entries).toarray(), (rows - low)[equal]])
        moves[~chosen] = -defined.solve(forcing)
        bent = self._hessian(self._curvature(x, p, 1.0, multipliers)[0][0]) @ moves
        hessian, effects = moves[:, :-1].T @ bent, self._jacobian(entries) @ moves
        effects, rows = effects[:, :-1], rows + effects[:, -1]

        # Only rows that a step can bring to a limit go into the quadratic program.
        sizes = np.abs(effects).sum(axis=1)
        near = ~equal & (sizes > 1e-7) & (np.minimum(rows - low, high - rows) < _LONGEST * sizes)
        effects, sizes = effects[near] / sizes[near, None], sizes[near]
        change, on_bounds, on_near = minimum_within(
            convexified(hessian[:, :-1], held=effects[np.abs(multipliers[near]) > 1e-9]),
            hessian[:, -1] + gradient @ moves[:, :-1],
            np.clip([(lowest - x)[chosen], (highest - x)[chosen]], -_LONGEST, _LONGEST),
            effects,
            np.array([(low - rows)[near], (high - rows)[near]]) / sizes,
        )
        change = np.append(change, 1.0)
        bound_multipliers, multipliers = np.zeros(len(x)), np.zeros(len(rows))
        bound_multipliers[chosen], multipliers[near] = on_bounds, on_near / sizes
        left = (gradient + bent @ change)[~chosen] + self._transposed(entries) @ multipliers
        multipliers[equal] = -defined.solve(left, "T")
        return _Step(moves @ change, bound_multipliers, multipliers)


class _Matrix:
    """A sparse matrix that is filled from a list of entries, without being built again."""

    def __init__(self, numbered: sparse.sparray) -> None:
        numbered.sort_indices()
        self._matrix, self._places = numbered, numbered.data.astype(int) - 1

    def __call__(self, entries: np.ndarray) -> sparse.sparray:
        self._matrix.data = entries[self._places]
        return self._matrix


def _numbered(pattern: ca.Sparsity) -> sparse.csc_array:
    starts, rows = (np.array(each, np.int32) for each in pattern.get_ccs())
    return sparse.csc_array((np.arange(1.0, len(rows) + 1), rows, starts), pattern.shape)
