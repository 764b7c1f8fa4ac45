"""One model, kept compiled from one solve to the next."""

from collections.abc import Callable
from functools import partial

import numpy as np
from pyomo.common.gc_manager import PauseGC

from ..pyomo_types import Model, Variable
from .copies import Copies, Stack
from .kinks import Kinks
from .nlp import Point, Workspace
from .options import Options
from .program import Program
from .suffixes import given_multipliers

_ALONE = Copies(1, (), load=lambda _: None, read=lambda _: None)


class Session:
    """Compiles a model when it must, reads its numbers and runs IPOPT. It writes nothing back.

    A `sealed` model is trusted not to change but for its numbers, and to start from its decisions
    alone. Without `substitute`, IPOPT sees every variable and row.
    """

    def __init__(self, defaults: Options, *, sealed: bool = False, substitute: bool = True) -> None:
        self._defaults, self._sealed, self._substitute = defaults, sealed, substitute
        self._compiled: tuple[Workspace, Kinks] | None = None
        self._sharing: list[int] = []
        self._kept: list[Variable] = []
        self._last_values: np.ndarray | None = None
        self.solution: Point | None = None
        """Of the last run, if that succeeded. The next one starts from its multipliers."""
        self.compilations = 0

    def __reduce__(self) -> tuple[Callable[..., "Session"], tuple[Options]]:
        """A copy compiles for itself, as CasADi's buffers cannot be pickled."""
        return partial(Session, sealed=self._sealed, substitute=self._substitute), (self._defaults,)

    @property
    def workspace(self) -> Workspace:
        assert self._compiled is not None
        return self._compiled[0]

    def run(
        self, model: Model, options: Options, refine: bool = False, copies: Copies | None = None
    ) -> Point:
        """Where IPOPT stopped, be it at a solution or not."""
        copies = copies or _ALONE
        previous, self.solution = self.solution, None
        values, start, *limits = self._numbers(model, options, copies)
        assert self._compiled is not None
        workspace, kinks = self._compiled
        workspace.begin(limits)
        if previous and previous.nlp.workspace is not workspace:
            previous = None
        if options.get("warm_start_init_point") == "yes":
            workspace.multipliers = given_multipliers(model, workspace.program)
            previous = None if workspace.multipliers else previous
        if kinks.movable.size and (refine or (previous and kinks.touched_by(previous))):
            point = kinks.walk(start, values, limits)
        else:
            warm = previous if previous and previous.nlp is kinks.plain else None
            point = kinks.solve(start, values, limits, warm)
        if point.solved and np.isfinite(point.cost):
            self.solution, self._last_values = point, point.evaluated.variables[-1]
        return point

    def holds_its_solution(self) -> bool:
        """Whether the model's variables still have the values of the last solution."""
        return self.solution is not None and np.array_equal(
            self.workspace.program.variable_values(), self.solution.evaluated.variables[-1]
        )

    def _numbers(self, model: Model, options: Options, copies: Copies) -> list[np.ndarray]:
        """The parameters, the start and the four limits, each with a row for each copy."""
        if not self._is_current(model, copies):
            self.compilations += 1
            self._kept = []
            self._compile(model, options, copies)
        elif options != self.workspace.options:
            self._attach(self.workspace.program, options, copies)
        program, numbers = self.workspace.program, []
        for n in range(copies.count):
            copies.load(n)
            values = program.parameter_values()
            limits = program.limits(values)
            start = np.minimum(np.maximum(program.starting_point(), limits[0]), limits[1])
            numbers.append([values, start, *limits])
            if self._sealed:
                continue
            program.check_fixed_variables()
            if n == 0 and (own := program.own_starts(start, values, self._last_values)):
                # Substitution would discard these starts, and with them the basin that they chose.
                self._kept += own
                self._compile(model, options, copies)
                return self._numbers(model, options, copies)
        return [np.array(column) for column in zip(*numbers, strict=True)]

    def _is_current(self, model: Model, copies: Copies) -> bool:
        if self._compiled is None or self._sharing != [copies.count, *map(id, copies.shared)]:
            return False
        return self._sealed or self.workspace.program.fingerprint.matches(model)

    def _compile(self, model: Model, options: Options, copies: Copies) -> None:
        self._compiled, self._last_values = None, None
        with PauseGC():
            program = Program(model, copies.shared, self._kept, self._substitute)
        self._attach(program, options, copies)
        self._sharing = [copies.count, *map(id, copies.shared)]

    def _attach(self, program: Program, options: Options, copies: Copies) -> None:
        stack = Stack(copies.count, program.shared)
        workspace = Workspace(program, stack, self._defaults, options)
        self._compiled = workspace, Kinks(workspace)
