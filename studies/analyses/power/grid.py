"""Market power by location: what the others can deliver, and who can relieve a congested line."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....clearing.network.power_flow import PowerFlow, at_buses
from ....data.errors import InputError
from ....data.grid import Case, Network
from ....data.grid.fields import by_period
from .indices import Owners, capacities, ownership, ratio

if TYPE_CHECKING:
    import cvxpy as cp

_AMPLE = 1000.0  # a larger multiple of the load is reported as infinite
PIVOTAL = 1 - 1e-6
"""A firm is pivotal if its residual supply index is below one, by more than rounding."""


def residual_supply(
    case: Case, *, owners: Owners | None = None, out_of_service: str | Sequence[str] = ()
) -> pd.DataFrame:
    """Each firm's residual supply index, with a row for each period. Below 1, it is pivotal.

    It is the largest multiple of all fixed loads that the other offers can serve over the grid,
    less the lines and links `out_of_service`. Storage, ramps and least outputs play no part.
    """
    lost = [out_of_service] if isinstance(out_of_service, str) else out_of_service
    network, capacity = case.network.without(*lost), capacities(case)
    load = (by_period(case.all_loads, "fixed", len(capacity)) @ at_buses(network, case.all_loads)).T
    if not (load > 0).any():
        raise InputError("none is fixed, so there is no load to compare the supply with", "loads")
    firms, owns = ownership(list(capacity.columns), owners)
    grid, most = Delivery(network, network.locate(case.offers), load), capacity.to_numpy().T
    indices = [grid.multiple(np.where(own[:, None], 0.0, most)) for own in owns]
    return pd.DataFrame(np.transpose(indices), case.periods, pd.Index(firms, name="firm"))


@dataclass(frozen=True)
class Delivery:
    """Linear programs on how much of a `load` (bus, period) some units' capacity can serve."""

    network: Network
    buses: np.ndarray
    """The position of each unit's bus."""
    load: np.ndarray

    def multiple(self, capacity: np.ndarray) -> np.ndarray:
        """The largest multiple of the load, in each period. NaN where there is none."""
        import cvxpy as cp

        multiple = cp.Variable((1, self.load.shape[1]), bounds=[0, _AMPLE])
        self._maximise(multiple, cp.multiply(self.load, multiple), capacity)
        found = np.where(multiple.value[0] < 0.999 * _AMPLE, multiple.value[0], np.inf)
        return np.where((self.load > 0).any(axis=0), found + 0.0, np.nan)

    def shortage(self, capacity: np.ndarray) -> np.ndarray:
        """Whether each bus is short: with as much load served as can be, a MW more would not be."""
        import cvxpy as cp

        served = cp.Variable(self.load.shape, bounds=[self.load.clip(max=0), self.load.clip(min=0)])
        unserved_per_mw = self._maximise(served, served, capacity)
        return (unserved_per_mw > 1 - 1e-6) & (self.load > 0)

    def _maximise(
        self, aim: "cp.Expression", served: "cp.Expression", capacity: np.ndarray
    ) -> np.ndarray:
        """Returns the aim that is lost for each MW more taken at each bus."""
        import cvxpy as cp

        from ....clearing.network.transport import transport
        from ....solvers.convex.continuous import solve_convex

        at_bus = np.zeros(self.load.shape)
        np.add.at(at_bus, self.buses, np.minimum(capacity, _AMPLE * abs(self.load).sum(axis=0)))
        carried = transport(
            self.network, cp.Variable(at_bus.shape, bounds=[0 * at_bus, at_bus]) - served, 1.0
        )
        rows = list(carried.constraints.values())
        solve_convex(cp.Problem(cp.Maximize(cp.sum(aim)), rows), "highs")
        return carried.bus_duals


def relief(
    network: Network, buses: np.ndarray, load: np.ndarray, branch: int, sign: np.ndarray
) -> np.ndarray:
    """The MW by which each unit's MW eases a line or link, whose flow has this `sign` by period.

    The MW goes to the loads of the unit's island, pro rata. A link is eased by the island it feeds.
    """
    grid = PowerFlow(network)
    if branch >= len(network.lines):
        link = network.links[branch - len(network.lines)]
        start, end = (grid.island[network.positions[bus]] for bus in (link.from_bus, link.to_bus))
        return (grid.island[buses, None] == np.where(sign > 0, end, start)) * float(start != end)
    factors = grid.shift_factors(np.array([branch]))
    inside = grid.island == grid.island[network.positions[network.lines[branch].from_bus]]
    weights = load.clip(min=0) * inside[:, None]
    to_loads = ratio((factors * weights).sum(axis=0), weights.sum(axis=0))
    return (sign * (to_loads - factors[buses]) * inside[buses, None]).round(12).clip(min=0)
