"""Small, dense quadratic programs, by the DAQP solver that ships with CasADi."""

import threading
from contextlib import suppress

import casadi as ca
import numpy as np

from .numeric import Numeric

_NEAR, _TOLERANCE = 3e-3, 1e-11


def minimum_within(
    hessian: np.ndarray,
    gradient: np.ndarray,
    bounds: np.ndarray,
    rows: np.ndarray,
    limits: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The minimum, and the multipliers of its bounds and its rows. Lower limits come first.

    The time grows with the rows, so those that are slack at zero wait until they are broken.
    """
    seen = np.minimum(-limits[0], limits[1]) < _NEAR
    while True:
        x, on_bounds, on_seen = _solved(hessian, gradient, bounds, rows[seen], limits[:, seen])
        slack = np.minimum(rows @ x - limits[0], limits[1] - rows @ x)
        if (slack[~seen] > -_TOLERANCE).all():
            on_rows = np.zeros(len(rows))
            on_rows[seen] = on_seen
            return x, on_bounds, on_rows
        seen |= slack < _NEAR


def convexified(hessian: np.ndarray, held: np.ndarray) -> np.ndarray:
    """Curvature across rows that stay `held` at their limits changes no step, so it comes first."""
    size = np.abs(hessian).max()
    for added in (1e-10 * np.eye(len(hessian)), 10 * held.T @ held):
        hessian = hessian + size * added
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(hessian)
            return hessian
    values, vectors = np.linalg.eigh(hessian)
    return vectors * np.maximum(np.abs(values), 1e-6 * size) @ vectors.T


class _Solvers(threading.local):
    def __init__(self) -> None:
        self.by_shape: dict[tuple[int, int], Numeric] = {}


_SOLVERS = _Solvers()


def _solved(
    hessian: np.ndarray,
    gradient: np.ndarray,
    bounds: np.ndarray,
    rows: np.ndarray,
    limits: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count, size = rows.shape
    room = 32 * (count // 32 + 1)  # so that a few solvers serve all sizes
    if (solver := _SOLVERS.by_shape.get((room, size))) is None:
        shapes = {"h": ca.Sparsity.dense(size, size), "a": ca.Sparsity.dense(room, size)}
        options = {
            "error_on_fail": False,
            "inputs_check": False,
            "daqp": {"primal_tol": _TOLERANCE},
        }
        solver = _SOLVERS.by_shape[room, size] = Numeric(ca.conic("step", "daqp", shapes, options))
    by_columns, ends = np.zeros((size, room)), np.repeat([[-1e30], [1e30]], room, axis=1)
    by_columns[:, :count], by_columns[0, count:], ends[:, :count] = rows.T, 1.0, limits
    program = hessian.ravel(), gradient, by_columns.ravel(), *ends, *bounds
    x, _, on_rows, on_bounds = solver(*program, *[0.0] * 5)
    if not solver.stats()["success"] or not np.isfinite(x).all():
        raise RuntimeError("the quadratic program has no solution")
    return x[0], on_bounds[0], on_rows[0, :count]
