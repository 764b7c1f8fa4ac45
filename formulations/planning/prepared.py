"""Put a planner's numbers, scaling, start and users' blocks in a model, and read its solution."""

from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from ...clearing.pool import Round
from ...data.algebra import with_symbols
from ...data.errors import InputError
from ...data.grid import Case
from ...data.periods.outlook import Outlook
from ...solvers.executable import IpoptExecutable
from ...solvers.ipopt import Ipopt
from ...solvers.pyomo_models.arrays import Arrays
from ...solvers.pyomo_models.components import is_loose, is_pyomos, put_back
from ...solvers.pyomo_models.variables import is_tight, scale
from ...solvers.pyomo_types import Model
from ..models.cournot import cournot_model
from ..models.inputs import PARAMETERS
from ..models.situation import Situation, last_bids
from ..models.supply_function import supply_function_model
from .bids import slopes_for
from .limits import require_manageable
from .plan import Binding
from .scaling import component_sizes, typical_sizes

MODELS = {"cournot": cournot_model, "supply-function": supply_function_model}
STARTS: dict[str, Callable[[Round], np.ndarray]] = {
    **{name: attrgetter(name) for name in ("thermal", "curtailed", "responsiveness")},
    "rival_slope": attrgetter("bids"),
    "price": lambda path: path.price[:, 0],
    "restraint": lambda path: path.restraint[..., 0],
}
_BUILT_IN = "built_in_"  # in front of the name of a component that made room for a user's
_OWN_LIMITS = {"thermal", "ramp_up", "ramp_down", "energy_budget"}


class Prepared:
    """What planning keeps beside a model. `prepared(model)` finds it again."""

    def __init__(self, model: Model, sizes: Mapping[str, float]) -> None:
        scale(model, sizes)
        self._model, self.arrays = model, Arrays(model)
        self._structural = {each.local_name for each in model.component_objects()} - _OWN_LIMITS
        """The components that say how the market works, and so are never reported as binding."""
        self._built_in = dict(model.component_map())
        self._profit = [profit.expr for profit in model.profit.values()]
        self._updates: list[Callable[[Outlook], object]] = []
        model._prepared = self

    def extend(self, blocks: Iterable[Callable], market: Outlook | Case) -> None:
        """Add the user's blocks. A function that one returns is called with each new outlook."""
        for block in blocks:
            update = block(self._model, market)
            if is_loose(update):
                cause = "must assign what it makes, as in `model.cap = Constraint(...)`"
                raise InputError(f"a model block {cause}, and not return it", "constraints")
            if callable(update) and not is_pyomos(update):
                self._updates.append(update)
                update(market)
            self.make_room()

    def make_room(self) -> None:
        """A user's component may have taken the name of one that the model still needs."""
        for name, new_name in put_back(self._model, self._built_in, _BUILT_IN):
            if name in self._structural:
                self._structural = self._structural - {name} | {new_name}

    def load(self, situation: Situation) -> None:
        """Take the numbers of a situation of the same shape."""
        self.arrays.write(PARAMETERS, situation)
        for update in self._updates:
            update(situation.outlook)

    def start(self, path: Round) -> None:
        """Put every free variable on a simulated path."""
        self.arrays.write(STARTS, path)

    def path(self, situation: Situation) -> tuple[np.ndarray, np.ndarray]:
        """A solved model's thermal output (step, producer, period) and price (step, period)."""
        steps, shape = len(situation.outlook.rounds), situation.last.bids.shape
        read = self.arrays.read
        return read("thermal", (steps, *shape)), read("price", (steps, shape[1]))

    def solution(self, situation: Situation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The firm's bids and sales, and the prices, in a solved pool model."""
        (thermal, price), own = self.path(situation), situation.own
        wind = situation.outlook.stacked("wind") - self.arrays.read("curtailed", thermal.shape)
        sales = (thermal + wind)[:, own]
        if situation.game.name == "cournot":
            return sales, sales, price
        return slopes_for(situation, thermal[:, own], price[:, None]), sales, price

    def objective_parts(self) -> tuple[float, float]:
        """The firm's profit in a solved model, and what its user's terms add to that."""
        (goal,) = self._model.component_data_objects(pyo.Objective, active=True)
        profit = sum(map(pyo.value, self._profit))
        return profit, pyo.value(goal) - profit

    def binding(self, engine: Ipopt | IpoptExecutable) -> tuple[Binding, ...]:
        """The firm's own limits and its user's constraints, where they have a shadow price."""
        found, sole_unit = [], len(self._built_in["units"]) == 1
        # An interior-point method leaves a trace of a price on every limit.
        for item, price in engine.shadow_prices(without=self._structural, least=1e-7).items():
            if not is_tight(item):
                continue
            family = item.parent_component()
            name, index = family.local_name, item.index() if family.is_indexed() else ()
            if family is self._built_in["thermal"]:
                name = "max_output" if price > 0 else "min_output"
                index = index[::2] if sole_unit else index  # as `output` is indexed
            found.append(Binding(name, index if isinstance(index, tuple) else (index,), price))
        return tuple(found)


def prepared(model: Model) -> Prepared:
    if not hasattr(model, "_prepared"):
        raise InputError("must be one that the problem's model() gave", "model")
    model._prepared.make_room()
    return model._prepared


def pool_model(situation: Situation, *blocks: Callable[[Model], None]) -> Model:
    """The model of a planner in a pool, with any further blocks, started at the last bids."""
    require_manageable(len(situation.outlook.rounds), *situation.last.bids.shape)
    with PauseGC(), with_symbols():
        model = MODELS[situation.game.name](situation)
    for add_block in blocks:
        add_block(model)
    ready = Prepared(model, component_sizes(situation, typical_sizes(situation)))
    ready.load(situation)
    ready.start(situation.simulate(last_bids(situation)))
    ready.extend(situation.constraints, situation.outlook)
    return model
