"""What an equilibrium gives."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...clearing.curve_tables import market_curves
from ...data.long_table import long_table
from ...data.market import Market
from ...data.observed_price import ObservedPrice
from ...data.summary import Summary, number
from .game import Solution, by_firm, daily_mean, players_of
from .held import HeldMarket, consumer_benefit

ROUNDING = 1e-6
"""A gain below this share of the market's turnover is none."""
NEARLY = 0.01
"""Where an exact equilibrium need not exist, the share of a day's profit that a firm may forgo."""
_FITTED = "Plants offer as fitted, and costs and profits are those of these offers."
_MONEY = ("profit", "gain", "any_bid_gain")
Columns = Mapping[str, np.ndarray | None]


@dataclass(frozen=True)
class Terms:
    """What was asked for, in the words of the summary."""

    concept: str
    deviation: str
    relaxed: tuple[str, ...] = ()
    """What was simplified. Unless it is empty, an outcome holds if it `NEARLY` does."""
    set_aside: tuple[str, ...] = ()


@dataclass(frozen=True)
class GridOutcome:
    """Arrays by period, for each bus, each line or link and, in the last three, all buyers."""

    bus_price: np.ndarray
    load: np.ndarray
    flow: np.ndarray
    line_price: np.ndarray
    price_paid: np.ndarray
    benefit: np.ndarray
    shed: np.ndarray


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """In the tables, power is in MW and money is for the whole period, as in a run's results."""

    summary: Summary
    """What `gridbid equilibrium --json` prints: means over the periods, with money per hour."""
    table: pd.DataFrame = field(repr=False)
    """A row for each period and producer."""
    firms: pd.DataFrame = field(repr=False)
    """A row for each period and firm: output, profit, markup, and its gain from deviating alone."""
    periods: pd.DataFrame = field(repr=False)
    """A row for each period: price, load, welfare, the largest gain, and whether it `holds`."""
    curves: pd.DataFrame = field(repr=False)
    """The corners of supply and demand, at the lowest, the median and the highest price."""
    buses: pd.DataFrame | None = field(default=None, repr=False)
    """On a network, a row for each period and bus: its price and load."""
    lines: pd.DataFrame | None = field(default=None, repr=False)
    """On a network, a row for each period and line or link: its flow and shadow price."""


@dataclass(frozen=True)
class Outcome:
    """A solution, with what is needed to account for it. Money is per hour."""

    held: HeldMarket
    terms: Terms
    solution: Solution
    costs: np.ndarray
    """By producer, but for fixed costs."""
    grid: GridOutcome | None = None
    coupled: bool = False
    """Whether the solver's error is a share of all periods' turnover, not of each one's."""


def collect(market: Market, outcome: Outcome, observed: ObservedPrice | None = None) -> Equilibrium:
    held, terms, solution = outcome.held, outcome.terms, outcome.solution
    now, times, days = (
        held.actual,
        market.timeline.local_times,
        market.timeline.calendar.day_numbers,
    )
    names, firms, hours = [p.name for p in now.producers], list(now.firms), now.hours
    output = solution.thermal + solution.wind
    earned = solution.price * (output - now.contract) + now.contract_price * now.contract
    earned -= outcome.costs
    of_producers = {
        "output": output,
        "price": np.broadcast_to(solution.price, output.shape),
        "profit": hours * (earned - now.column("fixed_cost")),
        "thermal": solution.thermal,
        "wind": solution.wind,
        "curtailed": now.wind - solution.wind,
        "slope": solution.slopes,
    }
    of_market = _of_market(outcome)
    turnover = np.maximum(abs(of_market["price"]), 1.0) * np.maximum(of_market["load"], 1.0)
    rounding = hours * ROUNDING * (turnover.mean() if outcome.coupled else turnover)
    of_firms, stakes = _of_firms(outcome, output, earned, of_market["price"])
    gain = of_firms["gain"]
    shares = _share(daily_mean(np.where(gain > rounding, gain, 0), days), daily_mean(stakes, days))
    nearly = shares.max(axis=0) <= NEARLY
    holds = (gain.max(axis=0) <= rounding) | (nearly & bool(terms.relaxed))
    unsettled = np.zeros(len(times), bool) if solution.unsettled is None else solution.unsettled
    holds &= ~unsettled
    checks = {"gain": gain.max(axis=0), "gain_share": shares.max(axis=0), "holds": holds}
    seen = {} if observed is None else {"observed": observed.values}
    periods = pd.DataFrame({"time": times, **of_market, **checks, **seen})

    summary: Summary = {
        "concept": terms.concept,
        "is_equilibrium": bool(holds.mean() > 0.5),
        **{key: float(periods[key].mean()) for key in ("price", "load", "unserved")},
        **{key: float(periods[key].mean() / hours) for key in ("welfare", "cost_to_buyers")},
        "currency": market.currency,
        "producers": _means(names, of_producers, hours),
        "firms": _means(firms, of_firms, hours),
        "largest_gain": number(gain.max() / hours),
        "deviation": terms.deviation,
        "periods": len(periods),
        "periods_without_equilibrium": int((~holds).sum()),
        "days": int(days[-1]) + 1,
        "days_within_one_percent": len(np.unique(days[nearly])),
        "relaxed": [*(held.competitive.relaxed if held.competitive else ()), *terms.relaxed],
        "held_fixed": [] if terms.concept == "competitive" else list(held.held_fixed),
        "set_aside": [*held.set_aside, *terms.set_aside],
        "synthetic_wind": market.synthetic_wind,
    }
    for (firm, row), stake in zip(summary["firms"].items(), stakes.mean(axis=1), strict=True):
        row["strategic"] = firm in now.strategic_firms
        for key in ("gain", "any_bid_gain"):
            counted = row[key] and row[key] * (hours * row[key] > np.mean(rounding))
            row[f"{key}_share"] = counted and number(_share(hours * counted, stake))
    if solution.slopes is not None:  # an idle plant's line may be upright, and is left out
        for row, slopes, x in zip(
            summary["producers"].values(), solution.slopes, solution.thermal, strict=True
        ):
            row["slope"] = float(slopes[x > 1e-6].mean()) if (x > 1e-6).any() else None
    if market.fit is not None:
        summary["relaxed"].append(_FITTED)
        summary["set_aside"] += market.timeline.replaced_by_fit
    if observed and (errors := observed.errors(of_market["price"])):
        summary["observed"] = errors
    on_grid = {}
    if market.network is not None and (grid := outcome.grid) is not None:
        branches = [branch.name for branch in market.network.lines + market.network.links]
        for part, key, members, values in (
            ("buses", "bus", market.network.buses, {"price": grid.bus_price, "load": grid.load}),
            ("lines", "line", branches, {"flow": grid.flow, "shadow_price": grid.line_price}),
        ):
            on_grid[part] = long_table(times, key, members, values)
            summary[part] = _means(members, values, hours)
    _warn_of_failures(periods, int(unsettled.sum()), [firms[n] for n in gain.argmax(axis=0)], hours)

    offered = periods.assign(load=output.sum(axis=0)) if held.competitive else periods
    bids = None if solution.slopes is None else (0.0, solution.slopes)
    tables = (
        long_table(times, "producer", names, of_producers),
        long_table(times, "firm", firms, of_firms),
    )
    return Equilibrium(
        summary, *tables, periods, market_curves(held.now, offered, lines=bids), **on_grid
    )


