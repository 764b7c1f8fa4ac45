"""IPOPT for Pyomo models, with nothing to install: compile once, then solve many times."""

from collections.abc import Collection

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.staleflag import StaleFlagManager

from .copies import Copies
from .diagnosis import failure
from .options import SMALL_AND_EXACT, Option, understood
from .pyomo_types import Model
from .session import Session
from .status import SolveError, Status
from .suffixes import fill_suffixes, shadow_prices


class Ipopt:
    """Solves a Pyomo model in place, starting from its variables' values.

    The first solve compiles the model. Later ones read the new values of its mutable parameters
    and fixed variables, and start warm; any other change to the model compiles it again.
    Expressions may be smooth or contain `abs`. A `scaling_factor` suffix is honoured, and `dual`,
    `ipopt_zL_out` and `ipopt_zU_out` are filled. Keyword arguments are IPOPT options.

    >>> import pyomo.environ as pyo
    >>> model = pyo.ConcreteModel()
    >>> model.price = pyo.Param(initialize=30, mutable=True)
    >>> model.output = pyo.Var(bounds=(0, 100))
    >>> model.profit = pyo.Objective(
    ...     expr=model.price * model.output - model.output**2, sense=pyo.maximize
    ... )
    >>> round(Ipopt().solve(model).objective, 6)
    225.0
    """

    _sealed = False

    def __init__(self, **options: Option) -> None:
        self._options = understood(options)
        self._session = Session(SMALL_AND_EXACT, sealed=self._sealed)

    @property
    def compilations(self) -> int:
        """How many solves found a model that was new or had changed."""
        return self._session.compilations

    def solve(self, model: Model, *, refine: bool = False, copies: Copies | None = None) -> Status:
        """Find a local optimum, or raise `SolveError` and leave the variables as they were.

        With `refine`, a kink is crossed only downhill, so the answer stays in the start's basin.
        """
        point = self._session.run(model, self._options, refine, copies)
        if point is not self._session.solution:
            raise failure(point)
        program, workspace = point.program, self._session.workspace
        fresh = StaleFlagManager.get_flag(0)
        for n, solution in enumerate(point.evaluated.variables.tolist()):
            if copies and copies.count > 1:
                copies.load(n)
            for variable, value in zip(program.variables, solution, strict=True):
                variable._value = value  # quicker than set_value
                variable._stale = fresh
            if copies:
                copies.read(n)
        fill_suffixes(model, point)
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
        point = self._session.solution
        if point is None:
            raise SolveError("there is no solution to take shadow prices from", "not applicable")
        program = point.program
        items, wanted = program.priced, program.priced_except(frozenset(without))
        definitions = wanted.max(initial=0) >= len(items) - len(program.substituted)
        values = shadow_prices(point, of_definitions=bool(definitions))
        large = wanted[np.abs(values[wanted]) >= least]
        return ComponentMap((items[n], float(values[n])) for n in large)

    def forget(self) -> None:
        """Keep the compiled model but start cold, so that no earlier solve affects the next."""
        self._session.solution = None


class SealedIpopt(Ipopt):
    """For one model that nobody else can reach, which spares looking for changes to it.

    Only its decisions need starting values: those of its defined variables are never read.
    """

    _sealed = True
