"""The Cournot problem in CVXPY, with the rivals eliminated. It checks the Pyomo model."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...clearing.convex import ConvexModel
from ...data.algebra import is_unlimited
from .inputs import of_units
from .price_response import price_response
from .situation import Situation, last_bids, start_of_ramps


class CournotProgram(ConvexModel):
    """A quadratic program in the firm's own output. It holds while no rival meets a limit.

    `output` is the firm's thermal output and `sold` includes its wind, both (step, period) in MW.
    The solver's variables are in units of `size` MW.
    """

    def __init__(self, situation: Situation, size: float) -> None:
        super().__init__()
        self.situation, self.prices = situation, price_response(situation)
        units = [situation.outlook.producers[i] for i in situation.own]
        wind = self._of_units("wind")
        steps, periods = wind.shape[1:]
        curtails = [u for u, unit in enumerate(units) if unit.curtail]
        # One vector holds every decision, period by period, so that the objective is one form.
        decisions = size * cp.Variable((len(units) + len(curtails), periods * steps), name="scaled")
        rows = [cp.reshape(row, (steps, periods), order="F") for row in decisions]
        thermal = rows[: len(units)]
        curtailed = dict(zip(curtails, rows[len(units) :], strict=True))

        self.bids = [x + wind[u] - curtailed.get(u, 0) for u, x in enumerate(thermal)]
        self.output, self.sold = sum(thermal), sum(self.bids)
        self.profit = self._profit(cp.vec(decisions, order="C"), len(curtails))
        self._rows: dict[str, cp.Constraint] = {}
        for u, unit in enumerate(units):
            limits = self._plant(u, thermal[u])
            if unit.curtail:
                limits["min_curtailed"] = curtailed[u] >= 0
                limits["max_curtailed"] = curtailed[u] <= wind[u]
            self._rows |= {f"{name}[{unit.name}]": row for name, row in limits.items()}

    def _built_in(self) -> dict[str, cp.Constraint]:
        return self._rows

    def _plant(self, u: int, thermal: cp.Expression) -> dict[str, cp.Constraint]:
        outlook, i = self.situation.outlook, self.situation.own[u]
        unit, hours = outlook.producers[i], outlook.rounds[0].hours
        rows = {"min_output": thermal >= self._of_units("min_output")[u]}
        if not is_unlimited(most := self._of_units("max_output")[u]):
            rows["max_output"] = thermal <= most
        if unit.energy_budget is not None:
            rows["energy_budget"] = hours * cp.sum(thermal, axis=1) <= unit.energy_budget
        if unit.ramp is not None:
            changes = [cp.vec(cp.diff(thermal, axis=1), order="C")]
            linked = [s for s, follows in enumerate(outlook.follows) if s and follows]
            changes += [thermal[s, :1] - thermal[s - 1, -1:] for s in linked]
            if (before := start_of_ramps(self.situation)) is not None:
                changes.append(thermal[0, :1] - before[i])
            rise, reach = cp.hstack(changes), unit.ramp * hours
            rows |= {"ramp_up": rise <= reach, "ramp_down": -rise <= reach}
        return rows

    def _profit(self, decisions: cp.Expression, curtailing: int) -> cp.Expression:
        """(base + response @ sold) @ (sold - contract) - cost, less its constant terms."""
        base, by_period = self.prices
        response = sparse.block_diag(list(by_period))
        wind, contract = (self._of_units(n).sum(axis=0).T.ravel() for n in ("wind", "contract"))
        b, c = (
            np.pad(self._of_units(name).mT.ravel(), (0, curtailing * len(wind)))
            for name in ("linear_cost", "quadratic_cost")
        )
        signs = [[1.0] * len(self.situation.own) + [-1.0] * curtailing]
        sales = sparse.kron(signs, sparse.eye(len(wind)))
        gradient = sales.T @ (base.ravel() + response @ wind + response.T @ (wind - contract)) - b
        curvature = sparse.diags(c) - sales.T @ (response + response.T) @ sales
        quadratic = cp.quad_form(decisions, sparse.csc_array(curvature), assume_PSD=True)
        return self.situation.outlook.rounds[0].hours * (gradient @ decisions - quadratic / 2)

    def _of_units(self, name: str) -> np.ndarray:
        """A parameter of the firm's units, shaped (unit, step, period)."""
        shape = last_bids(self.situation).shape
        return np.broadcast_to(of_units(self.situation, name), shape).swapaxes(0, 1)
