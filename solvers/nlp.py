"""One form of a compiled program, handed to the IPOPT that ships with CasADi."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from .copies import Stack
from .numeric import Numeric
from .program import Equations, Program

_ALWAYS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-9,
    "acceptable_iter": 0,  # "acceptable" is not solved
    "bound_relax_factor": 1e-10,
    "honor_original_bounds": "yes",
    "max_iter": 1000,
    # These systems are small, so MUMPS's preparations would cost more than they save.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 2,  # approximate minimum fill
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}
_WARM = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-10,
    "warm_start_bound_push": 1e-7,
    "warm_start_bound_frac": 1e-7,
    "warm_start_slack_bound_push": 1e-7,
    "warm_start_slack_bound_frac": 1e-7,
    "warm_start_mult_bound_push": 1e-9,
    "max_iter": 20,  # a warm start that needs more was not one
}
NEARBY = {"mu_init": 1e-6, "bound_push": 1e-5, "bound_frac": 1e-5}
"""For a start that is near the answer, but comes without multipliers."""


@dataclass
class Workspace:
    """What the forms of one compiled program share, and what they have spent inside IPOPT."""

    program: Program
    stack: Stack
    options: Mapping[str, Any]
    iterations: int = 0
    seconds: float = 0.0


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
        return self.outcome == "Solve_Succeeded"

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
        cold: Mapping[str, Any] | None = None,
    ) -> None:
        self._workspace, self._equations, self._cold = workspace, equations, cold or {}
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
        solver, stack = self._solver(warm is not None, iterations), self._stack
        arguments = [
            stack.join(x) / stack.owners,
            parameters.ravel(),
            stack.join(limits[0], np.maximum, -np.inf),
            stack.join(limits[1], np.minimum, np.inf),
            limits[2].ravel(),
            limits[3].ravel(),
            stack.join(warm.bound_multipliers) if warm else np.zeros(1),
            warm.row_multipliers.ravel() if warm else np.zeros(1),
        ]
        started = time.perf_counter()
        x, cost, rows, on_bounds, on_rows, _ = (result[0] for result in solver(*arguments))
        self._workspace.seconds += time.perf_counter() - started
        stats = solver.stats()
        if stats["return_status"] == "NonIpopt_Exception_Thrown":
            raise KeyboardInterrupt  # CasADi swallows Ctrl-C
        log = stats.get("iterations") or {"inf_pr": [0.0], "inf_du": [0.0]}
        self._workspace.iterations += len(log["inf_pr"]) - 1
        return Point(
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

    @cached_property
    def _problem(self) -> tuple[dict[str, Any], dict[str, ca.Function]]:
        cost, rows = map(ca.densify, (self._equations.cost, self._equations.rows))
        return self._stack.problem(self._x, self._p, cost, rows)

    def _solver(self, warm: bool, iterations: int | None) -> Numeric:
        if (warm, iterations) not in self._solvers:
            start = {
                **(_WARM if warm else self._cold),
                **({"max_iter": iterations} if iterations else {}),
            }
            problem, derivatives = self._problem
            settings = {
                "ipopt": {**_ALWAYS, **start, **self._workspace.options},
                "print_time": False,
                "show_eval_warnings": False,
                "inputs_check": False,
                "calc_lam_p": False,
                "no_nlp_grad": True,
                "cache": derivatives,
            }
            solver = ca.nlpsol("nlp", "ipopt", problem, settings)
            derivatives.update({name: solver.get_function(name) for name in solver.get_function()})
            self._solvers[warm, iterations] = Numeric(solver)
        return self._solvers[warm, iterations]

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
