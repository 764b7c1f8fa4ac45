"""What an equilibrium gives."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ....clearing.accounts import Accounts, Columns
from ....clearing.curve_tables import market_curves
from ....data.display.brief import Brief, Briefed, by_name, picked
from ....data.display.long_table import long_table
from ....data.display.summary import Summary, number
from ....data.markets.market import Market
from ....data.markets.observed_price import ObservedPrice
from ....data.periods.daily_sums import daily_mean
from ....data.periods.firms import by_firm, players_of
from .solution import Concept, Solution

ROUNDING = 1e-6
"""A gain below this share of the market's turnover is none."""
NEARLY = 0.01
"""Where an exact equilibrium need not exist, the share of a day's profit that a firm may forgo."""
FITTED = "Plants offer as fitted, and costs and profits are those of these offers."
_MONEY = ("profit", "gain", "any_bid_gain")


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Briefed):
    """What `equilibrium` returns: a summary, and tables by period.

    In the tables, power is in MW and money is for the whole period, as in a run's results. An
    outcome `holds` in a period if no firm gains by deviating alone or, where the summary lists
    something as `relaxed`, if none gains more than 1% of its profit that day.
    """

    summary: Summary
    """What `gridbid equilibrium --json` prints: means over the periods, with money per hour."""
    table: pd.DataFrame
    """A row for each period and producer: output, price, profit, thermal output and wind."""
    firms: pd.DataFrame
    """A row for each period and firm: output, profit, markup, and its gain from deviating alone."""
    periods: pd.DataFrame
    """A row for each period: price, load, welfare, the largest gain, and whether it `holds`."""
    curves: pd.DataFrame
    """The corners of supply and demand, at the lowest, the median and the highest price."""
    buses: pd.DataFrame | None = None
    """On a network, a row for each period and bus: its price and load."""
    lines: pd.DataFrame | None = None
    """On a network, a row for each period and line or link: its flow and shadow price."""
    _market: Market | None = None

    def _brief(self) -> Brief:
        keys = "concept", "is_equilibrium", "price", "load", "cost_to_buyers"
        firms = by_name("firm", self.summary["firms"], "output", "profit", "gain_share")
        holds = self.summary["is_equilibrium"]
        title = "An equilibrium" if holds else "No equilibrium: the nearest outcome"
        figures = picked(self.summary, *keys)
        return Brief(f"{title}, per hour", figures, firms.sort_values("output", ascending=False))


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solution with its accounts, and whether the firms' gains leave it an equilibrium."""

    concept: Concept
    solution: Solution
    books: Accounts
    coupled: bool = False
    """Whether the solver's error is a share of all periods' turnover, not of each one's."""

    @cached_property
    def of_producers(self) -> Columns:
        slopes = self.solution.slopes
        return self.books.of_producers | ({} if slopes is None else {"slope": slopes})

    @cached_property
    def of_firms(self) -> Columns:
        now, solution, columns = self.books.held.actual, self.solution, dict(self.books.of_firms)
        is_player = np.isin(list(now.firms), players_of(now))
        for key, of_players, of_others in (
            ("markup", solution.markups, 0.0),
            ("conjecture", solution.conjectures, -1.0),
            ("gain", now.hours * solution.gain.clip(min=0), 0.0),
            ("any_bid_gain", now.hours * solution.any_bid_gain.clip(min=0), np.nan),
        ):
            if of_players is not None:
                columns[key] = np.full(columns["output"].shape, of_others)
                columns[key][is_player] = of_players
        return columns

    def checks(self, days: np.ndarray) -> Columns:
        largest, share = self.of_firms["gain"].max(axis=0), self.shares("gain", days).max(axis=0)
        holds = largest <= self._rounding
        if self.concept.relaxed:
            holds |= share <= NEARLY
        if self.solution.unsettled is not None:
            holds &= ~self.solution.unsettled
        return {"gain": largest, "gain_share": share, "holds": holds}

    def shares(self, key: str, spans: np.ndarray) -> np.ndarray:
        """A gain over the firm's profit before fixed costs, both summed over each span."""
        now, gains = self.books.held.actual, self.of_firms[key]
        fixed = now.hours * by_firm(now, now.column("fixed_cost"), list(now.firms))
        gain = daily_mean(np.where(gains <= self._rounding, 0.0, gains), spans)
        profit = daily_mean(self.of_firms["profit"] + fixed, spans)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(gain == 0, 0.0, gain / abs(profit))

    @cached_property
    def _rounding(self) -> np.ndarray:
        price, load = self.books.of_market["price"], self.books.of_market["load"]
        turnover = self.books.held.now.hours * np.maximum(abs(price), 1.0) * np.maximum(load, 1.0)
        return ROUNDING * (turnover.mean() if self.coupled else turnover)


