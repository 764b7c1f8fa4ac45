"""A fleet's market as strategic firms face it: a merit order, with all that links periods held.

Commitment and stores are solved once, for price takers. Stores then keep that schedule. What
commitment adds to each period's price, its premium, is added to every plant's cost, so firms that
offer at cost bring about the competitive price exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from ...data.periods.features import MERIT_ORDER, THESIS, beyond
from ...data.periods.outlook import Conditions, Periods, line_of, pick
from ...data.periods.timeline import Timeline
from ...data.plants.plant import COMMITMENT
from ...data.supply.curve import share
from ...data.supply.segments import Segments, around, blocks
from ..merit_order import clear_merit_order

if TYPE_CHECKING:
    from .dispatch import FleetDispatch

Progress = Callable[[int, int], None]
"""Is told the work done and its total."""

_HELD = {
    "storage": "Stores keep their competitive schedule.",
    "energy budgets": "Plants with an energy budget keep their competitive output.",
    "commitment": "What starts and minimum loads add to each period's competitive price is added "
    "to every plant's cost.",
    "ramps": "What ramps add to each period's competitive price is added to every plant's cost.",
}
_SOLVED: WeakKeyDictionary[Timeline, "HeldMarket"] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class HeldMarket:
    """Arrays are by producer or store, and period. Power is in MW, and money is per hour."""

    actual: Conditions
    """As described, with any given load's line through the competitive price."""
    now: Conditions
    """What offers are made on. The stores' output is taken off demand and off their owners'
    contracts, and the premium is in the costs."""
    stored: np.ndarray
    """Each store's net output."""
    overhead: np.ndarray
    """A cost that no offer changes. With it, offers at cost earn the competitive profits."""
    competitive: "FleetDispatch | None" = None
    """None where nothing is held."""
    held_fixed: tuple[str, ...] = ()
    set_aside: tuple[str, ...] = ()
    """The fields that play no part."""

    def take(self, periods: Periods) -> "HeldMarket":
        stored, overhead = pick(self.stored, periods), pick(self.overhead, periods)
        actual, now = self.actual.take(periods), self.now.take(periods)
        return HeldMarket(actual, now, stored, overhead, None, self.held_fixed, self.set_aside)

    def load(self, output: np.ndarray) -> np.ndarray:
        """What buyers get of the producers' total output."""
        return output + self.stored.sum(axis=0)

    def costs(self, thermal: np.ndarray) -> np.ndarray:
        """Each producer's, but for its fixed cost."""
        return variable_costs(self.now, thermal) + self.overhead


def held_market(
    timeline: Timeline, progress: Progress | None = None, *, like: Timeline | None = None
) -> HeldMarket:
    """It is solved once for a timeline. `like` is one that differs in its owners alone."""
    now = timeline.actual
    linking = beyond(now, MERIT_ORDER)
    left_out = [field for kind, field in linking.items() if kind in ("commitment", "storage")]
    # Ramps and budgets alone are not held in a small market, where the convex program has them.
    needed = left_out or (linking and is_stepped(now) and beyond(now, THESIS))
    if now.grid is not None or not needed:
        idle = np.zeros((len(now.storage), len(now.slope)))
        return HeldMarket(now, now, idle, np.zeros((1, len(now.slope))), set_aside=tuple(left_out))
    if timeline not in _SOLVED:
        from .dispatch import competitive_dispatch

        dispatch = (like and held_market(like, progress).competitive) or competitive_dispatch(
            now, timeline.calendar.day_numbers, progress=progress
        )
        held_fixed = tuple(text for kind, text in _HELD.items() if kind in linking)
        _SOLVED[timeline] = _holding(now.through(dispatch.price), dispatch, held_fixed)
    return _SOLVED[timeline]


def is_stepped(now: Conditions) -> bool:
    """Whether supply is a staircase: there are steps, or most capacity has a constant cost."""
    capacity, flat = now.column("capacity").max(axis=1), ~now.column("quadratic_cost").all(axis=1)
    stairs = capacity[flat & np.isfinite(capacity)].sum()
    return any(plant.steps for plant in now.producers) or stairs > capacity[~flat].sum()


def variable_costs(now: Conditions, thermal: np.ndarray) -> np.ndarray:
    return np.array([p.variable_cost(x) for p, x in zip(now.producers, thermal, strict=True)])


def _holding(actual: Conditions, best: "FleetDispatch", held_fixed: tuple[str, ...]) -> HeldMarket:
    sold = 1 - share(best.spilled, (best.thermal + best.wind).sum(axis=0))
    if best.spilled.any():
        best = replace(best, thermal=best.thermal * sold, wind=best.wind * sold)
    now = _without_stores(without_links(actual, best.thermal), best.stored)
    now = now.with_columns(linear_cost=now.column("linear_cost") + _premium(now, best))
    at_cost = clear_merit_order(now)
    paid = variable_costs(actual, best.thermal) + best.start_cost / now.hours
    moved = best.price * (at_cost.output - best.thermal - best.wind)
    overhead = paid + moved - variable_costs(now, at_cost.thermal)
    return HeldMarket(actual, now, best.stored, overhead, best, held_fixed)


def without_links(now: Conditions, thermal: np.ndarray) -> Conditions:
    """Plants without commitment and ramps. One with an energy budget keeps this output."""
    plants = []
    for plant, output in zip(now.producers, thermal, strict=True):
        changes = dict.fromkeys(COMMITMENT, 0.0)
        if plant.energy_budget is not None:
            changes |= {"min_output": output, "max_output": output}
        plants.append(plant.uncoupled().model_copy(update=changes))
    return replace(now, producers=tuple(plants))


def _without_stores(now: Conditions, stored: np.ndarray) -> Conditions:
    if not now.storage:
        return now
    contract, total = now.contract.copy(), stored.sum(axis=0)
    for store, output in zip(now.storage, stored, strict=True):
        contract[now.firms[store.firm][:1]] -= output
    fixed, intercept, slope = (
        now.load_at(np.inf) - total,
        now.intercept - now.slope * total,
        now.slope,
    )
    if not now.has_line:
        intercept, slope = line_of(fixed, now.responsiveness)
    demand = {"fixed": fixed, "intercept": intercept, "slope": slope}
    return replace(now, storage=(), contract=contract, given_load=None, **demand)


def _premium(now: Conditions, best: "FleetDispatch") -> np.ndarray:
    """The competitive price less the merit order's marginal cost of the same thermal output."""
    plants, total, costs = replace(now, wind=0 * now.wind), best.thermal.sum(axis=0), []
    for periods in blocks(now):
        curve, price = Segments.of(plants.take(periods)).curve(), best.price[periods]
        least, most = (curve.volumes_at(each)[n] for n, each in enumerate(around(price)))
        needed = total[periods].clip(curve.volumes[:, 0], curve.volumes[:, -1])
        fits = (least - 1e-6 <= needed) & (needed <= most + 1e-6)
        costs.append(np.where(fits, price, curve.price_at(needed)))
    return best.price - np.concatenate(costs)
