"""Sections and tables that the reports of several kinds of result share."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...data.observed_price import in_words
from ...data.summary import Summary
from .charts import MOST_LINES, heatmap, lines, over_time
from .equilibria import verdict
from .folder import SavedResults
from .parts import Chart, Section, Table

if TYPE_CHECKING:
    from ...solvers import Status

PRICE, MONEY, SLOPE = "price per MWh", "money per period", "slope (price per MWh, per MW)"

_WORDS = {
    "cournot": "Cournot",
    "stackelberg": "Stackelberg",
    "hhi": "HHI",
    "rsi": "RSI",
    "lerner": "Lerner index",
}
_PHRASES = {
    "pivotal_share": "share of periods pivotal",
    "congested_share": "share of periods congested",
    "merging_profit": "merging firms' profit",
    "rivals_profit": "rivals' profit",
    "gain_share": "gain (share of profit)",
    "any_bid_gain": "gain with any bid",
    "any_bid_gain_share": "gain with any bid (share of profit)",
}
_IN_MW = ("output", "load", "shed", "flow", "thermal", "wind", "curtailed", "unserved")


def by_member(title: str, table: pd.DataFrame, unit: str, caption: str = "") -> list[Chart | None]:
    """A column for each producer, bus or line. Too many for lines also get a heat map."""
    table = table.rename_axis(columns=table.columns.name or "")
    charts = [over_time(title, table, unit, caption)]
    if len(table) > 1 and table.shape[1] > MOST_LINES:
        charts.append(heatmap(f"{title}, one by one", table, unit))
    return charts


def members(title: str, member: str, means: Summary, caption: str = "") -> Table:
    """From the part of a summary that has a dictionary for each producer, bus or line."""
    rows = pd.DataFrame(list(means.values()), pd.Index(list(means), name=member))
    rows = rows.dropna(axis=1, how="all").round(7)  # no solver's rounding
    return Table(title, rows.rename(columns=label), caption)


def price_unit(summary: Summary) -> str:
    return f"{currency}/MWh" if (currency := summary.get("currency")) else PRICE


def money_unit(summary: Summary) -> str:
    return f"{currency} per period" if (currency := summary.get("currency")) else MONEY


def bid_unit(summary: Summary) -> str:
    return "MW" if summary["competition"] == "cournot" else SLOPE


def days_played(summary: Summary) -> str:
    return "{start} to {end} ({timezone}). Warm-up days are left out.".format(**summary)


def equilibrium_cautions(summary: Summary) -> list[str]:
    """Of an equilibrium, or of a result that may rest on one."""
    cautions = [text] if (text := verdict(summary)) else []
    if ignored := summary.get("set_aside"):
        cautions.append(f"This concept sets aside: {', '.join(ignored)}.")
    return cautions


def forecasts(summary: Summary) -> Table:
    return Table("Forecasts", pd.DataFrame(summary["forecasts"].items(), columns=["of", "from"]))


def label(key: str) -> str:
    if key in _PHRASES:
        return _PHRASES[key]
    words = [_WORDS.get(word, word) for word in key.replace("_", " ").split()]
    return " ".join(words) + " (MW)" * (words[-1] in _IN_MW)


def market(saved: SavedResults) -> Section:
    """Of a run or an equilibrium, as are the next two."""
    periods = saved.periods.set_index("time")
    paid = "What buyers pay on average." if "buses" in saved.tables else ""
    return Section(
        "Market",
        [
            over_time("Price", periods[["price"]], price_unit(saved.summary), paid),
            over_time("Load", periods[["load"]], "MW"),
            over_time("Welfare", periods[["welfare"]], money_unit(saved.summary)),
        ],
    )


def observed(saved: SavedResults) -> Section:
    """From the summary's `observed`, and the columns `price` and `observed` of `periods`."""
    if not (errors := saved.summary.get("observed")):
        return Section("Observed price", [])
    prices = saved.periods.set_index("time")[["price", "observed"]]
    prices = prices.rename(columns={"price": "simulated"})
    unit = price_unit(saved.summary)
    charts = over_time("Simulated and observed price", prices, unit), duration_curves(prices, unit)
    return Section("Observed price", [in_words(errors), *charts])


def duration_curves(prices: pd.DataFrame, unit: str = PRICE) -> Chart | None:
    """Each column's prices from the highest to the lowest, in the periods that all columns have."""
    ranked = np.sort(prices.dropna().to_numpy(), axis=0)[::-1]
    share = pd.Index(100 * (np.arange(len(ranked)) + 0.5) / max(len(ranked), 1))
    table = pd.DataFrame(ranked, share.rename("% of periods with a higher price"), prices.columns)
    return lines("Price-duration curves", table, unit)


def solves_of(*statuses: "Status") -> pd.DataFrame:
    return pd.DataFrame(map(asdict, statuses)).astype({"dual_residual": float})


def solver(solves: pd.DataFrame, *more: Table | str | None) -> Section:
    """From rows with the fields of a `Status`."""
    if solves.empty:
        return Section("Solver status", ["No producer planned, so there was no plan to solve."])
    keys = [key for key in ("producer", "solver", "optimum") if key in solves]
    numbers = solves.astype({"dual_residual": float, "seconds": float})
    figures = {
        "solves": ("seconds", "size"),
        "seconds in all": ("seconds", "sum"),
        "most iterations": ("iterations", "max"),
        "largest primal residual": ("primal_residual", "max"),
        "largest dual residual": ("dual_residual", "max"),
    }
    if "gap" in solves:
        figures["largest gap"] = ("gap", "max")
    table = numbers.groupby(keys, sort=False).agg(**figures).dropna(axis=1, how="all")
    return Section("Solver status", [Table("Solves", table, "Every one succeeded."), *more])
