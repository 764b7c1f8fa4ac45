"""Maximise many functions of one or two numbers at once: on a grid, and then around its peaks."""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

OnGrid = Callable[[list[np.ndarray], np.ndarray], np.ndarray]
"""Takes an array (point, column) for each axis, and the function that each column belongs to.

It returns an array (row, combination, column), with the first axis's points changing fastest. The
first row is the value. The next have the place on each axis, as it may move a point a little. Any
further rows are its own.
"""

_PEAKS, _ZOOMS = 8, 6
_NEARBY = np.linspace(-1, 1, 7)[:, None]
_CLOSER_LOOKS = 3


def best_in_cube(
    on_grid: OnGrid, count: int, shape: tuple[int, ...], negligible: float, zooms: int, at_once: int
) -> np.ndarray:
    """The rows of each of `count` functions' best point in the unit cube: (row, function).

    The first grid has this `shape`. The best peak is looked at closer `zooms` times, and further
    while another may beat it by more than is `negligible`. A call has about `at_once` combinations.
    """
    # Each column is a part of one function's cube. At first, it is all of it.
    columns, radius = np.arange(count), 1 / (max(shape, default=2) - 1)
    axes = [np.tile(np.linspace(0, 1, points)[:, None], count) for points in shape]
    for zoom in range(_ZOOMS):
        neighbours = _neighbours(tuple(map(len, axes)))
        width = max(1, at_once // len(neighbours))
        parts = (np.s_[first : first + width] for first in range(0, len(columns), width))
        rows = np.dstack([on_grid([axis[:, k] for axis in axes], columns[k]) for k in parts])
        point, column = _peaks(rows[0], neighbours, 1 if zoom else _PEAKS)
        columns, peaks = columns[column], rows[:, point, column]
        heights, best = peaks[0], np.full(count, -np.inf)
        np.maximum.at(best, columns, heights)
        # A peak's top is taken to be no further above it than a neighbour is below it.
        top = 2 * heights - rows[0][neighbours[point].T, column].min(axis=0)
        contending = (heights < best[columns]) & (top > best[columns] + negligible)
        if zoom + 1 == _ZOOMS or not (contending.any() or (axes and zoom < zooms)):
            break
        kept = contending | (heights == best[columns])
        columns, centres = columns[kept], peaks[1 : 1 + len(axes), kept]
        axes = [np.clip(centre + radius * _NEARBY, 0, 1) for centre in centres]
        radius /= len(_NEARBY) // 2
    return peaks[:, np.lexsort((heights, columns))[np.bincount(columns).cumsum() - 1]]


def best_on_line(
    objective: Callable[[np.ndarray], np.ndarray],
    grid: np.ndarray,
    shape: tuple[int, ...],
    negligible: float,
    progress: Callable[[int, int], None] | None = None,
) -> np.ndarray:
    """The highest values found of functions that are dear to call, in an array of this `shape`.

    Unless all values on the `grid` are `negligible`, the steps around each best are then halved.
    """
    tried = []
    for point in grid:
        tried.append(objective(np.full(shape, point)))
        if progress:
            progress(len(tried), len(grid))
    most, chosen = np.max(tried, axis=0), np.argmax(tried, axis=0)
    low, best, high = (grid.take(chosen + side, mode="clip") for side in (-1, 0, 1))
    for _ in range(_CLOSER_LOOKS if (most > negligible).any() else 0):
        points = np.array([low, (low + best) / 2, best, (best + high) / 2, high])
        values = np.array([objective(points[1]), most, objective(points[3])])
        most, chosen = values.max(axis=0), values.argmax(axis=0)
        low, best, high = (np.choose(chosen + side, points) for side in range(3))
    return most


def snapped(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Falling `points` (point, column), with the two next to each pair of edges moved onto them.

    `edges` is shaped (pair, 2, column), with the higher of the two first.
    """
    edges = np.take_along_axis(edges, np.argsort(-edges[:, 1:], axis=0), axis=0)
    above = (points > edges[:, 1, None]).sum(axis=1)
    inside = (above > 0) & (above < len(points))
    taken = 2 * inside.cumsum(axis=0)  # edges that are close together move further points
    places = (
        np.maximum.accumulate(np.where(inside, above.clip(min=2) - taken, -len(points))) + taken
    )
    pair, column = np.nonzero(inside)
    place = places[pair, column].clip(max=len(points) - 2)
    points[place - 1, column], points[place, column] = edges[pair, :, column].T
    return points


@cache
def _neighbours(sizes: tuple[int, ...]) -> np.ndarray:
    """For each combination on a grid of these sizes, those next to it, itself included."""
    places = np.array([each[::-1] for each in product(*map(range, sizes[::-1]))], int)
    shifts = np.array(list(product((-1, 0, 1), repeat=len(sizes))), int)
    next_to = np.clip(places[:, None] + shifts, 0, np.array(sizes, int) - 1)
    return next_to @ np.cumprod([1, *sizes])[:-1]


def _peaks(values: np.ndarray, neighbours: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The combination and the column of each column's highest local maxima."""
    if most == 1:
        return values.argmax(axis=0), np.arange(values.shape[1])
    # Tilted by a trace, a plateau has one peak.
    tilted = values - 1e-13 * np.abs(values).max() * np.arange(len(values))[:, None]
    point, column = np.nonzero(tilted == tilted[neighbours.T].max(axis=0))
    order = np.lexsort((-values[point, column], column))
    rank = np.arange(len(order)) - np.searchsorted(column[order], column[order])
    return point[order[rank < most]], column[order[rank < most]]
