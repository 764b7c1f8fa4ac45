"""The Cournot problem in CVXPY, with the rivals eliminated. It checks the Pyomo model."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..clearing.convex import ConvexModel, solve_with
from ..data.algebra import is_unlimited
from ..data.producer import Producer
from ..solvers.status import SolveError
from .cournot import CournotProblem
from .plan import Plan, plan_between_limits


class ConvexCournot(ConvexModel):
    """A quadratic program in the firm's own output. It holds while no rival meets a limit.

    `output` is the firm's thermal output and `sold` includes its wind, both (step, period) in MW.
    """

    def __init__(self, problem: CournotProblem) -> None:
        super().__init__()
        if not problem.concave.all():
            raise problem.not_concave()
        self._problem, outlook, size = problem, problem.outlook, problem.sizes.quantity
        units = [outlook.producers[i] for i in problem.own]
        wind = outlook.stacked("wind")[:, problem.own].swapaxes(0, 1)
        # One vector holds every decision, period by period, so that the objective is one form.
        curtails = [u for u, unit in enumerate(units) if unit.curtail]
        steps, periods = wind.shape[1:]
        scaled = cp.Variable((len(units) + len(curtails), periods * steps), name="scaled")
        rows = [size * cp.reshape(row, (steps, periods), order="F") for row in scaled]
        self._thermal, self._wind = rows[: len(units)], [cp.Constant(w) for w in wind]
        self._rows: dict[str, cp.Constraint] = {}
        for u, curtailed in zip(curtails, rows[len(units) :], strict=True):
            self._wind[u] = wind[u] - curtailed
            limits = {"min_curtailed": curtailed >= 0, "max_curtailed": curtailed <= wind[u]}
            self._name(units[u], limits)
        for i, thermal in zip(problem.own, self._thermal, strict=True):
            self._name(outlook.producers[i], _plant(problem, i, thermal))
        self.output, self.sold = sum(self._thermal), sum(self._thermal) + sum(self._wind)
        signs = np.array([1.0] * len(units) + [-1.0] * len(curtails))
        self.profit = _profit(problem, size * cp.vec(scaled, order="C"), signs)

    def solve(self, *, solver: str | None = None) -> Plan:
        problem = self._problem
        goal = cp.Maximize(self.profit / problem.sizes.profit)
        status = solve_with(cp.Problem(goal, [*self.constraints.values()]), solver)
        pairs = zip(self._thermal, self._wind, strict=True)
        bids = np.stack([(thermal + wind).value for thermal, wind in pairs], axis=1)
        base, response = problem.price_response
        price = base + np.vecdot(response, bids.sum(axis=1).T[:, None])
        return plan_between_limits(problem, bids, price.T, status, "cvxpy")

    def _built_in(self) -> dict[str, cp.Constraint]:
        return self._rows

    def _name(self, unit: Producer, rows: dict[str, cp.Constraint]) -> None:
        self._rows |= {f"{name}[{unit.name}]": row for name, row in rows.items()}


def _plant(problem: CournotProblem, i: int, thermal: cp.Expression) -> dict[str, cp.Constraint]:
    unit, hours = problem.outlook.producers[i], problem.outlook.rounds[0].hours
    rows = {"min_output": thermal >= unit.min_output}
    if not is_unlimited(unit.max_output):
        rows["max_output"] = thermal <= unit.max_output
    if unit.energy_budget is not None:
        rows["energy_budget"] = hours * cp.sum(thermal, axis=1) <= unit.energy_budget
    if unit.ramp is not None:
        changes = [cp.vec(cp.diff(thermal, axis=1), order="C")]
        linked = [s for s, follows in enumerate(problem.outlook.follows) if s and follows]
        changes += [thermal[s, :1] - thermal[s - 1, -1:] for s in linked]
        if problem.before is not None:
            changes.append(thermal[0, :1] - problem.before[i])
        rise, reach = cp.hstack(changes), unit.ramp * hours
        rows |= {"ramp_up": rise <= reach, "ramp_down": -rise <= reach}
    return rows


def _profit(problem: CournotProblem, decisions: cp.Expression, signs: np.ndarray) -> cp.Expression:
    """(base + response @ sold) @ (sold - contract) - cost, less its constant terms."""
    outlook, count = problem.outlook, len(signs)
    base, by_period = problem.price_response
    response = sparse.block_diag(list(by_period))
    wind, contract = (
        outlook.stacked(name)[:, problem.own].sum(axis=1).T.ravel() for name in ("wind", "contract")
    )
    units = [outlook.producers[i] for i in problem.own]
    b, c = np.zeros((2, count))
    b[: len(units)], c[: len(units)] = np.transpose(
        [(u.linear_cost, u.quadratic_cost) for u in units]
    )
    if count > len(units) and np.linalg.eigvalsh(by_period + by_period.mT).max() > 0:
        raise SolveError("with curtailment, this problem is not concave", "not applicable")

    sales = sparse.kron(signs[None], sparse.eye(len(wind)))
    gradient = sales.T @ (base.ravel() + response @ wind + response.T @ (wind - contract))
    curvature = sparse.diags(np.repeat(c, len(wind))) - sales.T @ (response + response.T) @ sales
    quadratic = cp.quad_form(decisions, sparse.csc_array(curvature), assume_PSD=True)
    linear = (gradient - np.repeat(b, len(wind))) @ decisions
    return outlook.rounds[0].hours * (linear - quadratic / 2)
