"""IPOPT for Pyomo models, with nothing to install: compile once, then solve many times."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.gc_manager import PauseGC
from pyomo.core.staleflag import StaleFlagManager

from .copies import Copies, Stack
from .diagnosis import failure
from .kinks import Kinks
from .nlp import Point, Workspace
from .program import Program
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
        self._workspace: Workspace | None = None
        self._sharing: list[int] = []
        self._point: Point | None = None
        self.compilations = 0

    def solve(self, model: Any, *, refine: bool = False, copies: Copies | None = None) -> Status:
        """Find a local optimum, or raise `SolveError` and leave the variables as they were.

        With `refine`, a kink is crossed only downhill, so the answer stays in the start's basin.
        """
        copies = copies or Copies(1, (), load=lambda _: None, read=lambda _: None)
        workspace = self._compiled(model, copies)
        program = workspace.program
        previous, self._point = self._point, None
        numbers = []
        for n in range(copies.count):
            copies.load(n)
            values = program.parameter_values()
            numbers.append([values, program.starting_point(), *program.limits(values)])
        values, start, *limits = map(np.array, zip(*numbers, strict=True))
        point = self._optimise(np.clip(start, *limits[:2]), values, limits, previous, refine)
        if not point.solved or not np.isfinite(point.cost):
            raise failure(program, point, limits)
        self._point = point

        fresh = StaleFlagManager.get_flag(0)
        for n, solution in enumerate(point.evaluated.variables.tolist()):
            if copies.count > 1:
                copies.load(n)
            for variable, value in zip(program.variables, solution, strict=True):
                variable._value, variable._stale = value, fresh  # quicker than set_value
            copies.read(n)
        if isinstance(suffix := getattr(model, "dual", None), pyo.Suffix):
            suffix.clear()
            suffix.update(p for p in self.shadow_prices().items() if p[0].ctype is pyo.Constraint)
        return Status(
            solver="ipopt",
            optimum="approximate" if point.only_on_its_piece else "local",
            objective=float(point.cost / program.cost_scale),
            seconds=workspace.seconds,
            iterations=workspace.iterations,
            primal_residual=point.primal_residual,
            dual_residual=point.dual_residual,
        )

    def shadow_prices(self, *, without: Collection[str] = (), least: float = 0.0) -> ComponentMap:
        """The objective's change per unit added to a constraint's or a variable's bound.

        Components named in `without`, and prices smaller in size than `least`, are left out.
        """
        if self._workspace is None or self._point is None:
            raise SolveError("there is no solution to take shadow prices from", "not applicable")
        program, point = self._workspace.program, self._point
        items, wanted = program.priced, program.priced_except(frozenset(without))
        prices = [
            -point.row_multipliers[:, : len(program.constraints)] * program.row_scale,
            -point.bound_multipliers * program.decision_scale,
        ]
        if wanted.max(initial=0) >= len(items) - len(program.substituted):
            by_shifts = point.nlp.sensitivities(point)[1][:, len(program.parameters) :]
            prices.append(by_shifts[:, : len(program.substituted)])
        values = np.hstack(prices).mean(axis=0) / program.cost_scale
        large = wanted[np.abs(values[wanted]) >= least]
        return ComponentMap((items[n], float(values[n])) for n in large)

    def forget(self) -> None:
        """Keep the compiled model but start cold, so that no earlier solve affects the next."""
        self._point = None

    def _compiled(self, model: Any, copies: Copies) -> Workspace:
        workspace, sharing = self._workspace, [copies.count, *map(id, copies.shared)]
        if workspace is None or sharing != self._sharing or self._changed(workspace.program, model):
            self._workspace, self._point = None, None
            with PauseGC():
                program = Program(model, copies.shared)
            workspace = Workspace(program, Stack(copies.count, program.shared), self._options)
            self._kinks = Kinks(workspace)
            self._workspace, self._sharing = workspace, sharing
            self.compilations += 1
        workspace.iterations, workspace.seconds = 0, 0.0
        return workspace

    def _changed(self, program: Program, model: Any) -> bool:
        return not program.fingerprint.matches(model)

    def _optimise(
        self,
        start: np.ndarray,
        values: np.ndarray,
        limits: list[np.ndarray],
        previous: Point | None,
        refine: bool,
    ) -> Point:
        kinks = self._kinks
        if kinks.movable.size and (refine or (previous and kinks.touched_by(previous))):
            return kinks.walk(start, values, limits)
        warm = previous if previous and previous.nlp is kinks.plain else None
        return kinks.solve(start, values, limits, warm)


class SealedIpopt(Ipopt):
    """For one model that nobody else can reach, which spares looking for changes to it."""

    def _changed(self, program: Program, model: Any) -> bool:
        return False
