"""Which limits of a solved model bind, and what they cost."""

from ...solvers.executable import IpoptExecutable
from ...solvers.ipopt import Ipopt
from ...solvers.pyomo_types import Model
from ...solvers.variables import is_tight
from .plan import Binding
from .prepared import BUILT_IN, prepared


def binding_limits(model: Model, engine: Ipopt | IpoptExecutable) -> tuple[Binding, ...]:
    """The firm's own limits and its user's constraints, where they have a shadow price."""
    found = []
    # An interior-point method leaves a trace of a price on every limit.
    prices = engine.shadow_prices(without=prepared(model).structural, least=1e-7)
    for item, price in prices.items():
        if not is_tight(item):
            continue
        family = item.parent_component()
        name, index = family.local_name, item.index() if family.is_indexed() else ()
        if item.is_variable_type() and name.removeprefix(BUILT_IN) == "thermal":
            name = "max_output" if price > 0 else "min_output"
            index = index[::2] if len(model.units) == 1 else index  # as `output` is indexed
        found.append(Binding(name, index if isinstance(index, tuple) else (index,), price))
    return tuple(found)
