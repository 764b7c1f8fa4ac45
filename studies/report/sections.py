"""Sections and tables that the reports of several kinds of result share."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...data.display.number_text import percent
from ...data.display.summary import Summary
from .charts import MOST_LINES, heatmap, is_flat, lines, over_time
from .parts import Chart, Section, Table
from .units import in_currency

if TYPE_CHECKING:
    from ...solvers import Status

SLOPE = "slope (price per MWh, per MW)"
STEEPER = "A bid is a line of price against output. A steeper one offers less."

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
    "gain_share": "as a share of profit",
    "any_bid_gain_share": "with any bid",
    "daily_profit_with_foresight": "with foresight",
    "mae": "mean absolute error",
    "rmse": "RMSE",
    "pivotal": "pivotal firms",
    "daily_imbalance": "daily imbalance (MWh)",
}
_HOURLY = ["profit", "merging_profit", "rivals_profit", "gain", "welfare", "deadweight_loss"]
_HOURLY += ["cost_to_buyers", "extra_cost_to_buyers"]
_IN_MW = ("output", "load", "shed", "flow", "thermal", "wind", "curtailed", "unserved")


def by_member(title: str, table: pd.DataFrame, unit: str, caption: str = "") -> list[Chart | None]:
    """A column for each producer, bus or line. Too many for lines also get a heat map."""
    table = table.rename_axis(columns=table.columns.name or "")
    charts = [over_time(title, table, unit, caption)]
    if len(table) > 1 and table.shape[1] > MOST_LINES:
        charts.append(heatmap(f"{title}, one by one", table, unit))
    return charts


def figures(
    title: str,
    member: str | None,
    rows: Mapping[str, Summary],
    keys: Sequence[str],
    summary: Summary,
    caption: str = "",
) -> Table:
    """A row for each member, and a column with its unit for each of the keys that any has."""
    cells = [[_rounded(key, row.get(key)) for key in keys] for row in rows.values()]
    headers = [header(key, summary) for key in keys]
    table = pd.DataFrame(cells, pd.Index(list(rows), name=member), headers)
    shares = [header(key, summary) for key in keys if _is_share(key)]
    changes = [header("bias", summary)]
    return Table(title, table.dropna(axis=1, how="all"), caption, shares, changes)


def headline(table: Table) -> dict[str, object]:
    """From a table of one row."""
    return {column.header: text for column in table.columns() for text in column.texts}


def header(key: str, summary: Summary) -> str:
    """For a key of a summary, whose sums are per hour unless they are daily."""
    if key == "slope":
        return slope(summary)
    if key.endswith("price") or key in ("mae", "rmse", "bias"):
        return in_currency(label(key), summary, "MWh")
    if key in _HOURLY:
        return in_currency(label(key), summary, "hour")
    if key.startswith("daily_") and key != "daily_imbalance":
        return in_currency(label(key), summary)
    return in_currency(label(key), summary, "day") if key == "value_of_foresight" else label(key)


def _is_share(key: str) -> bool:
    return "share" in key or key in ("lerner", "markup")


def _rounded(key: str, value: object) -> object:
    """Without a solver's rounding error, which a table would show as a small number."""
    if not isinstance(value, float) or not np.isfinite(value):
        return value
    if key == "hhi":
        return round(value)
    if abs(value) >= 1 and not _is_share(key):  # rounding twice could move the last digit
        return value
    return round(value, 9 if key == "slope" else 5 if _is_share(key) else 3)


def slope(summary: Summary) -> str:
    return f"slope ({summary['currency']}/MWh per MW)" if summary.get("currency") else SLOPE


def bid_unit(summary: Summary) -> str:
    return "MW" if summary["competition"] == "cournot" else slope(summary)


def days_played(summary: Summary) -> str:
    return "{start} to {end} ({timezone}). ".format(**summary) + (
        f"The means cover {counted(summary['days'], 'day')}, and leave out the warm-up: "
        "the days of the first bids."
    )


def warm_up(times: pd.Series, summary: Summary) -> list[date]:
    """The days that were played, but have no row."""
    played = pd.date_range(summary["start"], summary["end"])
    return list(played.difference(times.dt.tz_localize(None).dt.normalize().unique()).date)


def means_over(periods: int) -> str:
    return f"Means over {counted(periods, 'period')}."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Iterable[object], most: int | None = None) -> str:
    """Such as "A, B and C" or, with `most`, "A, B and 7 more"."""
    texts = list(map(str, names))
    if most and len(texts) > most:
        texts = [*texts[:most], f"{len(texts) - most:,} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def sentences(*texts: str) -> str:
    return " ".join(filter(None, texts))


def span(values: pd.Series) -> str:
    """Such as "10.0 to 35.5"."""
    return " to ".join(dict.fromkeys(f"{each:,.1f}" for each in (values.min(), values.max())))


def against(price: float, base: float, name: str) -> str:
    """Such as "3.00 (10.0%) above the competitive price of 30.00"."""
    if abs(gap := round(price, 2) - round(base, 2)) < 0.005:  # so that the sentence adds up
        return f"the same as {name}"
    share = f" ({percent(abs(gap) / base)})" if base > 0.005 else ""
    return f"{abs(gap):,.2f}{share} {'above' if gap > 0 else 'below'} {name} of {base:,.2f}"


def forecasts(summary: Summary) -> str:
    return sentences(
        *(f"Forecast of {of}: {source}." for of, source in summary["forecasts"].items())
    )


def label(key: str) -> str:
    if key in _PHRASES:
        return _PHRASES[key]
    words = [_WORDS.get(word, word) for word in key.replace("_", " ").split()]
    return " ".join(words) + " (MW)" * (words[-1] in _IN_MW)


def duration_curves(prices: pd.DataFrame, summary: Summary) -> Chart | None:
    """In the periods that all columns have. None if no price changes."""
    if is_flat(known := prices.dropna()):
        return None
    share = pd.Index(100 * (np.arange(len(known)) + 0.5) / len(known), name="share of periods")
    table = pd.DataFrame(np.sort(known.to_numpy(), axis=0)[::-1], share, prices.columns)
    caption = "Each price, sorted from its highest period to its lowest."
    if chart := lines("Price-duration curves", table, header("price", summary), caption):
        chart.layout["xaxis"] |= {"ticksuffix": "%", "hoverformat": ".1f", "range": [0, 100]}
    return chart


def solves_of(*statuses: "Status") -> pd.DataFrame:
    return pd.DataFrame(map(asdict, statuses)).astype({"dual_residual": float})


def solver(solves: pd.DataFrame, *more: Table | str | None) -> Section:
    """From rows with the fields of a `Status`."""
    if solves.empty:
        return Section("Solver status", [])
    keys = [key for key in ("producer", "solver", "optimum") if key in solves]
    numbers = solves.astype({"dual_residual": float, "seconds": float})
    columns = {
        "solves": ("seconds", "size"),
        "seconds in all": ("seconds", "sum"),
        "most iterations": ("iterations", "max"),
        "largest primal residual": ("primal_residual", "max"),
        "largest dual residual": ("dual_residual", "max"),
    }
    if "gap" in solves:
        columns["largest gap"] = ("gap", "max")
    table = numbers.groupby(keys, sort=False).agg(**columns).dropna(axis=1, how="all")
    return Section("Solver status", [Table("Solves", table, "Every one succeeded."), *more])
