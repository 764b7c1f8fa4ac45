"""Maximise many small, independent functions at once, from their values alone.

An objective maps points shaped (..., dimensions, chains) to values shaped (..., chains).
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import ClassVar

import numpy as np

from ..status import SolveError, Status

Objective = Callable[[np.ndarray], np.ndarray]
_LINE, _SCATTERED, _BASINS, _APART = 32, 600, 13, 0.08
_ROUGH, _FINE = np.geomspace(0.08, 0.005, 8), np.geomspace(0.02, 1e-5, 14)  # radii of a climb


@dataclass(frozen=True)
class Spsa:
    """A solver that needs only simulated profits, and no derivatives.

    This is Spall's simultaneous perturbation stochastic approximation. Each iteration moves all
    bids a little in a random direction and in the opposite one, and steps towards the better side.
    Nothing proves the result, so its status is "approximate".

    At iteration k the gain is `a / (k + 1 + A)`, where `A` is a tenth of the iterations, and the
    perturbation has shrunk by the factor `(k + 1) ** (1 / 6)`. Each period of the day has its own
    `a`, from the curvature measured at the start.
    """

    iterations: int | None = None
    """By default, 100 for each bid that is chosen for one period over the horizon."""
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


def basin_search(
    objective: Objective, start: np.ndarray, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Sample the unit cube, and climb its most promising basins.

    Returns the best point found, and its gain over `start`. It is a heuristic, whose precision is
    for a local solver to improve on.
    """
    random = np.random.default_rng(seed)
    effort = float(np.clip((len(start) / 3) ** 2, 1, 3))  # more dimensions hide more basins
    samples = _samples(start, round(effort * _SCATTERED), random)
    values = objective(samples)
    points = _leaders(samples, values)
    for radius in _ROUGH:
        points, heights, _ = _step(objective, points, radius, round(effort * 8), random)
    finalists = np.argsort(-heights, axis=0)[:3, None]
    points = np.take_along_axis(points, finalists, axis=0)
    for radius in _FINE:
        points, heights, spread = _step(objective, points, radius, 12, random)
        elsewhere, within_reach = _distance(points, start) > 3 * radius, values[0] - 3 * spread
        if not (elsewhere & (heights > within_reach)).any():
            break
    return _best(points, heights), heights.max(axis=0) - values[0]


def _samples(start: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """The start, lines through it, which suit long horizons, and points that make joint moves."""
    dimensions = len(start)
    lines = np.tile(start, (dimensions, _LINE, 1, 1))
    lines[range(dimensions), :, range(dimensions)] = np.linspace(0, 1, _LINE)[:, None]
    scattered = np.clip(random.uniform(-0.1, 1.1, (count, dimensions, 1)), 0, 1)
    moved = random.random(scattered.shape) < min(0.85, 3 / dimensions)
    return np.concatenate([[start], *lines, np.where(moved, scattered, start)])


def _leaders(samples: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The first sample, and then the best of each other basin."""
    leaders, height, left = [samples[0]], values[0], np.ones(values.shape, bool)
    for _ in range(_BASINS):
        left &= np.abs(values - height) > 1e-12 * np.abs(height)  # not on the same plateau
        left &= _distance(samples, leaders[-1]) >= _APART
        remaining = np.where(left, values, -np.inf)
        leaders.append(_best(samples, remaining))
        height = remaining.max(axis=0)
    return np.array(leaders)


def _step(
    objective: Objective,
    points: np.ndarray,
    radius: float,
    trials: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best of each point's random neighbours, its value, and the spread of all theirs."""
    steps = radius * random.standard_normal((trials, *points.shape[:2], 1))
    steps *= random.random(steps.shape) < 0.6  # ridges tend to lie along the axes
    steps[0] = 0
    candidates = np.clip(points + steps, 0, 1)
    values = objective(candidates)
    return _best(candidates, values), values.max(axis=0), np.ptp(values, axis=0)


def _best(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Along the first axis, for each chain."""
    return np.take_along_axis(points, values.argmax(axis=0)[None, ..., None, :], axis=0)[0]


def _distance(points: np.ndarray, point: np.ndarray) -> np.ndarray:
    return reduce(np.maximum, np.abs(points - point).swapaxes(0, 1))
