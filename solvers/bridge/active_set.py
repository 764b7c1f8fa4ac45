"""Newton's method with an active set, for a program whose equalities define its free variables.

Eliminating those leaves a small, dense quadratic program in the bounded ones, the choices. From a
start near the answer this takes a few steps, where an interior-point method takes twenty dearer
ones. It has no safeguard, so it only scouts: it gives up at any trouble, and IPOPT checks it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from .nlp import SOLVED, Nlp, Point
from .numeric import Numeric
from .quadratic import convexified, minimum_within

_MOST_STEPS, _FEASIBLE = 12, 1e-6
_LONGEST, _SETTLED = 0.25, 3e-3  # steps, in scaled units. The error left is about a step squared


class _Step(NamedTuple):
    x: np.ndarray
    bound_multipliers: np.ndarray
    row_multipliers: np.ndarray


class ActiveSet:
    """For one copy of a program. `chosen` marks its bounded variables, `equal` its equalities."""

    def __init__(self, nlp: Nlp, chosen: np.ndarray, equal: np.ndarray) -> None:
        self._nlp, self.chosen, self.equal = nlp, chosen, equal
        functions = nlp.derivatives()
        self._cost, self._rows, self._curvature = map(Numeric, functions)
        jacobian, upper = functions[1].sparsity_out(1), functions[2].sparsity_out(0)
        self._row, self._column = map(np.array, jacobian.get_triplet())
        self._in_equations = equal[self._row]
        # SciPy's sparse matrices would do, but importing them makes Pyomo load most of SciPy.
        first, second = ca.MX.sym("first", jacobian), ca.MX.sym("second", upper)
        moves = ca.MX.sym("moves", len(chosen), int(chosen.sum()) + 1)
        products = [ca.densify(matrix @ moves) for matrix in (first, ca.triu2symm(second))]
        self._products = Numeric(ca.Function("products", [first, second, moves], products))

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
                broken = (rows - rows.clip(*limits[2:]))[0]
                cost += multipliers @ broken  # what it will be once they are met
                errors = np.abs(broken).max(), np.abs(step.x).max()
                if errors[0] < _FEASIBLE:
                    return Point(self._nlp, SOLVED, x, cost, rows, *prices, parameters, *errors)
        return None

    def _step(
        self, x: np.ndarray, p: np.ndarray, limits: list[np.ndarray], multipliers: np.ndarray | None
    ) -> _Step:
        (lowest, highest, low, high), chosen, equal = limits, self.chosen, self.equal
        gradient, (rows, entries) = self._cost(x, p)[1][0], (a[0] for a in self._rows(x, p))
        equations, kept = np.zeros((equal.sum(), len(x))), self._in_equations
        equations[(equal.cumsum() - 1)[self._row[kept]], self._column[kept]] = entries[kept]
        defined = equations[:, ~chosen]
        if multipliers is None:
            multipliers = np.zeros(len(rows))
            multipliers[equal] = -np.linalg.solve(defined.T, gradient[~chosen])

        # The step is moves @ (the change in the choices, 1).
        moves = np.zeros((len(x), chosen.sum() + 1))
        moves[chosen, :-1] = np.eye(chosen.sum())
        forcing = np.column_stack([equations[:, chosen], (rows - low)[equal]])
        moves[~chosen] = -np.linalg.solve(defined, forcing)
        products = self._products(
            entries, *self._curvature(x, p, 1.0, multipliers), moves.T.ravel()
        )
        effects, bent = (each.reshape(moves.shape[1], -1).T for each in products)
        hessian = moves[:, :-1].T @ bent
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
        pulls = np.bincount(self._column, entries * multipliers[self._row], len(x))
        multipliers[equal] = -np.linalg.solve(
            defined.T, (gradient + bent @ change + pulls)[~chosen]
        )
        return _Step(moves @ change, bound_multipliers, multipliers)
