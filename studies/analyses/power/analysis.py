"""The indices of one outcome, and its loss against the competitive one."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd

from ....clearing.fleet.held_market import held_market
from ....clearing.merit_order import clear_merit_order
from ....data.display.brief import Brief, Briefed, by_name, picked
from ....data.display.long_table import long_table
from ....data.display.summary import Summary, number
from ....data.errors import located, require_type
from ....data.grid import Network
from ....data.markets.market import Market
from ....data.periods.firms import by_firm
from ....formulations.problems.equilibrium import competitive_outcome
from .grid import PIVOTAL, Delivery, relief
from .indices import concentration, lerner, ratio, shares, without_each
from .outcomes import Outcome, Result, of_result, of_table, read_observed, wide

# Of an equilibrium or a run, and so of its indices.
_CAVEATS = (
    "is_equilibrium",
    "periods_without_equilibrium",
    "relaxed",
    "held_fixed",
    "set_aside",
    "observed",
)
_MONEY = ["deadweight_loss", "cost_to_buyers", "extra_cost_to_buyers"]


@dataclass(frozen=True, eq=False, repr=False)
class MarketPower(Briefed):
    """The indices of market power in one outcome, as `market_power` gives them.

    An index that is not defined, such as a Lerner index at a price of zero or less, is NaN. In
    `summary`, one that is infinite or never defined is None.
    """

    summary: Summary
    """What `gridbid power --json` prints: means over the periods, with money per hour. For an
    equilibrium it repeats `is_equilibrium`, what was relaxed, and any errors against an observed
    price."""
    periods: pd.DataFrame
    """A row for each period: HHI, Lerner index, the lowest RSI, markup, and what it all costs."""
    firms: pd.DataFrame
    """A row for each period and firm: its share, Lerner index, RSI, and whether it is pivotal."""
    buses: pd.DataFrame | None = None
    """On a network, a row for each period and bus: its price, competitive price and markup, and the
    firms that are `pivotal` there. Without such a firm, the bus's load falls short even when as
    much as possible is served."""
    lines: pd.DataFrame | None = None
    """On a network, a row for each period and congested line or link: the `hhi`, `rsi` and
    `pivotal` firms of the output that relieves it. A MW relieves a line by its shift factor towards
    the loads, which are taken in proportion to their size. A link is relieved by the zone that it
    feeds."""

    def _brief(self) -> Brief:
        keys = "price", "competitive_price", "hhi", "pivotal_share", "extra_cost_to_buyers"
        firms = by_name("firm", self.summary["firms"], "share", "lerner", "rsi", "pivotal_share")
        figures = picked(self.summary, *keys, "is_equilibrium")
        return Brief("Market power, per hour", figures, firms.sort_values("share", ascending=False))


def market_power(
    market: Market,
    outcome: Result | pd.DataFrame | str | PathLike[str],
) -> MarketPower:
    """Measure market power in an equilibrium, in a run's results, or in what was observed.

    An observed table or file has a row for each period and producer, with the columns `time`,
    `producer`, `output` (MW, wind included) and `price`, as a run's `results.csv` does. It may
    cover any of the market's periods. The market must then have no network.

    Marginal cost is that of a firm's most profitable unsold MW. On a fleet it includes what starts
    and minimum loads add to the competitive price. Stores keep their competitive schedule, and
    count in no firm's share.

    The competitive outcome foresees wind, so a run's deadweight loss includes the cost of its
    forecast errors. With ramps or energy budgets, the loss in a single period can be negative. If
    an equilibrium sets those aside, so does the competitive outcome. Supply functions have no
    equilibrium concept on a network, so there `gridbid power` measures the run.
    """
    require_type(market, Market, "market")
    seen = _as_outcome(market, outcome)
    caveats = {key: seen.summary[key] for key in _CAVEATS if key in seen.summary}
    study = _Study(market, seen, caveats.get("set_aside", ()))
    periods = study.by_period()
    firms = long_table(study.times, "firm", study.names, study.by_firm)
    means = periods.drop(columns="time").mean()
    means[_MONEY] /= study.now.hours
    summary = {
        **_plain(means.rename({"pivotal": "pivotal_share"})),
        "lowest_rsi": number(periods["rsi"].min()),
        "currency": market.currency,
        "firms": _by("firm", firms.rename(columns={"pivotal": "pivotal_share"})),
        "periods": len(periods),
        **caveats,
        "synthetic_wind": market.synthetic_wind,
    }
    for name, strategic in zip(study.names, study.strategic.tolist(), strict=True):
        summary["firms"][name]["strategic"] = strategic
    if market.network is None:
        return MarketPower(summary, periods, firms)
    buses, lines = study.by_bus(), study.by_line(market.network)
    summary |= {"buses": _by("bus", buses), "lines": _by("line", lines)}
    for name, count in lines["line"].value_counts().items():
        summary["lines"][name]["congested_share"] = count / len(periods)
    return MarketPower(summary, periods, firms, buses, lines)


class _Study:
    def __init__(self, market: Market, seen: Outcome, set_aside: Sequence[str]) -> None:
        self.seen, self.competitive = seen, _competitive(market, set_aside, seen.periods)
        self.times = market.timeline.local_times[seen.periods]
        held = held_market(market.timeline)
        if len(seen.periods) < len(held.now.slope):
            held = held.take(seen.periods)
        self.now = now = held.actual
        self.names = [firm for firm, units in now.firms.items() if units]
        self.strategic = np.isin(self.names, now.strategic_firms)
        self.owns = by_firm(now, np.eye(len(now.producers)), self.names)
        self.capacity = held.now.column("capacity") + np.maximum(now.wind, seen.wind)
        self.committed = now.contract.clip(0.0, self.capacity)
        rsi, owns = np.full((len(self.names), len(seen.periods)), np.nan), self.owns[self.strategic]
        if (network := market.network) is None:
            left = without_each(owns, self.capacity, self.committed) + held.stored.sum(axis=0)
            rsi[self.strategic] = ratio(left, held.load(seen.output.sum(axis=0)))
        else:
            self.grid = Delivery(network, network.locate(now.producers), wide(seen.buses, "load"))
            for n in np.flatnonzero(self.strategic):
                rsi[n] = self.grid.multiple(self._left(self.owns[n]))
        self.by_firm = {
            "share": shares(by_firm(now, seen.output, self.names)),
            "lerner": lerner(held.now, seen),
            "rsi": rsi,
            "pivotal": rsi < PIVOTAL,
        }

    def by_period(self) -> pd.DataFrame:
        seen, of_firms = self.seen, self.by_firm
        best = self.competitive
        weighted = np.where(of_firms["share"] == 0, 0.0, of_firms["share"] * of_firms["lerner"])
        return pd.DataFrame(
            {
                "time": self.times,
                **_markup(seen.price, best["price"]),
                "hhi": concentration(of_firms["share"], self.strategic),
                "lerner": weighted.sum(axis=0),
                "rsi": np.fmin.reduce(of_firms["rsi"]),
                "pivotal": of_firms["pivotal"].any(axis=0),
                "deadweight_loss": best["welfare"] - seen.welfare,
                "cost_to_buyers": self.now.hours * seen.price * seen.load,
                "extra_cost_to_buyers": self.now.hours * (seen.price - best["price"]) * seen.load,
            }
        )

    def by_bus(self) -> pd.DataFrame:
        grid = self.grid
        short = np.zeros((len(self.names), *grid.load.shape), bool)
        for n in np.flatnonzero(self.by_firm["pivotal"].any(axis=1)):
            short[n] = grid.shortage(self._left(self.owns[n])) & self.by_firm["pivotal"][n]
        columns = _markup(wide(self.seen.buses, "price"), self.competitive["bus_price"])
        table = long_table(self.times, "bus", grid.network.buses, columns)
        return table.assign(pivotal=self._named(short.swapaxes(1, 2).reshape(len(short), -1)))

    def by_line(self, network: Network) -> pd.DataFrame:
        branches, tables = network.lines + network.links, []
        shadow_prices = wide(self.seen.lines, "shadow_price") if branches else np.zeros((0, 1))
        owns, output = self.owns, self.seen.output
        for n in np.flatnonzero(shadow_prices.any(axis=1)).tolist():
            eases = relief(network, self.grid.buses, self.grid.load, n, np.sign(shadow_prices[n]))
            offered = eases * np.where(eases > 0, self.capacity, 0.0)
            left = without_each(owns, offered, eases * self.committed)
            rsi = np.where(
                self.strategic[:, None], ratio(left, (eases * output).sum(axis=0)), np.nan
            )
            columns = {
                "time": self.times,
                "line": branches[n].name,
                "hhi": concentration(owns @ (eases * output), self.strategic),
                "rsi": np.fmin.reduce(rsi),
                "pivotal": self._named(rsi < PIVOTAL),
            }
            tables.append(pd.DataFrame(columns)[shadow_prices[n] != 0])
        if not tables:
            return pd.DataFrame(columns=["time", "line", "hhi", "rsi", "pivotal"])
        return pd.concat(tables).sort_values("time", kind="stable", ignore_index=True)

    def _left(self, own: np.ndarray) -> np.ndarray:
        return np.where(own[:, None], self.committed, self.capacity)

    def _named(self, chosen: np.ndarray) -> list[tuple[str, ...]]:
        """For each column, the firms whose rows are true."""
        return [tuple(self.names[n] for n in np.flatnonzero(column)) for column in chosen.T]


def _as_outcome(market: Market, outcome: Result | pd.DataFrame | str | PathLike[str]) -> Outcome:
    if isinstance(outcome, pd.DataFrame):
        return of_table(market, outcome)
    if not isinstance(outcome, str | PathLike):
        return of_result(market, outcome)
    table = read_observed(market, outcome)
    with located(outcome):
        return of_table(market, table)


def competitive_price(market: Market, set_aside: Sequence[str]) -> np.ndarray:
    """In each period. Only a network, ramps or energy budgets need a program of their own."""
    market = _without(market, set_aside)
    held = held_market(market.timeline)
    if held.competitive:
        return held.competitive.price
    if market.network is None and not any(each.couples_periods for each in held.now.producers):
        return clear_merit_order(held.now).price
    return competitive_outcome(market).of_market["price"]


def _without(market: Market, set_aside: Sequence[str]) -> Market:
    """An outcome that ignores ramps and budgets is held against one that does too."""
    if any(field.endswith((".ramp", ".energy_budget")) for field in set_aside):
        return market.replace(producers=[producer.uncoupled() for producer in market.producers])
    return market


def _competitive(
    market: Market, set_aside: Sequence[str], periods: np.ndarray
) -> dict[str, np.ndarray]:
    best = competitive_outcome(_without(market, set_aside))
    columns = best.of_market | ({"bus_price": best.grid.bus_price} if best.grid else {})
    return {name: values[..., periods] for name, values in columns.items()}


def _markup(price: np.ndarray, competitive: np.ndarray) -> dict[str, np.ndarray]:
    markup = ratio(price - competitive, price)
    return {"price": price, "competitive_price": competitive, "markup": markup}


def _by(key: str, table: pd.DataFrame) -> dict[str, Summary]:
    """Each member's means and, where the table names them, all who are ever pivotal."""
    summary = {}
    for name, rows in table.groupby(key, sort=False):
        summary[name] = _plain(rows.select_dtypes(["number", "bool"]).mean())
        if "pivotal" in rows:
            summary[name]["pivotal"] = list(rows["pivotal"].explode().dropna().unique())
    return summary


def _plain(values: pd.Series) -> Summary:
    return {str(name): number(value) for name, value in values.items()}
