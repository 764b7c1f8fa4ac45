"""The clearing's optimality conditions, read off the matrices of its declared model.

Nothing here knows what a line, a load or a store is.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import eq, le
from typing import Any, NamedTuple, Self

import cvxpy as cp
import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import sparse

from ...clearing.convex import solve_with
from ...clearing.network.model import NetworkModel
from ...clearing.network.standard_form import StandardForm
from ...data.grid import Case
from ..draft import Draft
from ..planning.scaling import Sizes


class Solution(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    slack: np.ndarray


@dataclass(frozen=True)
class Clearing:
    """Minimise x'Px / 2 + q'x over the columns that are not `held`, within A x = b and G x <= h.

    The firm's output is held: whatever it bids, the rest of the market clears around that output.
    P, q, b, h and x may hold numbers or a model's symbols.
    """

    form: StandardForm
    hours: float
    P: np.ndarray
    q: np.ndarray
    b: np.ndarray
    h: np.ndarray
    x: np.ndarray
    held: np.ndarray
    columns: dict[tuple[str, str], list[int]]
    rows: dict[tuple[str, str], list[int]]
    """The positions, by period, of each (variable, element) and (inequality, element)."""

    @classmethod
    def of(cls, case: Case, lines: Sequence[str] | None) -> Self:
        """With the limits of `lines`, or of all lines."""
        form = NetworkModel(case).standard_form(lines=lines)
        numbers = form.P.diagonal(), form.q, form.b, form.h, np.zeros(len(form.q))
        places = _positions(form.variables), _positions(form.inequalities)
        return cls(form, case.period_hours, *numbers, np.zeros(len(form.q), bool), *places)

    def holding(self, columns: Any, values: Any) -> Self:
        return replace(self, x=_with(self.x, columns, values), held=_with(self.held, columns, True))

    def offering(self, name: str, **terms: Any) -> Self:
        """With other values for an offer's linear or quadratic cost, or its limits of output."""
        changed: dict[str, Any] = {}
        for term, values in terms.items():
            vector, factor = _TERMS[term]
            places = self.rows.get((term, name)) if vector == "h" else self.columns["output", name]
            if places:
                old = changed.get(vector, getattr(self, vector))
                changed[vector] = _with(old, places, values * (factor or self.hours))
        return replace(self, **changed)

    def parametrised(self, draft: Draft, source: Callable[[Any], "Clearing"]) -> Self:
        """With mutable parameters for its numbers, which `source` reads off each day's problem."""
        form, vectors = self.form, dict[str, Any]()
        for vector, name, labels, wanted in (
            ("P", "curvature", form.variables, self.P != 0),
            ("q", "cost", form.variables, ~self.held),
            ("b", "level", form.equalities, np.ones(len(self.b), bool)),
            ("h", "limit", form.inequalities, np.ones(len(self.h), bool)),
        ):

            def values(problem: Any, vector: str = vector, wanted: np.ndarray = wanted) -> Any:
                return getattr(source(problem), vector)[wanted]

            cells = draft.parameter(name, [self._names(labels[wanted])], values)
            vectors[vector] = _with(getattr(self, vector), wanted, cells)
        return replace(self, **vectors)

    @property
    def limits(self) -> np.ndarray:
        """The inequalities that bear on a column that is not held."""
        return abs(self.form.G) @ ~self.held > 0

    def solve(self) -> Solution:
        """By numbers alone, for a starting point."""
        free, limits = ~self.held, self.limits
        A, G, given = self.form.A, self.form.G[limits], np.where(self.held, self.x, 0.0)
        x = cp.Variable(free.sum())
        rows = [A[:, free] @ x == self.b - A @ given, G[:, free] @ x <= self.h[limits] - G @ given]
        cost = self.q[free] @ x + (self.P[free] / 2 @ cp.square(x) if self.P[free].any() else 0)
        solve_with(cp.Problem(cp.Minimize(cost), rows))
        given[free] = x.value
        slack, z = np.maximum(self.h[limits] - G @ given, 0), np.maximum(rows[1].dual_value, 0)
        return Solution(given, rows[0].dual_value, z * (z > slack), slack * (slack >= z))

    def add_conditions(
        self, draft: Draft, sizes: Sizes, start: Callable[[Any], Solution]
    ) -> Solution:
        """Add the Karush-Kuhn-Tucker conditions to the draft's block, and return their symbols.

        A x = b,   G x + slack = h,   P x + q + A'y + G'z = 0,   slack * z <= relaxation
        """
        form, free, limits = self.form, ~self.held, self.limits
        columns = [draft.set("columns", self._names(form.variables[free]))]
        bounds = [draft.set("limits", self._names(form.inequalities[limits]))]
        power, money, positive = sizes.quantity, sizes.price * self.hours, (0, None)
        x = _with(self.x, free, draft.variable("x", columns, power, lambda p: start(p).x[free]))
        flows = times(form.A, x)
        live = np.array([not pyo.is_fixed(row) for row in flows])  # not an island without trade
        balances = [draft.set("balances", self._names(form.equalities[live]))]
        y = draft.variable("y", balances, money, lambda p: start(p).y[live])
        y = _with(np.zeros(len(live)), live, y)
        z = draft.variable("z", bounds, money, lambda p: start(p).z, positive)
        slack = draft.variable("slack", bounds, power, lambda p: start(p).slack, positive)

        A, G = form.A, form.G[limits]
        gradient = (self.P * x + self.q)[free] + times(A.T[free], y) + times(G.T[free], z)
        draft.constraint("balance", balances, eq, (flows[live], self.b[live]), power)
        draft.constraint("feasibility", bounds, eq, (times(G, x) + slack, self.h[limits]), power)
        draft.constraint("stationarity", columns, eq, (gradient, 0), money)
        add_complementarity(draft, "complementarity", bounds, slack * z, sizes)
        draft.structural |= {"z", "slack"}
        return Solution(x, y, z, slack)

    def prices(self, solution: Solution) -> np.ndarray:
        """Shaped (bus, period)."""
        periods = self.form.variables.get_level_values("period").nunique()
        return times(self.form.price_map, solution.y).reshape(periods, -1).T

    def payment(self, solution: Solution, columns: Any) -> Any:
        """What some held columns are paid, without a product of price and quantity.

        By strong duality it is -(x'Px + q'x + b'y + h'z) over the others, which is concave.
        """
        x, y, z, _ = solution
        free, rest = ~self.held, _with(self.held, columns, False)
        b = self.b - times(self.form.A[:, rest], x[rest])
        terms = (self.P * x**2)[free], (self.q * x)[free], b * y, self.h[self.limits] * z
        return -pyo.quicksum(np.concatenate(terms))

    def _names(self, labels: pd.MultiIndex) -> list[str]:
        periods = self.form.variables.get_level_values("period").unique()
        numbers = periods.get_indexer(labels.get_level_values("period"))
        return [f"{name} {each} {t}" for (name, _, each), t in zip(labels, numbers, strict=True)]


