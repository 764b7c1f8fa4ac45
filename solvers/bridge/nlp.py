"""One form of a compiled program, handed to the IPOPT that ships with CasADi."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from .copies import Stack
from .numeric import Numeric
from .options import WARM, Options, check, time_limit
from .program import Equations, Program

SOLVED = "Solve_Succeeded"
NEARBY: Options = {"mu_init": 1e-6, "bound_push": 1e-5, "bound_frac": 1e-5}
"""For a start that is near the answer, but comes without multipliers."""


@dataclass
class Workspace:
    """What the forms of one compiled program share, and what they have spent inside IPOPT."""

    program: Program
    stack: Stack
    defaults: Options
    options: Options
    """The user's, which override the defaults and those of any one form."""
    limits: Sequence[np.ndarray] = ()
    multipliers: tuple[np.ndarray, np.ndarray] | None = None
    """On the bounds and on the rows, if the user gave any to start from."""
    iterations: int = 0
    seconds: float = 0.0
    latest: "Point | None" = None

    def begin(self, limits: Sequence[np.ndarray]) -> None:
        """Start a solve, which may take several runs of IPOPT."""
        self.limits, self.iterations, self.seconds, self.latest = limits, 0, 0.0, None


class Evaluated(NamedTuple):
    variables: np.ndarray
    """All the model's, in its own units."""
    kinks: np.ndarray
    """The arguments of its absolute values."""


@dataclass(frozen=True)
class Point:
    """Where IPOPT stopped, in the program's scaled units. Arrays have a row for each copy."""

    nlp: "Nlp"
    outcome: str
    x: np.ndarray
    cost: float
    rows: np.ndarray
    bound_multipliers: np.ndarray
    row_multipliers: np.ndarray
    parameters: np.ndarray
    primal_residual: float
    dual_residual: float
    only_on_its_piece: bool = False
    """Optimal between the kinks around it, while crossing one of them might still gain."""

    @property
    def solved(self) -> bool:
        return self.outcome == SOLVED

    @property
    def program(self) -> Program:
        return self.nlp.workspace.program

    @cached_property
    def evaluated(self) -> Evaluated:
        return self.nlp.evaluate(self.x, self.parameters)


