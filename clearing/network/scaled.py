"""Network clearing that is solved in units of a typical load and price."""

import cvxpy as cp

from ...data.grid import Case
from ...solvers.convex.scaling import solve_scaled
from ...solvers.status import Status
from .blocks import PER_UNIT
from .model import NetworkModel


class ScaledModel(NetworkModel):
    """Clarabel then copes with long horizons and wide ranges of price. Each solve compiles anew."""

    def __init__(self, case: Case, typical_load: float, typical_price: float) -> None:
        super().__init__(case)
        self.typical_load, self.typical_price = typical_load, typical_price

    def _solve_convex(self, problem: cp.Problem, solver: object = None, **options: float) -> Status:
        turnover = self.typical_load * self.typical_price * self.case.period_hours
        return solve_scaled(problem, self._size_of, turnover, **options)

    def _size_of(self, variable: cp.Variable) -> float:
        return self.typical_load / (PER_UNIT if variable.name() in ("flow", "angle") else 1)
