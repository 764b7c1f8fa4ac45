"""The scales, bounds and values of a Pyomo model's variables and constraints."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import pyomo.environ as pyo

from ..pyomo_types import Member, Model, Variable


def scale(model: Model, sizes: Mapping[str, float]) -> None:
    """`sizes` has the typical size of each family, by its name."""
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for family in model.component_objects([pyo.Var, pyo.Constraint, pyo.Objective]):
        if family.local_name in sizes:
            model.scaling_factor[family] = 1 / sizes[family.local_name]


def narrow(variable: Variable, low: float, high: float) -> None:
    variable.setlb(max(low, -np.inf if variable.lb is None else variable.lb))
    variable.setub(min(high, np.inf if variable.ub is None else variable.ub))


@contextmanager
def bounds_kept(model: Model) -> Iterator[None]:
    """Put every variable's bounds back afterwards."""
    bounds = [(v, v.lower, v.upper) for v in model.component_data_objects(pyo.Var)]
    try:
        yield
    finally:
        for variable, *ends in bounds:
            variable.bounds = ends


def is_tight(item: Member) -> bool:
    level = pyo.value(item.body if item.ctype is pyo.Constraint else item)
    bounds = [bound for bound in (item.lb, item.ub) if bound is not None]
    return any(abs(level - bound) < 1e-4 + 1e-6 * abs(bound) for bound in bounds)
