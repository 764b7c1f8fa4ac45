"""The blocks that the Cournot and supply-function models share.

Components are indexed [step, period] or [step, producer, period]. Power is in MW.
"""

from dataclasses import dataclass, field, replace
from operator import eq, le
from typing import TYPE_CHECKING, Any

import numpy as np

from ..clearing.plant import window
from ..data.algebra import is_unlimited, minimum
from ..data.outlook import Conditions
from .draft import Draft

if TYPE_CHECKING:
    from .problem import BiddingProblem


@dataclass
class Parts:
    """A model's symbols as arrays shaped (step, producer, period), for the blocks to share."""

    draft: Draft
    problem: "BiddingProblem"
    rounds: list[Conditions]
    thermal: np.ndarray
    curtailed: np.ndarray
    previous: np.ndarray = field(init=False)
    """Thermal output a period earlier."""
    leeway: np.ndarray = field(init=False)
    """Added to ramp limits, (step, period): large where the day before is not in the model."""
    price: np.ndarray = field(init=False)

    def over(self, name: str, producers: list[int], steps: Any = None) -> list[Any]:
        """The index sets [step, producer, period] for some producers, whose set is `name`."""
        model = self.draft.block
        if model.component(name) is None and producers:
            self.draft.set(name, [self.problem.outlook.producers[i].name for i in producers])
        members = model.component(name) if producers else []
        return [model.steps if steps is None else steps, members, model.periods]

    def having(self, feature: str, among: Any = None) -> list[int]:
        producers = self.problem.outlook.producers
        among = range(len(producers)) if among is None else among
        absent = (None, False)
        return [i for i in among if not any(getattr(producers[i], feature) is a for a in absent)]

    def limits(self, step: int, i: int) -> tuple[Any, Any]:
        """Producer i's least and most thermal output, given its ramp limit."""
        now = self.rounds[step]
        return window(now.producers[i], self.previous[step, i], now.hours, self.leeway[step])

    def sold(self, step: int) -> np.ndarray:
        return self.thermal[step] + self.rounds[step].wind - self.curtailed[step]


def add_data(block: Any, problem: "BiddingProblem") -> Parts:
    """The index sets, and demand, wind and contracts as mutable parameters."""
    draft, outlook = Draft(block, problem), problem.outlook
    shape = (len(outlook.rounds), *outlook.rounds[0].wind.shape)
    grid = [draft.set("steps", range(shape[0])), draft.set("periods", range(shape[2]))]
    draft.set("later", range(1, shape[0]))
    parts = Parts(draft, problem, [], np.zeros(shape, object), np.zeros(shape, object))

    def by_producer(name: str, group: str, members: list[int]) -> np.ndarray:
        cells = np.zeros(shape, object)
        sets = parts.over(group, members)
        cells[:, members] = draft.parameter(
            name, sets, lambda p: p.outlook.stacked(name)[:, members]
        )
        return cells

    data = {
        "intercept": draft.parameter("intercept", grid, lambda p: p.outlook.stacked("intercept")),
        "slope": draft.parameter("slope", grid, lambda p: p.outlook.stacked("slope")),
        "wind": by_producer("wind", "windy", parts.having("wind")),
        "contract": by_producer("contract", "contracted", parts.having("contract")),
        "contract_price": by_producer("contract_price", "contracted", parts.having("contract")),
    }
    for s, now in enumerate(outlook.rounds):
        parts.rounds.append(replace(now, **{name: cells[s] for name, cells in data.items()}))
    return parts


def add_output(parts: Parts) -> None:
    """The decision: the firm's thermal `output`, within its limits, by unit if it has several."""
    draft, own, size = parts.draft, parts.problem.own, parts.problem.sizes.quantity
    units = [parts.problem.outlook.producers[i] for i in own]
    low = [[unit.min_output] for unit in units]
    high = [[None if is_unlimited(unit.max_output) else unit.max_output] for unit in units]
    by_unit, grid = parts.over("units", own), [draft.block.steps, draft.block.periods]
    name, sets = ("output", grid) if len(own) == 1 else ("unit_output", by_unit)
    cells = draft.variable(name, sets, size, lambda path: path.thermal[:, own], (low, high))
    parts.thermal[:, own] = cells.reshape(len(parts.rounds), len(own), -1)
    if len(own) > 1:
        draft.expression("output", grid, cells.sum(axis=1))


