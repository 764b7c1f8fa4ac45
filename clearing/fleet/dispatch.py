"""The competitive outcome of a pool's whole fleet, with relaxed commitment and storage.

Three things keep a year of hundreds of units quick, and the result says which applied:

- Like units are merged into 24 groups, by cost, start cost, minimum load, ramp and minimum times.
  Members share their group's output in proportion to their available capacity. Units with steps, a
  quadratic cost, an energy budget or wind stay as they are.
- Stores are merged into 3 groups, by hours of storage and efficiency. Members pool their energy.
- Each week starts from the state that the last one left, and looks a day ahead, or as far as the
  longest minimum time. By then a store must have kept up with a straight line from its initial to
  its final energy. A unit's first state is free, unless `initially_on` states it.

Load goes unserved at the price cap, and output is spilled at the floor. Quadratic costs, or a
demand line that is given with its price, make each week a quadratic program, which takes several
times as long.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ...data.periods.outlook import Conditions
from ...data.supply.segments import require_stated_costs
from ...solvers.status import Status
from ..network.auction import wind_offer
from ..network.result import NetworkResult
from .groups import Groups, shares, split_output, start_shares
from .market_case import DEMAND, SPILL, add_budgets, as_cleared, market_case
from .windows import WEEK, State, windows

UNIT_GROUPS, STORE_GROUPS = 24, 3
Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class FleetDispatch:
    """Arrays are shaped (period), (producer, period) or (store, period)."""

    price: np.ndarray
    load: np.ndarray
    unserved: np.ndarray
    """What buyers want at the price cap, and do not get."""
    spilled: np.ndarray
    """The part of the outputs that found no buyer at the price floor."""
    thermal: np.ndarray
    wind: np.ndarray
    on: np.ndarray
    """The share of a unit that is on, and 1 for one that has no such decision."""
    start_cost: np.ndarray
    """Money paid in the period."""
    charge: np.ndarray
    discharge: np.ndarray
    energy: np.ndarray
    relaxed: tuple[str, ...]
    """Where the model departs from the market, in words."""
    status: Status
    """Summed over the weeks, each with the days that it looks ahead."""

    @property
    def stored(self) -> np.ndarray:
        """What each store gives the market, less what it takes."""
        return self.discharge - self.charge


def competitive_dispatch(
    now: Conditions,
    days: np.ndarray | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
    unit_groups: int = UNIT_GROUPS,
    store_groups: int = STORE_GROUPS,
) -> FleetDispatch:
    """Clear a pool at true costs, a week at a time. A load without a price is cleared as fixed.

    `days` numbers each period's day; by default a day is 24 hours. Units that tie periods together
    are merged into at most `unit_groups`. `progress` is called with the weeks done and their total.
    """
    if now.grid is not None:
        raise InputError("a fleet's outcome needs a pool; `gridbid clear` takes a grid", "network")
    require_stated_costs(now)
    now, periods = as_cleared(now), len(now.slope)
    if days is None:
        days = (np.arange(periods) * now.hours / 24 + 1e-9).astype(int)
    groups, state, weeks = Groups(now, unit_groups, store_groups), State(), list(windows(now, days))
    arrays: Arrays = {}
    statuses = []
    for done, week in enumerate(weeks, start=1):
        seen = slice(week.start, week.horizon)
        market = now.take(seen)
        merged = groups.merged(market)
        model = state.model(market_case(merged, pd.RangeIndex(seen.start, seen.stop) + 1), week)
        add_budgets(model, merged, days[seen])
        result = model.solve()
        state.advance(result, week)
        for name, values in _by_member(result, market, merged, groups).items():
            if name not in arrays:
                arrays[name] = np.zeros((*values.shape[:-1], periods))
            arrays[name][..., week.start : week.end] = values[..., : week.end - week.start]
        statuses.append(result.status)
        if progress:
            progress(done, len(weeks))
    notes = tuple(_departures(now, groups, len(weeks)))
    whole = len(weeks) == 1 and not (groups.units_differ or groups.stores_differ)
    return FleetDispatch(**arrays, relaxed=notes, status=_status(statuses, whole))


def _by_member(
    result: NetworkResult, market: Conditions, merged: Conditions, groups: Groups
) -> Arrays:
    """The result for the groups, shared among their members."""
    thermal, wind, on, start_cost = np.zeros((4, *market.wind.shape))
    for members, group in zip(groups.units, merged.producers, strict=True):
        thermal[members] = split_output(market, members, result.output[group.name].to_numpy())
        on[members] = result.on.get(group.name, 1.0)
        if group.name in result.on:
            paid = result.start_costs[group.name].to_numpy()
            start_cost[members] = start_shares(market, members) * paid
        if group.wind is not None:
            wind[members] = result.output[wind_offer(group)]
    spilled = np.zeros(len(market.slope)) + np.asarray(result.consumption.get(SPILL, 0.0))
    arrays = {
        "price": result.prices.to_numpy()[:, 0],
        "load": result.consumption[DEMAND].to_numpy(),
        "unserved": result.shed[DEMAND].to_numpy(),
        "spilled": spilled,
        "thermal": thermal,
        "wind": wind,
        "on": on,
        "start_cost": start_cost,
    }
    for name, limit in (("charge", "max_charge"), ("discharge", "power"), ("energy", "energy")):
        arrays[name] = np.zeros((len(market.storage), len(market.slope)))
        for members, values in zip(groups.stores, getattr(result, name).to_numpy().T, strict=True):
            sizes = np.array([getattr(market.storage[i], limit) for i in members])
            arrays[name][members] = np.outer(shares(sizes), values)
    return arrays


def _departures(now: Conditions, groups: Groups, weeks: int) -> Iterator[str]:
    if any(producer.has_commitment for producer in now.producers):
        yield "Any share of a unit may be on, and a start is paid for in that share."
    if groups.units_differ:
        yield f"The {len(now.producers):,} producers are merged into {len(groups.units):,} groups."
    if groups.stores_differ:
        merging = f"The {len(now.storage):,} stores are merged into {len(groups.stores):,} groups"
        yield f"{merging}, whose members pool their energy."
    if weeks > 1:
        yield f"Plants and stores plan {WEEK} days at a time, and look a little beyond."


def _status(statuses: list[Status], whole: bool) -> Status:
    """Only a market that was cleared whole is known to be at the optimum of its relaxed model."""
    return replace(
        statuses[0],
        optimum=statuses[0].optimum if whole else "approximate",
        objective=sum(status.objective for status in statuses),
        seconds=sum(status.seconds for status in statuses),
        iterations=sum(status.iterations for status in statuses),
        primal_residual=max(status.primal_residual for status in statuses),
    )
