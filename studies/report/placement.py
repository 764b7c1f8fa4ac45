"""Where a diagram puts a network's buses. The same network always gets the same picture.

A network is its number of buses and `ends`, a row of two bus numbers for each line.
"""

from collections.abc import Callable

import numpy as np

_STEPS = 150


def positions(buses: int, ends: np.ndarray) -> np.ndarray:
    """A row of x and y for each bus, such that distances are near the counts of lines between.

    Classical scaling gives a start, and stress majorisation improves it.
    """
    if buses < 3:
        return np.column_stack([np.arange(buses), np.zeros(buses)])
    hops = _hops(buses, ends)(np.arange(buses))
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1  # islands lie just apart
    centring = np.eye(buses) - 1 / buses
    # The tilt settles ties between axes, which a symmetric network would leave to rounding.
    tilt = np.diag(np.linspace(0, 1e-3, buses))
    sizes, axes = np.linalg.eigh(tilt - centring @ hops**2 @ centring / 2)
    points = _upright(axes[:, :-3:-1] * np.sqrt(sizes[:-3:-1].clip(min=0)))
    turn = 2.4 * np.arange(buses)  # parts buses that have the same neighbours
    points += 0.1 * np.column_stack([np.cos(turn), np.sin(turn)])

    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(_laplacian(weights) + 1 / buses)
    for _ in range(_STEPS):
        apart = np.hypot(*(np.subtract.outer(each, each) for each in points.T))
        points = inverse @ (_laplacian(weights * hops / apart.clip(min=1e-9)) @ points)
    return _upright(points @ np.linalg.svd(points, full_matrices=False)[2].T).round(4)


def groups(buses: int, ends: np.ndarray, first: list[int], most: int) -> np.ndarray:
    """For each bus, the nearest of `most` centres, or -1 in an island that has none.

    The centres are `first`, and then in turn the bus that is furthest from all so far.
    """
    hops_from = _hops(buses, ends)
    nearest, centre = np.full(buses, np.inf), np.full(buses, -1)
    first, joined = list(dict.fromkeys(first)), np.isin(np.arange(buses), ends)
    for n in range(most):
        bus = first[n] if n < len(first) else int(np.where(joined, nearest, 0.5).argmax())
        hops = hops_from(bus)
        centre[hops < nearest] = bus
        nearest = np.minimum(nearest, hops)
    return centre


def _hops(buses: int, ends: np.ndarray) -> Callable[[np.ndarray | int], np.ndarray]:
    """From some buses, the fewest lines that lead to each bus."""
    from scipy.sparse import csgraph, csr_matrix

    graph = csr_matrix((np.ones(len(ends)), tuple(ends.T)), (buses, buses))
    return lambda start: csgraph.dijkstra(graph, directed=False, indices=start, unweighted=True)


def _laplacian(weights: np.ndarray) -> np.ndarray:
    return np.diag(weights.sum(axis=1)) - weights


def _upright(points: np.ndarray) -> np.ndarray:
    """Mirrored so that the first buses lie to the left and at the top."""
    lean = np.sqrt(np.arange(len(points))) @ (points - points.mean(axis=0))
    return points * np.where(lean < 0, -1, 1) * [1, -1]