def add_ramps(parts: Parts) -> None:
    """Output moves by at most the ramp limit from one period to the next, across midnight too.

    This needs every producer's output declared, and tells the rivals' blocks their limits.
    """
    draft, model, ramped = parts.draft, parts.draft.block, parts.having("ramp")
    parts.previous = np.roll(parts.thermal, 1, axis=2)
    parts.leeway = np.zeros((len(parts.rounds), len(model.periods)), object)
    if not ramped:
        return
    parts.previous[1:, :, 0] = parts.thermal[:-1, :, -1]
    parts.previous[0, ramped, 0] = draft.parameter(
        "before_midnight",
        [parts.over("ramped", ramped)[1]],
        lambda p: np.zeros(len(ramped)) if p.before is None else p.before[ramped],
    )
    unbound = 100 * len(parts.thermal[0]) * parts.problem.sizes.quantity
    parts.leeway[:, 0] = draft.parameter(
        "leeway",
        [model.steps],
        lambda p: np.where([p.before is not None, *p.outlook.follows[1:]], 0.0, unbound),
    )
    own, now = parts.having("ramp", parts.problem.own), parts.rounds[0]
    if own:
        rise = parts.thermal[:, own] - parts.previous[:, own]
        reach = np.array([[now.producers[i].ramp] for i in own]) * now.hours + parts.leeway[:, None]
        sets, size = parts.over("ramped_units", own), parts.problem.sizes.quantity
        draft.constraint("ramp_up", sets, le, (rise, reach), size, structural=False)
        draft.constraint("ramp_down", sets, le, (-rise, reach), size, structural=False)


def add_energy_budgets(parts: Parts, steps: Any, size: float) -> np.ndarray:
    """Each day's energy is within the budget.

    A rival keeps to its own by a `restraint` of the given size, which is zero unless the budget
    is used up. The restraints are returned, shaped (step, producer).
    """
    draft, problem, now = parts.draft, parts.problem, parts.rounds[0]
    day = now.hours * len(now.slope) * problem.sizes.quantity
    energy = now.hours * parts.thermal.sum(axis=2) if parts.having("energy_budget") else None
    budgets = np.array([producer.energy_budget for producer in now.producers], object)
    restraint = np.zeros(parts.thermal.shape[:2], object)
    if energy is not None and (own := parts.having("energy_budget", problem.own)):
        sets = parts.over("budgeted_units", own)[:2]
        draft.constraint("energy_budget", sets, le, (energy[:, own], budgets[own]), day, False)
    if energy is not None and (rivals := parts.having("energy_budget", problem.rivals)):
        sets, cells = parts.over("budgeted_rivals", rivals, steps)[:2], np.ix_(list(steps), rivals)
        restraint[cells] = draft.variable(
            "restraint", sets, size, lambda path: path.restraint[..., 0][cells]
        )
        unused = minimum(restraint[cells] / size, (budgets[rivals] - energy[cells]) / day)
        draft.constraint("rival_budget", sets, eq, (unused, 0), 1.0)
    return restraint


def add_profit(parts: Parts) -> None:
    """What the firm sells, wind included, and its profit in each period."""
    model, own = parts.draft.block, parts.problem.own
    sold, profits = [], []
    for s, now in enumerate(parts.rounds):
        thermal, wind = parts.thermal[s], now.wind - parts.curtailed[s]
        sold.append(parts.sold(s)[own].sum(axis=0))
        prices = np.broadcast_to(parts.price[s], thermal.shape)
        profits.append(parts.problem.earned(now, prices, thermal, wind))
    parts.draft.expression("sold", [model.steps, model.periods], sold)
    parts.draft.expression("profit", [model.steps, model.periods], profits)
