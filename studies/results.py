"""What a run gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..clearing.merit_order import market_curves
from ..data.long_table import long_table
from ..formulations.planning.plan import Plan
from ..solvers.status import Status
from ..strategies.names import name_of
from . import provenance
from .loop import Loop
from .scenario import Scenario


@dataclass(frozen=True)
class Results:
    """Warm-up days are left out. Power is in MW, and money is for the whole period."""

    summary: dict[str, Any]
    """The means that `gridbid run --json` prints, and where they came from."""
    table: pd.DataFrame = field(repr=False)
    """A row for each period and producer."""
    periods: pd.DataFrame = field(repr=False)
    """A row for each period, with the market's price, load and welfare."""
    curves: pd.DataFrame = field(repr=False)
    """The corners of supply and demand, at the lowest, the median and the highest price."""
    solves: pd.DataFrame = field(repr=False)
    """A row for each plan that was made, with its solver's status."""
    binding: pd.DataFrame = field(repr=False)
    """The limits that bound those plans, with their shadow prices."""
    buses: pd.DataFrame | None = field(default=None, repr=False)
    """On a network, a row for each period and bus: its price, load, output and shed load."""
    lines: pd.DataFrame | None = field(default=None, repr=False)
    """On a network, a row for each period and line or link: its flow, shadow price and rent."""


@dataclass
class PlanLog:
    """The little that is kept of each plan."""

    solves: list[dict[str, Any]] = field(default_factory=list)
    binding: list[tuple[Any, ...]] = field(default_factory=list)

    def add(self, date: str, plan: Plan) -> None:
        firm = plan.problem.producer
        self.solves.append({"date": date, "producer": firm, **vars(plan.status)})
        if certificate := plan.certificate:
            self.solves[-1] |= {"bound": certificate.bound, "gap": certificate.gap}
        for name, index, price in plan.shadow_prices:
            self.binding.append((date, firm, name, ", ".join(map(str, index)), price))


def collect(scenario: Scenario, loop: Loop, log: PlanLog, solver: str) -> Results:
    calendar, cleared, settled = loop.calendar, loop.cleared, loop.settled
    days = [day for day in calendar.days if not day.warm_up]
    kept = np.array([not day.warm_up for day in calendar.days])[calendar.day_numbers]
    times, names = loop.timeline.local_times[kept], [p.name for p in loop.producers]
    by_producer = {
        "bid": cleared.bids,
        "output": cleared.output,
        "price": cleared.price,
        "profit": settled.profit,
        "thermal": settled.thermal,
        "wind": cleared.wind,
        "curtailed": cleared.curtailed,
        "imbalance": settled.imbalance,
    }

    def played(key: str, members: Sequence[str], values: dict[str, Any]) -> pd.DataFrame:
        # Adding zero turns -0.0 into 0.0.
        return long_table(times, key, members, {n: v[:, kept] + 0.0 for n, v in values.items()})

    table = played("producer", names, by_producer)
    by_period = {
        "price": cleared.price[0],
        "load": cleared.output.sum(axis=0),
        "welfare": loop.welfare,
        "intercept": loop.timeline.actual.intercept,
        "slope": loop.timeline.actual.slope,
    }
    on_grid, of_grid = {}, {}
    if scenario.market.network is not None:
        from .grid_results import GridResults

        grid = GridResults(loop.timeline.actual, cleared)
        by_period |= grid.by_period
        del by_period["intercept"], by_period["slope"]
        on_grid = {
            "buses": played("bus", grid.bus_names, grid.by_bus),
            "lines": played("line", grid.line_names, grid.by_line),
        }
        of_grid = grid.summary(kept, len(days))
    periods = pd.DataFrame({"time": times} | {name: v[kept] for name, v in by_period.items()})
    summary = {
        "mean_price": float(periods["price"].mean()),
        "daily_welfare": float(periods["welfare"].sum() / len(days)),
        "producers": {
            name: {
                "strategy": name_of(loop.strategies[i]),
                "mean_output": float(cleared.output[i, kept].mean()),
                "daily_profit": float(settled.profit[i, kept].sum() / len(days)),
            }
            for i, name in enumerate(names)
        },
        **of_grid,
        "days": len(days),
        "start": str(calendar.days[0].date),
        "end": str(calendar.days[-1].date),
        "competition": scenario.competition,
        "timezone": scenario.market.timezone,
        "solver": solver,
        **provenance.of_scenario(scenario),
    }
    columns = ["date", "producer", *Status.__dataclass_fields__]
    solves = pd.DataFrame(log.solves, columns=columns + ["bound", "gap"] * (solver == "scip"))
    columns = ["date", "producer", "constraint", "index", "shadow_price"]
    binding = pd.DataFrame(log.binding, columns=columns)
    curves = _curves(loop, kept, periods)
    return Results(summary, table, periods, curves, solves, binding, **on_grid)


def _curves(loop: Loop, kept: np.ndarray, periods: pd.DataFrame) -> pd.DataFrame:
    cleared, bids = loop.cleared, loop.cleared.bids[:, kept]
    as_bid = replace(loop.timeline.actual, wind=cleared.wind + cleared.curtailed).take(kept)
    if loop.game.name == "cournot":
        return market_curves(as_bid, periods, quantities=bids)
    return market_curves(as_bid, periods, lines=(cleared.restraint[:, kept], bids))
