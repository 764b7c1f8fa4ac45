"""The grid as CVXPY constraints, for programs whose objective and variables are their own.

This form has angles: it stays sparse with every limit present, and needs only one solve.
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

    @property
    def bus_duals(self) -> np.ndarray:
        return self.constraints["balance"].dual_value


def transport(network: Network, surplus: cp.Expression, size: float) -> Transport:
    """Carry each bus's `surplus` (MW) away. Rows are divided by `size`, a typical load."""
    grid, periods, lines = PowerFlow(network), surplus.shape[1], len(network.lines)
    branches = network.lines + network.links
    flow = size * cp.Variable((len(branches), periods), name="flow")
    leaving = cp.Constant(incidence(network, branches).T, "leaving") @ flow if branches else 0
    constraints = {"balance": (leaving - surplus) / size == 0}
    if lines:
        constraints["power_flow"], constraints["reference"] = angle_rows(grid, flow[:lines], size)
    limits = zip((grid.min_flow, grid.max_flow), network.link_limits(periods), strict=True)
    for name, sign, (line, link) in zip(("min_flow", "max_flow"), (-1, 1), limits, strict=True):
        limit = np.vstack([np.repeat(line[:, None], periods, axis=1), link.T])
        if (where := np.isfinite(limit)).any():
            constraints[name] = (
                sign * (flow[where] / size - cp.Constant(limit[where] / size, name)) <= 0
            )
    return Transport(flow, constraints)


def angle_rows(
    grid: PowerFlow, flow: cp.Expression, size: float
) -> tuple[cp.Constraint, cp.Constraint]:
    """Flows (line, period) follow the angles at their ends, which are zero at the references."""
    typical = np.median(abs(grid.susceptance))
    angle = cp.Variable((len(grid.island), flow.shape[1]), name="angle")
    per_angle = sparse.diags_array(grid.susceptance / typical) @ grid.incidence
    shifted = cp.Constant((grid.susceptance * grid.shift)[:, None] / size, "phase_shift")
    pushed = cp.Constant(per_angle, "susceptance") @ angle
    return flow / size + shifted == pushed, angle[grid.in_island.argmax(axis=0)] == 0


def islands(network: Network) -> np.ndarray:
    """A number for each bus, the same for those that lines or links join."""
    ends = abs(incidence(network, network.lines + network.links))
    return connected_components(ends.T @ ends)[1]
