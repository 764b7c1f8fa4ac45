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
_GRID, _ZOOMS = 40, 3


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


def coordinate_search(objective: Objective, start: np.ndarray, sweeps: int = 2) -> np.ndarray:
    """Scan the unit cube one coordinate at a time, for a better basin than that of `start`."""
    point, chains = start.copy(), np.arange(start.shape[1])
    for _ in range(sweeps):
        before = point.copy()
        for dimension in reversed(range(len(point))):
            trials = np.broadcast_to(np.linspace(0, 1, _GRID)[:, None], (_GRID, len(chains)))
            for zoom in range(1, _ZOOMS + 1):
                candidates = np.repeat(point[None], len(trials) + 1, axis=0)
                candidates[1:, dimension] = trials
                values = objective(candidates)
                # The first scan passes over the present basin, so that another may be refined.
                if zoom == 1:
                    rival = _best_other_peak(values[1:], trials, point[dimension])
                point[dimension] = candidates[values.argmax(axis=0), dimension, chains]
                if zoom > 1:
                    half = len(trials) // 2
                    rival = trials[half + values[1 + half :].argmax(axis=0), chains]
                offsets = np.linspace(-1, 1, _GRID // 2)[:, None] / (_GRID * 8 ** (zoom - 1))
                trials = np.clip(np.vstack([point[dimension] + offsets, rival + offsets]), 0, 1)
        if np.abs(point - before).max() < 1 / _GRID:
            break
    return point


def _best_other_peak(values: np.ndarray, trials: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The highest local maximum of a scan, apart from the one that the search will refine."""
    padded = np.pad(values, ((1, 1), (0, 0)), constant_values=-np.inf)
    peaks = np.where((values >= padded[:-2]) & (values > padded[2:]), values, -np.inf)
    peaks[np.abs(trials - present) < 1 / _GRID] = -np.inf
    chains = np.arange(values.shape[1])
    return trials[peaks.argmax(axis=0), chains]
