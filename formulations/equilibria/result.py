"""What an equilibrium gives."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...clearing.merit_order import market_curves
from ...clearing.settlement import consumer_benefit
from ...data.long_table import long_table
from ...data.market import Market
from ...data.outlook import Conditions
from .firms import Dispatch, Firms

TOLERANCE = 1e-6
"""A gain below this share of the market's turnover is rounding."""


@dataclass(frozen=True)
class Terms:
    """What was asked for, in the words of the summary."""

    concept: str
    deviation: str
    set_aside: tuple[str, ...] = ()


@dataclass(frozen=True)
class GridOutcome:
    """Arrays by period, for each bus, each line or link and, in the last two, all buyers."""

    bus_price: np.ndarray
    load: np.ndarray
    flow: np.ndarray
    line_price: np.ndarray
    price_paid: np.ndarray
    benefit: np.ndarray


@dataclass(frozen=True)
class Solution:
    """`gain` and `conjectures` are by firm, and `slopes` by producer."""

    outcome: Dispatch
    gain: np.ndarray
    conjectures: np.ndarray | None = None
    slopes: np.ndarray | None = None
    grid: GridOutcome | None = None
    unsettled: np.ndarray | bool = False
    coupled: bool = False
    """Whether a deviation spans periods, so that only its gain over all of them counts."""


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """In the tables, power is in MW and money is for the whole period, as in a run's results."""

    summary: dict[str, Any]
    """What `gridbid equilibrium --json` prints: means over the periods, with money per hour."""
    table: pd.DataFrame = field(repr=False)
    """A row for each period and producer."""
    firms: pd.DataFrame = field(repr=False)
    """A row for each period and firm: its conjecture, and its gain from deviating alone."""
    periods: pd.DataFrame = field(repr=False)
    """A row for each period: price, load, welfare, the largest gain, and whether it `holds`."""
    curves: pd.DataFrame = field(repr=False)
    """The corners of supply and demand, at the lowest, the median and the highest price."""
    buses: pd.DataFrame | None = field(default=None, repr=False)
    """On a network, a row for each period and bus: its price and load."""
    lines: pd.DataFrame | None = field(default=None, repr=False)
    """On a network, a row for each period and line or link: its flow and shadow price."""


def collect(market: Market, terms: Terms, solution: Solution) -> Equilibrium:
    now, times, outcome = market.timeline.actual, market.timeline.local_times, solution.outcome
    firms, gain = Firms(now), solution.gain
    if solution.coupled:
        gain = np.broadcast_to(gain.mean(axis=1, keepdims=True), gain.shape)
    by_firm = {"conjecture": solution.conjectures, "gain": gain.clip(min=0)}
    by_producer = {
        "output": outcome.output,
        "price": outcome.price,
        "profit": outcome.profit(now),
        "thermal": outcome.thermal,
        "wind": outcome.wind,
        "curtailed": now.wind - outcome.wind,
        "slope": solution.slopes,
    }
    periods = pd.DataFrame({"time": times, **_by_period(now, solution, gain)})
    names, on_grid, of_grid = [p.name for p in now.producers], {}, {}
    if market.network is not None and (grid := solution.grid) is not None:
        branches = [branch.name for branch in market.network.lines + market.network.links]
        parts = (
            ("buses", "bus", market.network.buses, {"price": grid.bus_price, "load": grid.load}),
            ("lines", "line", branches, {"flow": grid.flow, "shadow_price": grid.line_price}),
        )
        on_grid = {
            part: long_table(times, key, members, values) for part, key, members, values in parts
        }
        of_grid = {part: _means(members, values, now) for part, _, members, values in parts}
    summary = {
        "concept": terms.concept,
        "price": float(periods["price"].mean()),
        "load": float(periods["load"].mean()),
        "welfare": float(periods["welfare"].mean() / now.hours),
        "producers": _means(names, by_producer, now),
        "firms": _means(firms.names, by_firm, now),
        **of_grid,
        "largest_gain": float(periods["gain"].max() / now.hours),
        "deviation": terms.deviation,
        "periods": len(periods),
        "periods_without_equilibrium": int((~periods["holds"]).sum()),
        "set_aside": list(terms.set_aside),
        "synthetic_wind": market.synthetic_wind,
    }
    _warn_of_failures(periods, solution, [firms.names[n] for n in gain.argmax(axis=0)], now.hours)
    table = long_table(times, "producer", names, by_producer)
    of_firms = long_table(times, "firm", firms.names, by_firm)
    lines = None if solution.slopes is None else (0.0, solution.slopes)
    curves = market_curves(now, periods, lines=lines)
    return Equilibrium(summary, table, of_firms, periods, curves, **on_grid)


def _warn_of_failures(
    periods: pd.DataFrame, solution: Solution, gainers: list[str], hours: float
) -> None:
    failed, unsettled, causes = ~periods["holds"], np.sum(solution.unsettled), []
    if unsettled:
        causes.append(f"in {unsettled:,} the firms' slopes do not settle")
    if failed.sum() > unsettled:
        time, gain = periods.loc[worst := periods["gain"].idxmax(), ["time", "gain"]]
        causes.append(
            f"{gainers[worst]} could gain {gain / hours:,.2f} an hour at {time:%Y-%m-%d %H:%M}"
        )
    if causes:
        warnings.warn(
            f"no equilibrium was found in {failed.sum():,} of {len(periods):,} periods, which show "
            f"the nearest outcome instead: {', and '.join(causes)}",
            stacklevel=4,
        )


def _by_period(now: Conditions, solution: Solution, gain: np.ndarray) -> dict[str, np.ndarray]:
    outcome, grid = solution.outcome, solution.grid
    if grid is None:
        price, load = outcome.price[0], outcome.output.sum(axis=0)
        benefit = consumer_benefit(now, load)
    else:
        price, load, benefit = grid.price_paid, grid.load.sum(axis=0), grid.benefit
    cost = sum(p.variable_cost(x) for p, x in zip(now.producers, outcome.thermal, strict=True))
    turnover = now.hours * np.maximum(abs(price), 1.0) * np.maximum(load, 1.0)
    largest = gain.max(axis=0).clip(min=0)
    # The convex program's error is a share of its whole objective, not of each period's part.
    scale = turnover.mean() if solution.coupled or grid is not None else turnover
    return {
        "price": price,
        "load": load,
        "welfare": benefit - now.hours * cost,
        "gain": largest,
        "holds": (largest <= TOLERANCE * scale) & np.logical_not(solution.unsettled),
    }


def _means(members: Sequence[str], values: dict, now: Conditions) -> dict[str, dict[str, Any]]:
    means = {
        name: array.mean(axis=1) / (now.hours if name in ("profit", "gain") else 1)
        for name, array in values.items()
        if array is not None
    }
    return {
        member: {name: None if np.isnan(x[n]) else float(x[n]) for name, x in means.items()}
        for n, member in enumerate(members)
    }
