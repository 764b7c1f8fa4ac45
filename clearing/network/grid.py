"""The form in which a model holds the grid, which changes as solutions overload its lines.

Most limits never bind, so a line enters through its shift factors only once it is overloaded.
Those rows are dense. Where many are needed, the sparse form in angles takes over, with every limit.
"""

from collections.abc import Iterable

import cvxpy as cp
import numpy as np

from ...data.grid import Network
from . import blocks
from .declaration import Declaration
from .power_flow import PowerFlow

_FEW_LINES = 20
_ROUND = 100  # lines times periods that are worth adding at once
_OVERLOAD, _NEARLY_FULL = 1e-6, 1e-3  # MW
_STAY_BINDING = 0.2  # the share of overloaded lines that is expected to enter later
_MOST_DENSITY = 20  # shift factors for each line of the grid, past which angles are faster


class Grid:
    def __init__(self, network: Network, periods: int) -> None:
        self._periods = periods
        self.power_flow = PowerFlow(network)
        self.flows: dict[int, cp.Variable] = {}
        """Of the lines that have a variable of their own, by position."""
        self.in_angles, self._angles_allowed = False, True
        self._found: list[int] = []  # other lines that were overloaded or, in angles, full
        self._names = [line.name for line in network.lines]
        self._limited = np.isfinite(self.power_flow.min_flow) | np.isfinite(
            self.power_flow.max_flow
        )
        if len(self.left_out) <= _FEW_LINES:
            self.watch(self.left_out)

    @property
    def form(self) -> tuple[int, int, bool]:
        """Equal for as long as `declare` gives the same rows."""
        return len(self.flows), len(self._watched), self.in_angles

    @property
    def left_out(self) -> np.ndarray:
        """The lines whose limits are not in the model."""
        return np.setdiff1d(np.flatnonzero(self._limited & (not self.in_angles)), self._watched)

    @property
    def _watched(self) -> np.ndarray:
        others = [] if self.in_angles else [line for line in self._found if line not in self.flows]
        return np.array([*self.flows, *others], int)

    def declare(self, market: Declaration) -> Declaration:
        whole, lines = market.copy(), self._watched
        flows = list(self.flows.values())
        if others := len(lines) - len(flows):  # one variable for all compiles much faster
            flows.append(cp.Variable((others, self._periods), name="other_flows"))
        block = blocks.grid_in_angles if self.in_angles else blocks.grid_in_shift_factors
        block(whole, self.power_flow, lines, cp.vstack(flows).T if flows else None)
        return whole

    def watch(self, lines: Iterable[int]) -> None:
        """Put these lines in the model, each with a variable of its own."""
        for line in lines:
            if line not in self.flows:
                name = f"flow[{self._names[line]}]"
                self.flows[int(line)] = cp.Variable(self._periods, name=name)

    def allow_angles(self, allowed: bool) -> None:
        self._angles_allowed = allowed
        self.in_angles &= allowed

    def watch_found(self) -> None:
        """Go back to shift factors, with a variable for each line that has mattered so far."""
        self.in_angles = False
        self.watch(self._found)

    def line_flows(self, solved: Declaration) -> np.ndarray:
        injections = [power.value @ place for power, place in solved.injections]
        return self.power_flow.flows(np.sum(injections, axis=0))

    def line_prices(self, solved: Declaration) -> np.ndarray:
        """With the sign of the flow that a limit, or an added constraint, holds back."""
        worth = np.zeros((self._periods, len(self._names)))
        if "power_flow" in solved.rows:
            worth[:, self._watched] = solved.rows["power_flow"].constraint.dual_value
        for name, sign in (("max_flow", 1), ("min_flow", -1)) if self.in_angles else ():
            if rows := solved.rows.get(name):
                worth += sign * rows.spread(rows.constraint.dual_value) / blocks.PER_UNIT
        return worth / solved.case.period_hours

    def take_overloaded(self, solved: Declaration) -> bool:
        """Put in the limits that a solution breaks, and say whether there were any."""
        flows, left_out = self.line_flows(solved), self.left_out
        low, high = self.power_flow.min_flow, self.power_flow.max_flow
        excess = np.maximum(flows - high, low - flows).max(axis=0)
        if self.in_angles:
            self._found = np.flatnonzero(excess > -_NEARLY_FULL).tolist()
        if not len(lines := left_out[excess[left_out] > _OVERLOAD]):
            return False
        share = excess[lines] / (1 + abs(flows[:, lines]).max(axis=0))
        # Relieving the worst usually relieves their neighbours, but each round takes time too.
        most = max(_FEW_LINES, _ROUND // flows.shape[0], len(self._watched))
        self._found += lines[np.argsort(-share)[:most]].tolist()
        self.in_angles = self._angles_allowed and self._too_dense(solved, len(lines))
        return True

    def _too_dense(self, model: Declaration, overloaded: int) -> bool:
        traders = sum(place.shape[0] for power, place in model.injections if power.variables())
        coming = len(self._watched) + _STAY_BINDING * overloaded
        return coming * traders > _MOST_DENSITY * max(len(self._names), 2000)
