"""IPOPT for Pyomo models, with nothing to install: compile once, then solve many times."""

from collections.abc import Collection

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.staleflag import StaleFlagManager

from .bridge.copies import Copies
from .bridge.diagnosis import failure
from .bridge.options import SMALL_AND_EXACT, Option, understood
from .bridge.session import Session
from .bridge.suffixes import fill_suffixes, shadow_prices
from .pyomo_types import Model
from .status import SolveError, Status


class Ipopt:
    """Solves any Pyomo model with IPOPT, and stores the solution in the model's variables.

    Keyword arguments are IPOPT's options. A solve starts from the variables' current values.

    >>> import pyomo.environ as pyo
    >>> model = pyo.ConcreteModel()
    >>> model.price = pyo.Param(initialize=30, mutable=True)
    >>> model.output = pyo.Var(bounds=(0, 100))
    >>> model.profit = pyo.Objective(
    ...     expr=model.price * model.output - model.output**2, sense=pyo.maximize
    ... )
    >>> round(Ipopt().solve(model).objective, 6)
    225.0

    **Solving again.** The first solve compiles the model. Later solves only read the new values of
    mutable parameters (also in bounds) and of fixed variables, and start from the last solution.
    Any other change is noticed, and the model is compiled again.

    **Definitions.** A variable without bounds that stands alone on one side of `==` is replaced by
    the other side, which makes the problem smaller. Its value and the constraint's dual are still
    returned. It is not replaced if it depends on more than four decisions, or if you gave it a
    starting value more than 0.1% away from what the other side gives.

    **Kinks.** A kink is a point where `abs` has no derivative. If IPOPT stalls on one, each
    `abs(z)` becomes `z` or `-z`, with a constraint on the sign of `z`. That smooth piece is solved,
    and its multipliers tell which kinks it pays to cross. In a small model whose equalities define
    all the variables without bounds, a quicker active-set method goes from piece to piece, and
    IPOPT solves the piece on which it stops.

    **Suffixes.** If the model declares them:

    - `dual` is filled with the shadow prices of the constraints.
    - `ipopt_zL_out` and `ipopt_zU_out` are filled with those of the lower and upper bounds.
    - `dual`, `ipopt_zL_in` and `ipopt_zU_in`, if exported, give the first multipliers under
      `warm_start_init_point="yes"`.
    - `scaling_factor` is always used, with or without `nlp_scaling_method="user-scaling"`.

    **Refused**, with a `SolveError` that names the component:

    - Integer variables, SOS and logical constraints, and a second objective.
    - External functions, and `floor`, `ceil`, `min`, `max` or a condition on a variable.
    - Disjunctions, complementarity conditions and derivatives that have not been transformed. Use
      `mpec.simple_nonlinear`, because what `mpec.nl` leaves is refused too.
    - `pyomo.kernel` models and `MatrixConstraint`.

    **As `SolverFactory("gridbid.ipopt")`**, the same solver takes the keywords and options of
    Pyomo's `ipopt`, has IPOPT's default tolerances, and ends with a termination condition:

    | condition | when |
    | --- | --- |
    | `optimal` | a local optimum, or one within IPOPT's "acceptable" tolerances |
    | `feasible` | the best point between some kinks, one of which could not be crossed |
    | `infeasible`, `unbounded` | IPOPT finds so, or bounds or fixed values rule out a solution |
    | `maxIterations` | a limit on iterations or time was reached |
    | `other` | there are more equations than variables |
    | `internalSolverError` | any other failure; a `ValueError` unless `load_solutions=False` |

    A bad option then raises `ApplicationError`, which names it. The HSL linear solvers are not
    included, and `has_linear_solver("ma27")` tells whether IPOPT finds one. No problem file is
    written, so `keepfiles` and `symbolic_solver_labels` have no effect. `tee`, `logfile` and the
    option `output_file` show IPOPT's log. One solve may run IPOPT several times, as on kinks:
    `max_iter` limits each run, and no new run starts after the time limit.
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

        With `refine`, a kink is crossed only where that improves the objective at once, so the
        answer stays near the start. `copies` is for gridbid's planning under uncertainty, which
        solves many copies of one compiled model that share some variables.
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
        """The objective's change per unit added to the bound of each constraint and variable.

        This holds whether the objective is minimised or maximised. With variables on both sides of
        `==`, the unit is added to the right side, as in Pyomo. Components named in `without`, and
        prices smaller in size than `least`, are left out.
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
