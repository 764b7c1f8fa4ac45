"""What the CVXPY models share: one way to add a constraint, and one to choose a back end."""

from collections.abc import Mapping
from contextlib import suppress
from types import MappingProxyType

import cvxpy as cp

from ..data.errors import InputError, require_known
from ..solvers.convex.continuous import solve_convex
from ..solvers.status import SolveError, Status


class ConvexModel:
    """A CVXPY model with named constraints, to which a user may add."""

    def __init__(self) -> None:
        self._added: dict[str, cp.Constraint] = {}

    @property
    def constraints(self) -> Mapping[str, cp.Constraint]:
        """By name, to read. `add` takes new ones."""
        return MappingProxyType({**self._built_in(), **self._added})

    def add(self, name: str, constraint: cp.Constraint) -> None:
        """Add a convex constraint of your own, before the next `solve`."""
        if self._is_taken(name):
            raise InputError("the model already has a constraint of this name", name)
        if not isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
            raise InputError("should be a CVXPY constraint written with <=, >= or ==", name)
        if not constraint.is_dcp() or cp.Problem(cp.Minimize(0), [constraint]).is_mixed_integer():
            raise InputError("is not convex", name)
        self._added[name] = constraint

    def _page(self, objective: cp.Minimize | cp.Maximize) -> str:
        """The model as text, in the manner of its mathematics."""
        from ..solvers.printing.convex import as_text

        return as_text(objective, self.constraints)

    def _built_in(self) -> Mapping[str, cp.Constraint]:
        raise NotImplementedError

    def _is_taken(self, name: str) -> bool:
        return name in self.constraints


def solve_with(
    problem: cp.Problem, solver: str | None = None, *, large: bool = False, **options: object
) -> Status:
    """By default with HiGHS if the problem is linear, and otherwise with Clarabel.

    A `large` one, such as a grid in angles, is faster by an interior-point method: that of
    Clarabel, or else that of HiGHS.
    """
    # For HiGHS, CVXPY 1.9 can derive false bounds on terms like abs(2 * (A @ x)). Keep those away.
    linear_rows = all(row.expr.is_affine() for row in problem.constraints)
    linear = linear_rows and problem.objective.expr.is_affine()
    if large:
        options["canon_backend"] = "SCIPY"  # the default takes a time quadratic in the lines
    if large and linear and solver is None:
        with suppress(SolveError):
            return solve_convex(problem, "clarabel", **options)
    solver = (solver or ("highs" if linear else "clarabel")).lower()
    if solver == "highs" and not linear_rows:
        raise InputError("highs takes only linear constraints; use clarabel", "solver")
    if solver not in ("highs", "clarabel"):
        require_known(solver, [name.lower() for name in cp.installed_solvers()], "solver")
    if large and linear and solver == "highs":
        options["highs_options"] = {"solver": "ipm"}
    try:
        return solve_convex(problem, solver, **options)
    except SolveError as error:
        if error.reason != "not converged" or solver not in ("osqp", "scs"):
            raise
        cause = f"{solver} did not reach the accuracy that prices need within its iteration limit"
        raise SolveError(f"{cause}; use highs or clarabel", "not converged") from None
