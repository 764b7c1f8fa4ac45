"""Which limits of a solved model bind, and what they cost."""

from typing import Any

import pyomo.environ as pyo

from ..solvers.executable import IpoptExecutable
from ..solvers.ipopt import Ipopt
from .plan import Binding


def binding_limits(model: Any, engine: Ipopt | IpoptExecutable) -> tuple[Binding, ...]:
    """The firm's own limits and its user's constraints, where they have a shadow price."""
    found = []
    # An interior-point method leaves a trace of a price on every limit.
    prices = engine.shadow_prices(without=model.parts.draft.structural, least=1e-7)
    for item, price in prices.items():
        if not _is_tight(item):
            continue
        name = item.parent_component().local_name
        if name in ("output", "unit_output"):
            name = "max_output" if price > 0 else "min_output"
        index = item.index() if item.parent_component().is_indexed() else ()
        found.append(Binding(name, index if isinstance(index, tuple) else (index,), price))
    return tuple(found)


def _is_tight(item: Any) -> bool:
    level = pyo.value(item.body if item.ctype is pyo.Constraint else item)
    bounds = [bound for bound in (item.lb, item.ub) if bound is not None]
    return any(abs(level - bound) < 1e-4 + 1e-6 * abs(bound) for bound in bounds)
