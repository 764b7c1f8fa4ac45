"""IPOPT for Pyomo models, with nothing to install: compile once, then solve many times."""

from typing import Any, Literal, Self

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.opt import SolverResults

from .kinks import Kinks
from .nlp import Effort, Point
from .program import Program, place
from .status import SolveError, Status


class Ipopt:
    """Solves a Pyomo model in place, starting from its variables' values.

    The first solve compiles the model. Later ones read the new values of its mutable parameters
    and fixed variables, and start warm; any other change to the model compiles it again.
    Expressions may be smooth or contain `abs`. A `scaling_factor` suffix is honoured, and a
    `dual` suffix is filled. Keyword arguments are IPOPT options.

    >>> model = pyo.ConcreteModel()
    >>> model.price = pyo.Param(initialize=30, mutable=True)
    >>> model.output = pyo.Var(bounds=(0, 100))
    >>> model.profit = pyo.Objective(
    ...     expr=model.price * model.output - model.output**2, sense=pyo.maximize
    ... )
    >>> round(Ipopt().solve(model).objective, 6)
    225.0
    """

    def __init__(self, **options: Any) -> None:
        self._options = options
        self._program: Program | None = None
        self._point: Point | None = None
        self._effort = Effort()
        self.compilations = 0

    def solve(self, model: Any) -> Status:
        """Find a local optimum, or raise `SolveError` and leave the variables as they were."""
        if self._program is None or not self._program.fingerprint.matches(model):
            self._program, self._point = None, None
            compiled = Program(model)
            self._kinks = Kinks(compiled, self._options, self._effort)
            self._program = compiled
            self.compilations += 1
        program = self._program
        self._effort.iterations, self._effort.seconds = 0, 0.0
        previous, self._point = self._point, None
        point = self._optimise(program, previous)
        self._point = point

        values = point.nlp.evaluate(point.x, point.parameters)[0]
        for variable, value in zip(program.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        if isinstance(suffix := getattr(model, "dual", None), pyo.Suffix):
            suffix.clear()
            suffix.update(p for p in self.shadow_prices().items() if p[0].ctype is pyo.Constraint)
        return Status(
            solver="ipopt",
            optimum="local",
            objective=float(point.cost / program.cost_scale),
            seconds=self._effort.seconds,
            iterations=self._effort.iterations,
            primal_residual=point.primal_residual,
            dual_residual=point.dual_residual,
        )

    def shadow_prices(self) -> ComponentMap:
        """The objective's change per unit added to a constraint's or a variable's bound."""
        program, point = self._program, self._point
        if program is None or point is None:
            raise SolveError("there is no solution to take shadow prices from", "not applicable")
        kept = -point.row_multipliers[: len(program.constraints)] * program.row_scale
        substituted = np.zeros(0)
        if program.substituted:
            by_parameters = point.nlp.sensitivities(point)[1]
            substituted = by_parameters[len(program.parameters) :][: len(program.substituted)]
        bounds = -point.bound_multipliers * program.decision_scale
        prices = np.concatenate([kept, substituted, bounds]) / program.cost_scale
        rows = program.constraints + program.substituted + program.decisions
        return ComponentMap(zip(rows, prices.tolist(), strict=True))

    def _optimise(self, program: Program, previous: Point | None) -> Point:
        values = program.parameter_values()
        limits = program.limits(values)
        start = np.clip(program.starting_point(), limits[0], limits[1])
        kinks, plain = self._kinks, self._kinks.plain
        parameters = plain.parameters(values)
        point = None
        if previous is not None and previous.nlp is plain:
            point = plain.solve(start, parameters, limits, previous)
        # A warm start that fails is retried cold, unless a kink is the likelier cause.
        if point is None or not (point.solved or kinks.movable.size):
            if previous is None or not kinks.touched_by(previous):
                point = plain.solve(start, parameters, limits)
        if point is None or (kinks.movable.size and not (point.solved and self._clear(point))):
            point = kinks.walk(start, values, limits)
        if not point.solved or not np.isfinite(point.cost):
            raise _failure(program, point, limits)
        return point

    def _clear(self, point: Point) -> bool:
        """Exactly on a kink, CasADi's derivative is zero whether or not that is an optimum."""
        return bool(point.nlp.evaluate(point.x, point.parameters)[1][self._kinks.movable].all())


def _failure(program: Program, point: Point, limits: list[np.ndarray]) -> SolveError:
    rows = point.rows[: len(program.constraints)]
    violations = np.nan_to_num(np.maximum(limits[2] - rows, rows - limits[3]), nan=np.inf)
    reason: Literal["infeasible", "unbounded", "not converged"]
    if point.outcome == "Diverging_Iterates":
        variable = program.decisions[int(np.argmax(np.abs(point.x)))]
        message = f"the problem is unbounded: {variable.name} grows without limit"
        return SolveError(message, "unbounded", place(variable))
    if point.outcome == "Infeasible_Problem_Detected":
        reason, message = "infeasible", "the problem is infeasible, as far as IPOPT can tell"
    else:
        outcome = point.outcome.replace("_", " ").lower()
        reason, message = "not converged", f"IPOPT did not converge ({outcome})"
    if violations.max(initial=0.0) > 1e-6:
        worst = int(np.argmax(violations))
        message += f": {program.constraints[worst].name} is not met"
        suspects = point.nlp.decisions_in(worst)
    else:
        stationarity = np.nan_to_num(np.abs(point.nlp.sensitivities(point)[0]), nan=np.inf)
        suspects = np.argsort(-stationarity).tolist()
    return SolveError(message, reason, place(program.decisions[suspects[0]]) if suspects else ())


@pyo.SolverFactory.register("gridbid.ipopt", doc="IPOPT through gridbid's compile-once bridge")
class _PyomoPlugin:
    """`Ipopt` with the interface of Pyomo's solvers."""

    def __init__(self, options: dict[str, Any] | None = None, **_: Any) -> None:
        self.options = dict(options or {})
        self._solvers: dict[tuple[Any, ...], Ipopt] = {}

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._solvers.clear()

    def solve(
        self, model: Any, *, tee: bool = False, options: dict[str, Any] | None = None
    ) -> SolverResults:
        chosen = {**({"print_level": 5} if tee else {}), **self.options, **(options or {})}
        solver = self._solvers.setdefault(tuple(chosen.items()), Ipopt(**chosen))
        status = solver.solve(model)
        results = SolverResults()
        results.solver.status = pyo.SolverStatus.ok
        results.solver.termination_condition = pyo.TerminationCondition.locallyOptimal
        results.solver.time = status.seconds
        return results