def collect(market: Market, outcome: Outcome, observed: ObservedPrice | None = None) -> Equilibrium:
    books, held, times = outcome.books, outcome.books.held, market.timeline.local_times
    seen = {} if observed is None else {"observed": observed.values}
    checks = outcome.checks(market.timeline.calendar.day_numbers)
    periods = pd.DataFrame({"time": times, **books.of_market, **checks, **seen})
    summary = _summary(market, outcome, periods)
    if observed and (errors := observed.errors(books.of_market["price"])):
        summary["observed"] = errors
    on_grid = {}
    if market.network is not None:
        branches = [branch.name for branch in market.network.lines + market.network.links]
        for part, key, members, values in (
            ("buses", "bus", market.network.buses, books.of_buses),
            ("lines", "line", branches, books.of_lines),
        ):
            on_grid[part] = long_table(times, key, members, values)
            summary[part] = _means(members, values, held.now.hours)
    _warn_of_failures(periods, outcome)
    table = long_table(times, "producer", list(summary["producers"]), outcome.of_producers)
    firms = long_table(times, "firm", list(summary["firms"]), outcome.of_firms)
    offered = periods.assign(load=periods["load"] - held.stored.sum(axis=0))
    bids = None if outcome.solution.slopes is None else (0.0, outcome.solution.slopes)
    curves = market_curves(held.now, offered, lines=bids)
    return Equilibrium(summary, table, firms, periods, curves, **on_grid, _market=market)


def _summary(market: Market, outcome: Outcome, periods: pd.DataFrame) -> Summary:
    held, concept, days = outcome.books.held, outcome.concept, market.timeline.calendar.day_numbers
    now, slopes = held.actual, outcome.solution.slopes
    shares = {f"{key}_share": outcome.shares(key, 0 * days) for key in ("gain", "any_bid_gain")}
    firms = _means(list(now.firms), outcome.of_firms | shares, now.hours)
    producers = _means([p.name for p in now.producers], outcome.of_producers, now.hours)
    if slopes is not None:  # an idle plant's line may be upright, and is left out
        for row, line, x in zip(producers.values(), slopes, outcome.books.thermal, strict=True):
            row["slope"] = float(line[x > 1e-6].mean()) if (x > 1e-6).any() else None
    relaxed = [*(held.competitive.relaxed if held.competitive else ()), *concept.relaxed]
    return {
        "concept": concept.name,
        "is_equilibrium": bool(periods["holds"].mean() > 0.5),
        **{key: float(periods[key].mean()) for key in ("price", "load", "unserved")},
        **{key: float(periods[key].mean() / now.hours) for key in ("welfare", "cost_to_buyers")},
        "currency": market.currency,
        "producers": producers,
        "firms": {f: row | {"strategic": f in now.strategic_firms} for f, row in firms.items()},
        "largest_gain": number(periods["gain"].max() / now.hours),
        "deviation": concept.deviation,
        "periods": len(periods),
        "periods_without_equilibrium": int((~periods["holds"]).sum()),
        "days": int(days[-1]) + 1,
        "days_within_one_percent": len(np.unique(days[periods["gain_share"] <= NEARLY])),
        "relaxed": relaxed + [FITTED] * (market.fit is not None),
        "held_fixed": [] if concept.name == "competitive" else list(held.held_fixed),
        "set_aside": [*held.set_aside, *concept.set_aside, *market.timeline.replaced_by_fit],
        "synthetic_wind": market.synthetic_wind,
    }


def _warn_of_failures(periods: pd.DataFrame, outcome: Outcome) -> None:
    now, failed, causes = outcome.books.held.actual, ~periods["holds"], []
    if unsettled := 0 if outcome.solution.unsettled is None else outcome.solution.unsettled.sum():
        causes.append(f"in {unsettled:,} the firms' slopes do not settle")
    if failed.sum() > unsettled:
        time, gain = periods.loc[worst := periods["gain"][failed].idxmax(), ["time", "gain"]]
        firm = list(now.firms)[outcome.of_firms["gain"][:, worst].argmax()]
        amount = f"{gain / now.hours:,.2f} an hour" if np.isfinite(gain) else "any amount"
        causes.append(f"{firm} could gain {amount} at {time:%Y-%m-%d %H:%M}")
    if causes:
        warnings.warn(
            f"no equilibrium was found in {failed.sum():,} of {len(periods):,} periods, which show "
            f"the nearest outcome instead: {', and '.join(causes)}",
            stacklevel=4,
        )


def _means(members: Sequence[str], columns: Columns, hours: float) -> Summary:
    means = {k: x.mean(axis=1) / (hours if k in _MONEY else 1) for k, x in columns.items()}
    return {name: {k: number(x[n]) for k, x in means.items()} for n, name in enumerate(members)}