class Nlp:
    """`equations` with IPOPT attached.

    `settings` are parameters beyond the model's own, and `cold` the options for a cold start.
    """

    def __init__(
        self,
        workspace: Workspace,
        equations: Equations,
        settings: Sequence[ca.SX] = (),
        cold: Options | None = None,
    ) -> None:
        self.workspace, self._equations, self._cold = workspace, equations, cold or {}
        self._x, self._stack = workspace.program.x, workspace.stack
        self._p = ca.vertcat(workspace.program.p, workspace.program.shifts, *settings)
        self._no_shifts = np.zeros((self._stack.copies, workspace.program.shifts.numel()))
        self._solvers: dict[tuple[bool, int | None], Numeric] = {}

    def parameters(self, values: np.ndarray, *settings: np.ndarray) -> np.ndarray:
        return np.hstack([values, self._no_shifts, *settings])

    def solve(
        self,
        x: np.ndarray,
        parameters: np.ndarray,
        limits: Sequence[np.ndarray],
        warm: Point | None = None,
        iterations: int | None = None,
    ) -> Point:
        """Start from `x`, and from the multipliers of an earlier point if there is one."""
        workspace = self.workspace
        if workspace.latest and workspace.seconds > time_limit(workspace.options):
            return replace(workspace.latest, outcome="Maximum_WallTime_Exceeded")
        solver, stack = self._solver(warm is not None, iterations), self._stack
        arguments = [
            stack.join(x) / stack.owners,
            parameters.ravel(),
            stack.join(limits[0], np.maximum, -np.inf),
            stack.join(limits[1], np.minimum, np.inf),
            limits[2].ravel(),
            limits[3].ravel(),
            *self._first_multipliers(warm),
        ]
        started = time.perf_counter()
        x, cost, rows, on_bounds, on_rows, _ = (result[0] for result in solver(*arguments))
        workspace.seconds += time.perf_counter() - started
        stats = solver.stats()
        if stats["return_status"] == "NonIpopt_Exception_Thrown":
            raise KeyboardInterrupt  # CasADi swallows Ctrl-C
        if stats["return_status"] == "Invalid_Option":
            check(workspace.options)
        log = stats.get("iterations") or {"inf_pr": [0.0], "inf_du": [0.0]}
        workspace.iterations += len(log["inf_pr"]) - 1
        workspace.latest = Point(
            self,
            stats["return_status"],
            x[stack.places],
            cost[0] / stack.copies,
            rows.reshape(limits[2].shape),
            (on_bounds / stack.owners)[stack.places],
            on_rows.reshape(limits[2].shape),
            parameters,
            log["inf_pr"][-1],
            log["inf_du"][-1],
        )
        return workspace.latest

    def _first_multipliers(self, warm: Point | None) -> tuple[np.ndarray | float, ...]:
        if warm:
            return self._stack.join(warm.bound_multipliers), warm.row_multipliers.ravel()
        if self.workspace.multipliers is None:
            return 0.0, 0.0
        on_bounds, on_rows = self.workspace.multipliers
        on_rows = np.pad(on_rows, (0, self._equations.rows.numel() - len(on_rows)))
        copies = self._stack.copies
        return self._stack.join(np.tile(on_bounds, (copies, 1))), np.tile(on_rows, copies)

    @cached_property
    def _problem(self) -> tuple[dict[str, ca.SX | ca.MX], dict[str, ca.Function]]:
        cost, rows = map(ca.densify, (self._equations.cost, self._equations.rows))
        return self._stack.problem(self._x, self._p, cost, rows)

    def _solver(self, warm: bool, iterations: int | None) -> Numeric:
        if (warm, iterations) not in self._solvers:
            start = {
                **(WARM if warm else self._cold),
                **({"max_iter": iterations} if iterations else {}),
            }
            problem, derivatives = self._problem
            settings = {
                "ipopt": {**self.workspace.defaults, **start, **self.workspace.options},
                "print_time": False,
                "show_eval_warnings": False,
                "inputs_check": False,
                "calc_lam_p": False,
                "no_nlp_grad": True,
                "cache": derivatives,
            }
            try:
                solver = ca.nlpsol("nlp", "ipopt", problem, settings)
            except RuntimeError:
                check(self.workspace.options)
                raise
            derivatives.update({name: solver.get_function(name) for name in solver.get_function()})
            self._solvers[warm, iterations] = Numeric(solver)
        return self._solvers[warm, iterations]

    def derivatives(self) -> list[ca.Function]:
        """The cost and its gradient, the rows and their Jacobian, and the Lagrangian's Hessian."""
        self._solver(warm=True, iterations=None)  # CasADi differentiates when it makes a solver
        return [self._problem[1][name] for name in ("nlp_grad_f", "nlp_jac_g", "nlp_hess_l")]

    def evaluate(self, x: np.ndarray, parameters: np.ndarray) -> Evaluated:
        return Evaluated(*self._evaluate(x, parameters))

    @cached_property
    def _evaluate(self) -> Numeric:
        outputs = [self._equations.values, self._equations.kinks]
        return Numeric.of([self._x, self._p], outputs, self._stack.copies)

    def sensitivities(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        """The Lagrangian's derivatives by x and by the parameters."""
        by_x, by_parameters = self._gradients(point.x, point.parameters, point.row_multipliers)
        return by_x + point.bound_multipliers, by_parameters

    @cached_property
    def _gradients(self) -> Numeric:
        multipliers = ca.SX.sym("multiplier", self._equations.rows.numel())
        lagrangian = self._equations.cost + ca.dot(multipliers, self._equations.rows)
        gradient = ca.gradient(lagrangian, ca.vertcat(self._x, self._p))
        parts = ca.vertsplit(gradient, [0, self._x.numel(), gradient.numel()])
        return Numeric.of([self._x, self._p, multipliers], parts, self._stack.copies)

    def decisions_in(self, row: int) -> list[int]:
        return ca.jacobian_sparsity(self._equations.rows[row], self._x).get_col()
