"""One form of a compiled program, handed to the IPOPT that ships with CasADi."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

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
}
_WARM = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-10,
    "warm_start_bound_push": 1e-7,
    "warm_start_bound_frac": 1e-7,
    "warm_start_slack_bound_push": 1e-7,
    "warm_start_slack_bound_frac": 1e-7,
    "warm_start_mult_bound_push": 1e-9,
    "max_iter": 30,  # a warm start that needs more was not one
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}


@dataclass
class Effort:
    """What has been spent inside IPOPT."""

    iterations: int = 0
    seconds: float = 0.0


@dataclass(frozen=True)
class Point:
    """Where IPOPT stopped, in the program's scaled units."""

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

    @property
    def solved(self) -> bool:
        return self.outcome == "Solve_Succeeded"


class Nlp:
    """`equations` with IPOPT attached. `settings` are parameters beyond the model's own."""

    def __init__(
        self,
        program: Program,
        equations: Equations,
        options: Mapping[str, Any],
        effort: Effort,
        settings: Sequence[ca.SX] = (),
    ) -> None:
        self._program, self._equations, self._options = program, equations, options
        self._effort = effort
        self._p = ca.vertcat(program.p, program.shifts, *settings)
        self._no_shifts = np.zeros(program.shifts.numel())
        self._solvers: dict[bool, Numeric] = {}
        self._derivatives: dict[str, ca.Function] = {}

    def parameters(self, values: np.ndarray, *settings: np.ndarray) -> np.ndarray:
        return np.concatenate([values, self._no_shifts, *settings])

    def solve(
        self,
        x: np.ndarray,
        parameters: np.ndarray,
        limits: Sequence[np.ndarray],
        multipliers: Point | None = None,
    ) -> Point:
        """Start from `x`; warm, if an earlier point lends its multipliers."""
        solver = self._solver(warm=multipliers is not None)
        duals = (
            (multipliers.bound_multipliers, multipliers.row_multipliers) if multipliers else (0, 0)
        )
        started = time.perf_counter()
        x, cost, rows, on_bounds, on_rows, _ = solver(x, parameters, *limits, *duals)
        self._effort.seconds += time.perf_counter() - started
        stats = solver.stats()
        if stats["return_status"] == "NonIpopt_Exception_Thrown":
            raise KeyboardInterrupt  # CasADi swallows Ctrl-C
        log = stats.get("iterations") or {"inf_pr": [np.inf], "inf_du": [np.inf]}
        self._effort.iterations += len(log["inf_pr"]) - 1
        residuals = log["inf_pr"][-1], log["inf_du"][-1]
        outcome = stats["return_status"]
        return Point(self, outcome, x, cost[0], rows, on_bounds, on_rows, parameters, *residuals)

    def _solver(self, warm: bool) -> Numeric:
        if warm not in self._solvers:
            equations = self._equations
            problem = {"x": self._program.x, "p": self._p, "f": equations.cost, "g": equations.rows}
            settings = {
                "ipopt": {**_ALWAYS, **(_WARM if warm else {}), **self._options},
                "print_time": False,
                "show_eval_warnings": False,
                "inputs_check": False,
                "calc_lam_p": False,
                "no_nlp_grad": True,
                "cache": self._derivatives,
            }
            solver = ca.nlpsol("nlp", "ipopt", problem, settings)
            self._derivatives = {name: solver.get_function(name) for name in solver.get_function()}
            self._solvers[warm] = Numeric(solver)
        return self._solvers[warm]

    @cached_property
    def evaluate(self) -> Numeric:
        """(x, parameters) -> the model's variables, the kinks' arguments, the rows, the cost."""
        found = self._equations
        outputs = [found.values, found.kinks, found.rows, found.cost]
        return Numeric([self._program.x, self._p], [ca.densify(entry) for entry in outputs])

    def sensitivities(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        """The Lagrangian's derivatives by x and by the parameters."""
        by_x, by_parameters = self._gradients(point.x, point.parameters, point.row_multipliers)
        return by_x + point.bound_multipliers, by_parameters

    @cached_property
    def _gradients(self) -> Numeric:
        inputs = [self._program.x, self._p]
        multipliers = ca.SX.sym("multiplier", self._equations.rows.numel())
        lagrangian = self._equations.cost + ca.dot(multipliers, self._equations.rows)
        gradients = [ca.densify(ca.gradient(lagrangian, symbols)) for symbols in inputs]
        return Numeric([*inputs, multipliers], gradients)

    def decisions_in(self, row: int) -> list[int]:
        return ca.jacobian_sparsity(self._equations.rows[row], self._program.x).get_col()
