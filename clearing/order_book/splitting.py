"""Market splitting: clear one period's hourly orders over zones, exactly and without a solver.

Zones are first cleared as one. If the links cannot carry the result, the bottleneck (a minimum
cut) is filled, and each side of it is cleared in the same way.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...data.grid import Network
from .curves import Curves, at


@dataclass(frozen=True)
class Links:
    """One period's links: the positions of the zones at their ends, and their limits in MW."""

    start: np.ndarray
    end: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def exports(self, flow: np.ndarray, zones: int) -> np.ndarray:
        return np.bincount(self.start, flow, zones) - np.bincount(self.end, flow, zones)

    def coupled(self, prices: np.ndarray) -> np.ndarray:
        """A number for each zone, which those share that links join at one price."""
        joined = (self.low < self.high) & np.isclose(prices[self.start], prices[self.end])
        ends = self.start[joined], self.end[joined]
        graph = sparse.csr_array((np.ones(joined.sum()), ends), (len(prices),) * 2)
        return connected_components(graph, directed=False)[1]


def links_by_period(network: Network, periods: int) -> list[Links]:
    start, end = (network.locate(network.links, field) for field in ("from_bus", "to_bus"))
    return [
        Links(start, end, *limits) for limits in zip(*network.link_limits(periods), strict=True)
    ]


@dataclass(frozen=True)
class Split:
    """A cleared period. All but `flow` and `ordered` are by zone."""

    level: np.ndarray
    supply: np.ndarray
    cost: np.ndarray
    lowest_price: np.ndarray
    highest_price: np.ndarray
    flow: np.ndarray
    ordered: np.ndarray
    """Pairs of zones (a, b) with room to send more from b to a, so that price a <= price b."""


class UnbalancedError(Exception):
    """These zones' hourly orders cannot supply (or, if it is negative, absorb) `gap` MW more."""

    def __init__(self, zones: np.ndarray, gap: float) -> None:
        self.zones, self.gap = zones, gap


def split(curves: Curves, links: Links, injection: np.ndarray) -> Split:
    """`injection` is what blocks sell in each zone, less what they buy."""
    count = len(injection)
    level, supply, flow = np.zeros(count), np.zeros(count), np.clip(0.0, links.low, links.high)
    pending = [np.ones(count, dtype=bool)]
    while pending:
        group = pending.pop()
        owed = links.exports(flow, count) - injection
        together, target = curves.supply[group].sum(axis=0), owed[group].sum()
        if (common := curves.level(together, target)) is None:
            raise UnbalancedError(group, target - target.clip(together[0], together[-1]))
        level[group], supply[group] = common, at(curves.supply, common)[group]
        cut_off = _send(links, flow, (supply - owed) * group, group, curves.tolerance)
        if cut_off.any() and (group & ~cut_off).any():
            pending += [cut_off, group & ~cut_off]

    # Routed afresh, since the trials above may have left power going round in a loop.
    flow = np.clip(0.0, links.low, links.high)
    excess = supply + injection - links.exports(flow, count)
    _send(links, flow, excess, np.ones(count, dtype=bool), curves.tolerance)

    slack = 10 * count * curves.tolerance
    ends = np.column_stack([links.start, links.end])
    ordered = np.vstack([ends[flow < links.high - slack, ::-1], ends[flow > links.low + slack]])
    cost = np.array([curves.cost_at(zone, level[zone]) for zone in range(count)])
    return Split(level, supply, cost, *_price_ranges(curves, level, ordered), flow, ordered)


def _send(
    links: Links, flow: np.ndarray, excess: np.ndarray, group: np.ndarray, tolerance: float
) -> np.ndarray:
    """Move excess to zones that lack power, by shortest paths within `group`, changing `flow`.

    Returns the zones that any excess left over can still reach.
    """
    exits: list[list[tuple[int, int, int]]] = [[] for _ in group]
    for link in np.flatnonzero(group[links.start] & group[links.end]).tolist():
        exits[links.start[link]].append((link, 1, links.end[link]))
        exits[links.end[link]].append((link, -1, links.start[link]))

    def room(link: int, direction: int) -> float:
        return links.high[link] - flow[link] if direction > 0 else flow[link] - links.low[link]

    while True:
        reached = np.flatnonzero(excess > tolerance).tolist()
        routes: dict[int, tuple[int, list[tuple[int, int]]]] = {
            zone: (zone, []) for zone in reached
        }
        for zone in reached:  # grows as it goes: a breadth-first search
            source, path = routes[zone]
            if excess[zone] < -tolerance:
                break
            for link, direction, neighbour in exits[zone]:
                if neighbour not in routes and room(link, direction) > tolerance:
                    routes[neighbour] = source, [*path, (link, direction)]
                    reached.append(neighbour)
        else:
            return np.isin(np.arange(len(group)), reached)
        amount = min(excess[source], -excess[zone], *(room(*step) for step in path))
        excess[[source, zone]] += -amount, amount
        for link, direction in path:
            flow[link] += direction * amount


def _price_ranges(
    curves: Curves, level: np.ndarray, ordered: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each zone's own range, narrowed by its neighbours'."""
    low, high = np.array([curves.price_range(*pair) for pair in enumerate(level)]).T
    cheaper, dearer = ordered.T
    for _ in level[1:]:
        np.maximum.at(low, dearer, low[cheaper])
        np.minimum.at(high, cheaper, high[dearer])
    return low, np.maximum(low, high)