def _of_market(outcome: Outcome) -> dict[str, np.ndarray]:
    solution, grid, now = outcome.solution, outcome.grid, outcome.held.actual
    if grid is None:
        price, load = (
            solution.price,
            outcome.held.load((solution.thermal + solution.wind).sum(axis=0)),
        )
        benefit = now.hours * consumer_benefit(now, load)
        unserved = np.where(price >= now.price_cap - 1e-4, now.load_at(price) - load, 0.0)
    else:
        price, load, benefit, unserved = (
            grid.price_paid,
            grid.load.sum(axis=0),
            grid.benefit,
            grid.shed,
        )
    return {
        "price": price,
        "load": load,
        "unserved": np.where(unserved > 1e-4, unserved, 0.0),
        "welfare": benefit - now.hours * outcome.costs.sum(axis=0),
        "cost_to_buyers": now.hours * price * load,
    }


def _of_firms(
    outcome: Outcome, output: np.ndarray, earned: np.ndarray, price: np.ndarray
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The firms' columns, stores included, and their profits before fixed costs."""
    now, solution = outcome.held.actual, outcome.solution
    firms = {firm: n for n, firm in enumerate(now.firms)}
    output, earned, fixed = (
        by_firm(now, x, list(firms)) for x in (output, earned, now.column("fixed_cost"))
    )
    for store, sold in zip(now.storage, outcome.held.stored, strict=True):
        output[firms[store.firm]] += sold
        earned[firms[store.firm]] += price * sold
    columns = {"output": output, "profit": now.hours * (earned - fixed)}
    players = [firms[firm] for firm in players_of(now)]
    for key, values, of_price_takers in (
        ("markup", solution.markups, 0.0),
        ("conjecture", solution.conjectures, -1.0),
        ("gain", now.hours * solution.gain.clip(min=0), 0.0),
        ("any_bid_gain", now.hours * solution.any_bid_gain.clip(min=0), np.nan),
    ):
        if values is not None:
            columns[key] = np.full(output.shape, of_price_takers)
            columns[key][players] = values
    return columns, now.hours * earned


def _share(gain: np.ndarray, profit: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(gain > 0, gain / np.abs(profit), 0.0)


def _warn_of_failures(
    periods: pd.DataFrame, unsettled: int, gainers: list[str], hours: float
) -> None:
    failed, causes = ~periods["holds"], []
    if unsettled:
        causes.append(f"in {unsettled:,} the firms' slopes do not settle")
    if failed.sum() > unsettled:
        time, gain = periods.loc[worst := periods["gain"][failed].idxmax(), ["time", "gain"]]
        amount = (
            f"{gain / hours:,.2f} an hour"
            if np.isfinite(gain)
            else "any amount, as no price is capped,"
        )
        causes.append(f"{gainers[worst]} could gain {amount} at {time:%Y-%m-%d %H:%M}")
    if causes:
        warnings.warn(
            f"no equilibrium was found in {failed.sum():,} of {len(periods):,} periods, which show "
            f"the nearest outcome instead: {', and '.join(causes)}",
            stacklevel=4,
        )


def _means(members: Sequence[str], values: Columns, hours: float) -> dict[str, Summary]:
    means = {
        name: array.mean(axis=1) / (hours if name in _MONEY else 1)
        for name, array in values.items()
        if array is not None
    }
    return {
        member: {name: number(x[n]) for name, x in means.items()}
        for n, member in enumerate(members)
    }