# Where each term of an offer stands, and its factor if that is not the period's length.
_TERMS = {
    "linear_cost": ("q", None),
    "quadratic_cost": ("P", None),
    "min_output": ("h", -1),
    "max_output": ("h", 1),
}


def add_relaxation(model: Any) -> None:
    """How far from zero a complementary product may be, in money. At zero the model is exact."""
    model.relaxation = pyo.Param(initialize=0.0, mutable=True, within=pyo.NonNegativeReals)


def add_complementarity(draft: Draft, name: str, sets: Any, products: Any, sizes: Sizes) -> None:
    sides = products, np.full(1, draft.block.model().relaxation, object)
    draft.constraint(name, sets, le, sides, sizes.profit)


def add_rising_offer(
    draft: Draft, sets: Any, sizes: Sizes, excess: np.ndarray, markup: np.ndarray
) -> None:
    """A supply function sells more than it must (`excess`) only at a `markup` of zero or more."""
    add_complementarity(draft, "offer", sets, excess * -markup, sizes)


def evaluated(cells: np.ndarray) -> np.ndarray:
    return np.vectorize(pyo.value, otypes=[float])(cells)


def times(matrix: Any, vector: np.ndarray) -> np.ndarray:
    """A sparse matrix times a vector of numbers or symbols."""
    if vector.dtype != object:
        return matrix @ vector
    rows = sparse.csr_array(matrix).tolil()
    sums = (
        pyo.quicksum(factor * cell for factor, cell in zip(factors, vector[places], strict=True))
        for factors, places in zip(rows.data, rows.rows, strict=True)
    )
    return np.fromiter(sums, object, rows.shape[0])


def _with(vector: np.ndarray, places: Any, values: Any) -> np.ndarray:
    changed = vector.astype(np.result_type(vector, np.asarray(values)))
    changed[places] = values
    return changed


def _positions(labels: pd.MultiIndex) -> dict[tuple[str, str], list[int]]:
    found = defaultdict(list)
    for position, (name, _, element) in enumerate(labels):
        found[name, element].append(position)
    return dict(found)
