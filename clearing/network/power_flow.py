"""The DC power flow: how injections at the buses become flows on the lines."""

from typing import TypeVar

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ...data.errors import InputError, require_known
from ...data.frozen import as_name
from ...data.grid import Line, Link, Network

Table = TypeVar("Table", np.ndarray, pd.DataFrame)


def at_buses(network: Network, elements: tuple, field: str = "bus") -> sparse.csr_array:
    """Elements by buses, with a 1 at each element's bus."""
    count = len(elements)
    places = (np.arange(count), network.locate(elements, field))
    return sparse.csr_array((np.ones(count), places), shape=(count, len(network.buses)))


def incidence(network: Network, branches: tuple[Line | Link, ...]) -> sparse.csr_array:
    """Branches by buses: +1 where a flow leaves and -1 where it arrives."""
    return at_buses(network, branches, "from_bus") - at_buses(network, branches, "to_bus")


def congestion_rent(network: Network, prices: Table, flows: Table) -> Table:
    """Money per hour on each line and link: its flow times the rise in price along it.

    Tables or arrays have a row for each period. An island where nobody trades has NaN for a price.
    """
    fall = np.nan_to_num(prices) @ incidence(network, network.lines + network.links).T
    return 0.0 - flows * fall


class PowerFlow:
    """flow = injection @ shift_factors + loop_flow, for injections that balance in each island."""

    def __init__(self, network: Network, reference: int = 0) -> None:
        lines, base = network.lines, network.base_mva
        self.susceptance = np.array([line.susceptance(base) for line in lines])
        self.shift = np.radians([line.shift for line in lines])
        limits = np.array([line.flow_limits(base) for line in lines]).reshape(-1, 2)
        self.min_flow, self.max_flow = limits.T
        self.incidence = incidence(network, lines)

        _, self.island = connected_components(abs(self.incidence.T) @ abs(self.incidence))
        references = np.unique(self.island, return_index=True)[1]
        references[self.island[reference]] = reference
        self.in_island = np.equal.outer(self.island, np.arange(len(references))).astype(float)

        # Angles are zero at the references, which leaves a regular matrix for the other buses.
        self._free = np.setdiff1d(np.arange(len(network.buses)), references)
        self._flow_per_angle = sparse.diags_array(self.susceptance) @ self.incidence[:, self._free]
        try:
            self._lu = splu((self.incidence[:, self._free].T @ self._flow_per_angle).tocsc())
        except RuntimeError:
            negative = ", ".join(line.name for line in lines if line.reactance < 0)
            raise InputError(
                f"negative reactances cancel the others: {negative}", "lines"
            ) from None
        pushed = self.susceptance * self.shift
        self.loop_flow = self._spread((pushed @ self.incidence)[None])[0] - pushed

    def flows(self, injection: np.ndarray) -> np.ndarray:
        """Periods by buses in, periods by lines out, in MW."""
        return self._spread(injection) + self.loop_flow

    def shift_factors(self, lines: np.ndarray) -> np.ndarray:
        """Buses by the chosen lines: the flow caused by a MW sent from a bus to its reference."""
        factors = np.zeros((len(self.island), len(lines)))
        factors[self._free] = self._lu.solve(self._flow_per_angle[lines].T.toarray())
        return np.where(abs(factors) < 1e-12, 0.0, factors)  # rounding noise would fill the model

    def _spread(self, injection: np.ndarray) -> np.ndarray:
        return (self._flow_per_angle @ self._lu.solve(injection[:, self._free].T)).T


def shift_factors(network: Network, *, reference: str | int | None = None) -> pd.DataFrame:
    """The power transfer distribution factors (PTDF), as a table of lines by buses.

    Each is the MW that flow on the line when one MW is sent from the bus to the reference bus. An
    island's reference is its first bus, unless `reference` names another in it.
    """
    bus = network.buses[0] if reference is None else as_name(reference)
    require_known(bus, network.positions, "bus", "reference")
    factors = PowerFlow(network, network.positions[bus]).shift_factors(
        np.arange(len(network.lines))
    )
    lines = pd.Index([line.name for line in network.lines], name="line")
    return pd.DataFrame(factors.T, lines, pd.Index(network.buses, name="bus"))
