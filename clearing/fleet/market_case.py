"""A market as a `Case`: every producer offers its true costs and its actual wind."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ...data.grid import Case, Load, Network, Offer
from ...data.grid.network import SYSTEM
from ...data.markets.market import Market
from ...data.periods.outlook import Conditions
from ...data.plants.plant import COSTS, LIMITS
from ...data.plants.producer import Producer
from ...data.supply.segments import require_stated_costs
from ..network.arrays import require_few_commitments
from ..network.auction import budget_name, grid_loads, under_ramp, wind_offer
from ..network.model import NetworkModel

DEMAND, SPILL = "demand", "spilled at the floor"
_AS_THEY_ARE = (
    *(*COSTS, *LIMITS, "name", "owner", "fixed_cost", "steps"),
    *("start_cost", "min_up", "min_down", "initially_on"),
)


def competitive_model(market: Market, *, relaxed: bool = False) -> NetworkModel:
    """The model that clears all of a market's periods at once."""
    timeline = market.timeline
    now = as_cleared(timeline.actual)
    require_few_commitments(sum(p.has_commitment for p in now.producers), len(now.slope))
    model = NetworkModel(market_case(now, timeline.local_times, market.currency), relaxed=relaxed)
    add_budgets(model, now, timeline.calendar.day_numbers)
    return model


def as_cleared(now: Conditions) -> Conditions:
    """A load without a price is fixed, and a plant that must run may ramp around its outages."""

    def eased(plant: Producer) -> Producer:
        if plant.ramp is None or not np.ndim(plant.capacity) or not np.any(plant.min_output):
            return plant
        least = np.minimum(plant.min_output, under_ramp(plant, plant.capacity, now.hours))
        return plant.model_copy(update={"min_output": least.clip(0, plant.capacity)})

    return replace(now.at_given_load(), producers=tuple(map(eased, now.producers)))


def market_case(now: Conditions, periods: pd.Index, currency: str | None = None) -> Case:
    require_stated_costs(now)
    loads = grid_loads(now.grid) if now.grid else list(_pool_loads(now))
    loads[0] = loads[0].replace(fixed=pd.Series(loads[0].fixed, periods))
    cap = now.price_cap if math.isfinite(now.price_cap) else None
    return Case(
        network=now.grid.network if now.grid else Network(buses=(SYSTEM,)),
        offers=tuple(offers_of(now)),
        loads=tuple(loads),
        storage=tuple(store if now.grid else store.replace(bus=SYSTEM) for store in now.storage),
        period_hours=now.hours,
        shedding_price=now.grid.shedding_price if now.grid else cap,
        currency=currency,
    )


def add_budgets(model: NetworkModel, now: Conditions, days: np.ndarray) -> None:
    """`days` has the number of each period's day."""
    cells = days - days[0], np.arange(len(days))
    hours_by_day = sparse.csr_array((np.full(len(days), now.hours), cells))
    for producer in now.producers:
        if producer.energy_budget is not None:
            energy = hours_by_day @ model.variable("output", producer.name)
            model.add(budget_name(producer.name), energy <= producer.energy_budget)


def offers_of(now: Conditions) -> Iterator[Offer]:
    for producer, wind in zip(now.producers, now.wind, strict=True):
        bus = str(producer.bus) if now.grid else SYSTEM
        yield Offer(
            bus=bus,
            ramp=producer.ramp or np.inf,
            # An outage may span all these periods.
            min_load=np.minimum(producer.min_load, np.max(producer.capacity)),
            **{key: getattr(producer, key) for key in _AS_THEY_ARE},
        )
        if producer.wind is not None:
            least = 0.0 if producer.curtail else wind
            yield Offer(name=wind_offer(producer), bus=bus, min_output=least, max_output=wind)


def _pool_loads(now: Conditions) -> Iterator[Load]:
    """What buyers want at the price cap counts as fixed, so that it can be shed at that price."""
    fixed = now.load_at(now.price_cap)
    if now.has_line:
        intercept = now.intercept - now.slope * fixed
        yield Load(name=DEMAND, fixed=fixed, intercept=intercept, slope=now.slope)
    else:
        yield Load(name=DEMAND, fixed=fixed)
    if math.isfinite(now.price_floor):
        yield Load(name=SPILL, intercept=now.price_floor)
