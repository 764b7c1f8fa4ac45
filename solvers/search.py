"""Maximise many small, independent functions at once, from their values alone.

An objective maps points shaped (..., dimensions, chains) to values shaped (..., chains).
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .status import SolveError, Status

Objective = Callable[[np.ndarray], np.ndarray]
_LINE, _SCATTERED, _BASINS, _APART = 32, 600, 13, 0.08
_HOPELESS = 0.005  # a basin this much lower after a rough climb is not worth a fine one


@dataclass(frozen=True)
class Spsa:
    """Simultaneous perturbation stochastic approximation (Spall).

    At iteration k the gain is a / (k + 1 + A), with A a tenth of the iterations, and the
    perturbation has shrunk by (k + 1) ** (1 / 6). Each chain's `a` comes from the curvature
    measured at the start. The result is approximate: nothing certifies it.
    """

    iterations: int | None = None
    """By default, 100 for each dimension."""
    seed: int = 0
    name: ClassVar[str] = "spsa"

    def maximise(
        self,
        objective: Objective,
        start: np.ndarray,
        *,
        perturbation: np.ndarray | float,
        bounds: tuple[np.ndarray | float, np.ndarray | float] = (-np.inf, np.inf),
    ) -> tuple[np.ndarray, Status]:
        started = time.perf_counter()
        random = np.random.default_rng(self.seed)
        iterations = self.iterations or 100 * len(start)
        sides = np.array([1.0, -1.0])[:, None, None]

        def probe(point: np.ndarray, shrink: float) -> tuple[np.ndarray, np.ndarray]:
            direction = perturbation * (2.0 * random.integers(0, 2, point.shape) - 1)
            return direction, objective(point + sides * shrink * direction)

        point = np.clip(start, *bounds)
        changes = np.array([probe(point, 1.0)[1] for _ in range(8)]) - objective(point)
        # Where the function is straight, its slope has to bound the step instead.
        bend = np.maximum(np.abs(changes.sum(axis=1)), 0.1 * np.abs(changes).max(axis=1)).max(0)
        bend = np.where(bend > 0, bend, np.inf)
        offset = iterations / 10
        for k in range(iterations):
            shrink = (k + 1) ** (-1 / 6)
            direction, (up, down) = probe(point, shrink)
            step = (1 + offset) / (k + 1 + offset) * (up - down) / (2 * shrink * bend)
            point = np.clip(point + np.clip(step, -1, 1) * direction, *bounds)
        values = objective(point)
        if not np.isfinite(values).all():
            where = ("chain", int(np.argmin(np.isfinite(values))))
            raise SolveError("SPSA met a value that is not finite", "not converged", where)
        seconds = time.perf_counter() - started
        return point, Status(self.name, "approximate", float(values.sum()), seconds, iterations)


def basin_search(objective: Objective, start: np.ndarray, seed: int = 0) -> np.ndarray:
    """Sample the unit cube, climb its most promising basins, and return the best point found.

    It is a heuristic. Its precision is for a local solver to improve on.
    """
    random = np.random.default_rng(seed)
    dimensions, chains = start.shape
    # Lines through the start suit long horizons, and scattered points find joint moves.
    lines = np.tile(start, (dimensions, _LINE, 1, 1))
    lines[range(dimensions), :, range(dimensions)] = np.linspace(0, 1, _LINE)[:, None]
    scattered = np.clip(random.uniform(-0.1, 1.1, (_SCATTERED, dimensions, 1)), 0, 1)
    moved = random.random(scattered.shape) < min(0.85, 3 / dimensions)
    points = np.concatenate([lines.reshape(-1, *start.shape), np.where(moved, scattered, start)])
    values, leaders, height = objective(points), [start], objective(start)
    for _ in range(_BASINS):
        near = np.abs(points - leaders[-1]).max(axis=1) < _APART
        same_plateau = np.isclose(values, height, rtol=1e-12, atol=0)
        values = np.where(near | same_plateau, -np.inf, values)
        leaders.append(points[values.argmax(axis=0), :, np.arange(chains)].T)
        height = values.max(axis=0)
    rough = _climb(objective, np.array(leaders), np.geomspace(0.08, 0.005, 8), 8, random)
    heights = objective(rough)
    elsewhere = np.abs(rough - start).max(axis=1) > _APART / 2
    if not (elsewhere & (heights > heights[0] - _HOPELESS * np.abs(heights[0]))).any():
        return rough[heights.argmax(axis=0), :, np.arange(chains)].T
    finalists = np.argsort(-heights, axis=0)[:3, None]
    radii = np.geomspace(0.02, 1e-5, 14)
    fine = _climb(objective, np.take_along_axis(rough, finalists, axis=0), radii, 12, random)
    return fine[objective(fine).argmax(axis=0), :, np.arange(chains)].T


def _climb(
    objective: Objective,
    points: np.ndarray,
    radii: np.ndarray,
    trials: int,
    random: np.random.Generator,
) -> np.ndarray:
    """Move each point to the best of some random neighbours, ever nearer ones."""
    for radius in radii:
        steps = radius * random.standard_normal((trials, *points.shape[:2], 1))
        steps *= random.random(steps.shape) < 0.6  # ridges tend to lie along the axes
        steps[0] = 0
        candidates = np.clip(points + steps, 0, 1)
        best = objective(candidates).argmax(axis=0)[None, :, None]
        points = np.take_along_axis(candidates, best, axis=0)[0]
    return points
