"""What a run gives."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..data.synthetic import SyntheticWind
from ..formulations.plan import Plan
from ..solvers.status import Status
from ..strategies.names import name_of
from .folder import write_folder
from .loop import Loop


@dataclass(frozen=True)
class Results:
    """Warm-up days are left out. Power is in MW, and money is for the whole period."""

    summary: dict[str, Any]
    """The means that `gridbid run --json` prints, and where they came from."""
    table: pd.DataFrame = field(repr=False)
    """A row for each period and producer."""
    periods: pd.DataFrame = field(repr=False)
    """A row for each period, with the market's price, load and welfare."""
    solves: pd.DataFrame = field(repr=False)
    """A row for each plan that was made, with its solver's status."""
    binding: pd.DataFrame = field(repr=False)
    """The limits that bound those plans, with their shadow prices."""
    buses: pd.DataFrame | None = field(default=None, repr=False)
    """On a network, a row for each period and bus: its price, load, output and shed load."""
    lines: pd.DataFrame | None = field(default=None, repr=False)
    """On a network, a row for each period and line or link: its flow, shadow price and rent."""

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        tables = {file: getattr(self, name) for name, file in FILES.items()}
        tables = {file: table for file, table in tables.items() if table is not None}
        write_folder(Path(folder), self.summary, tables, overwrite=overwrite)


FILES = {
    "table": "results.csv",
    "periods": "periods.csv",
    "solves": "solves.csv",
    "binding": "binding.csv",
    "buses": "buses.csv",
    "lines": "lines.csv",
}


@dataclass
class PlanLog:
    """The little that is kept of each plan."""

    solves: list[dict[str, Any]] = field(default_factory=list)
    binding: list[tuple[Any, ...]] = field(default_factory=list)

    def add(self, date: str, plan: Plan) -> None:
        firm = plan.problem.producer
        self.solves.append({"date": date, "producer": firm, **asdict(plan.status)})
        if certificate := getattr(plan, "certificate", None):
            self.solves[-1] |= {"bound": certificate.bound, "gap": certificate.gap}
        for name, index, price in plan.shadow_prices:
            self.binding.append((date, firm, name, ", ".join(map(str, index)), price))


def collect(loop: Loop, log: PlanLog, solver: str) -> Results:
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

    def long_table(key: str, members: Sequence[str], values: dict[str, Any]) -> pd.DataFrame:
        return pd.DataFrame(
            {"time": times.repeat(len(members)), key: np.tile(members, len(times))}
            | {name: array[:, kept].T.ravel() + 0.0 for name, array in values.items()}
        )

    table = long_table("producer", names, by_producer)
    by_period = {
        "price": cleared.price[0],
        "load": cleared.output.sum(axis=0),
        "welfare": loop.welfare,
        "intercept": loop.timeline.actual.intercept,
        "slope": loop.timeline.actual.slope,
    }
    on_grid, of_grid = {}, {}
    if loop.scenario.market.network is not None:
        from .grid_results import GridResults

        grid = GridResults(loop.timeline.actual, cleared)
        by_period |= grid.by_period
        del by_period["intercept"], by_period["slope"]
        on_grid = {
            "buses": long_table("bus", grid.bus_names, grid.by_bus),
            "lines": long_table("line", grid.line_names, grid.by_line),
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
        **_provenance(loop, solver),
    }
    columns = ["date", "producer", *Status.__dataclass_fields__]
    solves = pd.DataFrame(log.solves, columns=columns + ["bound", "gap"] * (solver == "scip"))
    columns = ["date", "producer", "constraint", "index", "shadow_price"]
    binding = pd.DataFrame(log.binding, columns=columns)
    return Results(summary, table, periods, solves, binding, **on_grid)


def _provenance(loop: Loop, solver: str) -> dict[str, Any]:
    scenario = loop.scenario
    files = {"scenario": scenario._file} if scenario._file else {}
    packages = ("gridbid", "pyomo", "casadi", "cvxpy", "clarabel", "numpy", "pandas")
    return {
        "competition": scenario.competition,
        "timezone": scenario.market.timezone,
        "solver": solver,
        "seed": scenario.seed,
        "inputs": {
            field: {"file": path.name, "sha256": _sha256(path)}
            for field, path in (files | loop.timeline.files).items()
        },
        "filled_gaps": loop.timeline.filled,
        "synthetic_wind": [p.name for p in loop.producers if isinstance(p.wind, SyntheticWind)],
        "versions": {package: version(package) for package in packages},
    }


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
