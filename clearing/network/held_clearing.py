"""A case's clearing around offers whose output is given, with a label on each row and column.

A label is (kind, element, period), as ("output", "G1", 0).
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeAlias

import cvxpy as cp
import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy import sparse

from ...data.grid import Case, Offer
from ...data.grid.fields import by_period
from ...data.periods.outlook import Conditions
from ...solvers.pyomo_types import Expression
from ..convex import solve_with
from .auction import grid_of, wind_offer
from .model import NetworkModel
from .standard_form import StandardForm

Label: TypeAlias = tuple[str | int, ...]
Terms: TypeAlias = dict[Label, float]


class Clearing:
    """Minimise x'Px / 2 + q'x within A x = b and G x <= h, over the columns that are not `held`.

    P, q, h and the held values may be numbers or a model's symbols.
    """

    def __init__(self, case: Case, form: StandardForm) -> None:
        self.case, self.form = case, form
        columns, balances, limits = (
            _labels(index, case) for index in (form.variables, form.equalities, form.inequalities)
        )
        self.P = dict(zip(columns, form.P.diagonal().tolist(), strict=True))
        self.q = dict(zip(columns, form.q.tolist(), strict=True))
        self.b = dict(zip(balances, form.b.tolist(), strict=True))
        self.h = dict(zip(limits, form.h.tolist(), strict=True))
        self.A = dict(zip(balances, _rows(form.A, columns), strict=True))
        self.G = dict(zip(limits, _rows(form.G, columns), strict=True))
        places = [(bus, t) for t in range(len(case.periods)) for bus in case.network.buses]
        self.price_map = dict(zip(places, _rows(form.price_map, balances), strict=True))
        self.held: dict[Label, Expression] = {}

    def hold(self, offer: str, t: int, output: Expression) -> None:
        self.held["output", offer, t] = output

    def offer(
        self,
        name: str,
        t: int,
        limits: tuple[Expression, Expression],
        price: Expression,
        slope: Expression = 0,
    ) -> None:
        """In place of the case's offer: the line price + slope * output, between `limits`."""
        self.q["output", name, t] = self.case.period_hours * price
        self.P["output", name, t] = self.case.period_hours * slope
        self.h["min_output", name, t], self.h["max_output", name, t] = -limits[0], limits[1]

    def solve(
        self, balances: Collection[Label], limits: Collection[Label]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """With these rows, at the symbols' values: x, the rows' multipliers, and the slack."""
        form, free = self.form, np.array([column not in self.held for column in self.q])
        in_A, in_G = [r in balances for r in self.b], [r in limits for r in self.h]
        held = _numbers(self.held.get(column, 0) for column in self.q)
        P, q, h = (_numbers(vector.values()) for vector in (self.P, self.q, self.h))
        A, b = form.A[np.array(in_A)][:, free], (form.b - form.A @ held)[in_A]
        G, h = form.G[np.array(in_G)][:, free], (h - form.G @ held)[in_G]

        x = cp.Variable(free.sum())
        cost = q[free] @ x + (P[free] / 2 @ cp.square(x) if P[free].any() else 0)
        balance, feasibility = rows = [A @ x == b, G @ x <= h]
        solve_with(cp.Problem(cp.Minimize(cost), rows))
        slack, z = np.maximum(h - G @ x.value, 0), np.maximum(feasibility.dual_value, 0)
        return x.value, balance.dual_value, z * (z > slack), slack * (slack >= z)


def clearing_around(
    case: Case, outputs: Mapping[str, Sequence[Expression]], lines: Sequence[str] | None
) -> Clearing:
    """These offers' `outputs` are held, and so is that of any offer with no room to move."""
    periods, nothing = len(case.periods), pd.Series(0.0, case.periods)
    offers = [
        Offer(name=offer.name, bus=offer.bus, max_output=nothing)
        if offer.name in outputs
        else offer
        for offer in case.offers
    ]
    clearing = Clearing(case, NetworkModel(case.replace(offers=offers)).standard_form(lines=lines))
    least, most = (by_period(offers, limit, periods) for limit in ("min_output", "capacity"))
    for t, n in np.argwhere(least == most).tolist():
        name = offers[n].name
        clearing.hold(name, t, outputs[name][t] if name in outputs else float(least[t, n]))
    return clearing


def blank_offers(now: Conditions, quantities: bool) -> Case:
    """The network with an offer, as yet without terms, for everyone who trades on it."""
    grid = grid_of(now)
    buses = {plant.name: str(plant.bus) for plant in now.producers}
    if not quantities:
        buses |= {wind_offer(p): str(p.bus) for p in now.producers if p.wind is not None}
    for name, bus, responsiveness in zip(grid.names, grid.buses, grid.responsiveness, strict=True):
        kinds = {"fixed": True, "elastic": responsiveness.all(), "shed": grid.shedding_price}
        buses |= {f"{kind} {name}": bus for kind, present in kinds.items() if present}
    blank = np.zeros(len(now.slope))
    offers = tuple(Offer(name=name, bus=bus, max_output=blank) for name, bus in buses.items())
    return Case(network=grid.network, offers=offers, period_hours=now.hours)


def _numbers(values: Iterable[Expression]) -> np.ndarray:
    return np.array([pyo.value(value) for value in values], float)


def _labels(index: pd.MultiIndex, case: Case) -> list[Label]:
    periods = {period: t for t, period in enumerate(case.periods)}
    return [(kind, element, periods[period]) for kind, period, element in index]


def _rows(matrix: sparse.csr_array, columns: list[Label]) -> list[Terms]:
    rows = matrix.tolil()
    return [
        {columns[n]: factor for n, factor in zip(*row, strict=True) if factor}
        for row in zip(rows.rows, rows.data, strict=True)
    ]
