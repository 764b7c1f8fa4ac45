"""A model in the making: the variables, rows and costs that the blocks declare."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Protocol, Self

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...data.grid import Case


class Named(Protocol):
    @property
    def name(self) -> str: ...


@dataclass(frozen=True)
class Rows:
    """A constraint with a row for each period and element that `where` marks, period by period."""

    constraint: cp.Constraint
    elements: Sequence[str]
    where: np.ndarray

    def spread(self, values: np.ndarray) -> np.ndarray:
        """One value for each row, as periods by elements, with zero where there is no row."""
        table = np.zeros(self.where.shape)
        table[self.where] = np.ravel(values)
        return table


@dataclass
class Declaration:
    """What the blocks read (the first five fields) and what they write (the rest)."""

    case: Case
    arrays: dict[str, np.ndarray]
    given: SimpleNamespace
    """A parameter for each of `arrays`."""
    variables: dict[str, cp.Variable]
    elements: dict[str, Sequence[str]]
    """The names of each variable's columns."""
    rows: dict[str, Rows] = field(default_factory=dict)
    costs: list[cp.Expression] = field(default_factory=list)
    injections: list[tuple[cp.Expression, sparse.csr_array]] = field(default_factory=list)
    """Power put into the grid, with the matrix that takes it from elements to buses."""
    price_weights: dict[str, np.ndarray] = field(default_factory=dict)
    """For each constraint that load enters, buses by elements: prices per unit of multiplier."""

    @property
    def constraints(self) -> dict[str, cp.Constraint]:
        return {name: rows.constraint for name, rows in self.rows.items()}

    @property
    def cost(self) -> cp.Expression:
        """Money over all periods."""
        return self.case.period_hours * sum(cp.sum(cost) for cost in self.costs)

    def copy(self) -> Self:
        """With the same variables, to take more rows and injections."""
        return replace(self, rows=dict(self.rows), injections=list(self.injections))

    def variable(
        self,
        name: str,
        elements: Sequence[Named],
        bounds: tuple[float, float] | None = None,
    ) -> cp.Variable:
        """Made once, so that a user's constraints outlive a new declaration."""
        if name not in self.variables:
            shape = len(self.case.periods), len(elements)
            self.variables[name] = cp.Variable(shape, name=name, bounds=bounds)
            self.elements[name] = [element.name for element in elements]
        return self.variables[name]

    def require(
        self,
        name: str,
        constraint: cp.Constraint,
        elements: Sequence[str],
        where: np.ndarray | bool = True,
    ) -> None:
        where = np.broadcast_to(where, constraint.shape)
        if where.all():
            self.rows[name] = Rows(constraint, elements, where)
        elif where.any():
            left, right = (side if side.size == 1 else side[where] for side in constraint.args)
            self.rows[name] = Rows(type(constraint)(left, right), elements, where)

    def finite(self, name: str) -> np.ndarray:
        return np.isfinite(self.arrays[name])

    def before(self, variable: cp.Variable) -> cp.Expression:
        """The value one period earlier, and zero in the first."""
        return cp.Constant(sparse.eye_array(variable.shape[0], k=-1), name="lag") @ variable

    def recent(self, values: cp.Expression, periods: np.ndarray) -> cp.Expression:
        """Each column's sum over its last few `periods`, the present one included."""
        count = values.shape[0]
        bands = [
            sparse.diags_array(np.ones(len(lags)), offsets=-lags, shape=(count, count))
            for lags in map(np.arange, periods.clip(max=count))
        ]
        sums = cp.Constant(sparse.block_diag(bands), name="recent") @ cp.vec(values, order="F")
        return cp.reshape(sums, values.shape, order="F")

    def weighted_injection(self, weights: np.ndarray, name: str) -> cp.Expression:
        """Net injection (periods by buses) times `weights` (buses by anything)."""
        terms = [power @ cp.Constant(place @ weights, name) for power, place in self.injections]
        return sum(terms[1:], terms[0])
