"""The firms of a market: who they are, and the sums over their producers."""

from collections.abc import Sequence

import numpy as np

from ..errors import located
from .outlook import Conditions


def players_of(now: Conditions) -> list[str]:
    """The strategic firms that have a plant, in the order of their producers."""
    strategic = set(now.strategic_firms)
    return [firm for firm, units in now.firms.items() if units and firm in strategic]


def firm_of(now: Conditions, name: str, field: str) -> str:
    """A firm, from its name or that of one of its producers. An error names the `field`."""
    with located(field):
        return name if name in now.firms else now.producers[now.units(name)[0]].firm


def by_firm(now: Conditions, values: np.ndarray, firms: Sequence[str]) -> np.ndarray:
    """From a row for each producer, the sum for each of these firms."""
    sums = [values[now.firms[firm]].sum(axis=0) for firm in firms]
    return np.reshape(sums, (len(firms), values.shape[1]))
