"""The grid as CVXPY constraints, for programs whose objective and variables are their own.

The clearing model writes flows with shift factors, so that a limit can wait until it is broken.
This form has angles instead: it stays sparse with every limit present, and needs only one solve.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...data.grid import Network
from .power_flow import PowerFlow, incidence


@dataclass(frozen=True)
class Transport:
    """Arrays are shaped (bus, period), or (line or link, period)."""

    flow: cp.Expression
    constraints: dict[str, cp.Constraint]
    limited: dict[str, np.ndarray]

    @property
    def bus_duals(self) -> np.ndarray:
        return self.constraints["balance"].dual_value

    @property
    def line_duals(self) -> np.ndarray:
        """Of the limits, with the sign of the flow that each holds back."""
        duals = np.zeros(self.flow.shape)
        for name, where in self.limited.items():
            duals[where] += self.constraints[name].dual_value * (1 if name == "max_flow" else -1)
        return duals


def transport(network: Network, surplus: cp.Expression, size: float) -> Transport:
    """Carry each bus's `surplus` (MW) away. Rows are divided by `size`, a typical load."""
    grid, periods, lines = PowerFlow(network), surplus.shape[1], len(network.lines)
    branches = network.lines + network.links
    flow = size * cp.Variable((len(branches), periods), name="flow")
    leaving = incidence(network, branches).T @ flow if branches else 0
    constraints = {"balance": (leaving - surplus) / size == 0}
    if lines:
        typical = np.median(abs(grid.susceptance))
        angle = cp.Variable((len(network.buses), periods), name="angle")
        pushed = sparse.diags_array(grid.susceptance / typical) @ grid.incidence @ angle
        shifted = (grid.susceptance * grid.shift)[:, None]
        constraints["power_flow"] = (flow[:lines] + shifted) / size == pushed
        constraints["reference"] = angle[grid.in_island.argmax(axis=0)] == 0
    limited, of_lines = {}, (grid.min_flow, grid.max_flow)
    limits = zip(of_lines, network.link_limits(periods), strict=True)
    for name, sign, (line, link) in zip(("min_flow", "max_flow"), (-1, 1), limits, strict=True):
        limit = np.vstack([np.repeat(line[:, None], periods, axis=1), link.T])
        if (where := np.isfinite(limit)).any():
            limited[name] = where
            constraints[name] = sign * (flow[where] - limit[where]) / size <= 0
    return Transport(flow, constraints, limited)


def islands(network: Network) -> np.ndarray:
    """A number for each bus, the same for those that lines or links join."""
    ends = abs(incidence(network, network.lines + network.links))
    return connected_components(ends.T @ ends)[1]
