"""What is asked for, and what a search gives."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from ....clearing.fleet.held_market import Progress
from ....clearing.oligopoly.pool import StrategicPool, in_parts
from ....data.periods.outlook import Conditions


@dataclass(frozen=True)
class Solution:
    """Arrays are by period, after the producer or the player where that is stated."""

    price: np.ndarray
    """By producer too on a network."""
    thermal: np.ndarray
    wind: np.ndarray
    """Both by producer."""
    markups: np.ndarray
    """By player, as are the next three. Each offers  marginal cost + markup * (MW - contract)."""
    conjectures: np.ndarray | None
    gain: np.ndarray
    """Per hour, from the deviation of the concept."""
    any_bid_gain: np.ndarray
    """Per hour, from selling any volume in each period, while its rivals keep their bids."""
    slopes: np.ndarray | None = None
    """By producer."""
    unsettled: np.ndarray | None = None


@dataclass(frozen=True)
class Concept:
    """A kind of equilibrium as it applies to one market, with the words of its summary."""

    name: str
    deviation: str
    solve: Callable[[StrategicPool], Solution]
    conjectures: np.ndarray | None = None
    """By player, where they are given and not found."""
    relaxed: tuple[str, ...] = ()
    """What was simplified. Unless it is empty, an outcome holds if it `NEARLY` does."""
    set_aside: tuple[str, ...] = ()

    def on_merit_order(
        self, now: Conditions, days: np.ndarray, progress: Progress | None = None
    ) -> Solution:
        """A network is taken as one pool."""
        parts = []
        for pool in in_parts(replace(now, grid=None), days):
            parts.append(self.solve(pool))
            if progress:
                progress(sum(len(part.price) for part in parts), len(days))
        arrays = ([getattr(part, field.name) for part in parts] for field in fields(Solution))
        return Solution(*(None if each[0] is None else np.hstack(each) for each in arrays))  # type: ignore[arg-type]
