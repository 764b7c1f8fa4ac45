"""What the reports of a run and of an equilibrium share: prices, and who produced what."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...data.display.summary import Summary
from ...data.markets.observed_price import WAS_INPUT
from .charts import MOST_LINES, bars, is_flat, over_time, stacked, wide
from .folder import SavedResults
from .grid import line_table, of_run, price_table
from .parts import Chart, Section, Table
from .sections import against, by_member, counted, duration_curves, figures
from .units import amount, in_currency

if TYPE_CHECKING:
    from ...data.markets.market import Market
    from ..analyses.power.outcomes import Result

BACKGROUND = {name: f"{name}.csv" for name in ("competitive", "fuels", "owners")}


def contents(
    result: "Result", files: Mapping[str, str], market: "Market | None"
) -> tuple[Summary, dict[str, pd.DataFrame]]:
    from .background import background

    tables = {name: getattr(result, name) for name in files if name not in BACKGROUND}
    tables = {name: table for name, table in tables.items() if table is not None}
    return result.summary, tables | (background(result, market) if market else {})


def prices_of(saved: SavedResults, name: str) -> pd.DataFrame:
    """The result's own price under this name, and the competitive and observed ones if known."""
    periods = saved.periods.set_index("time")
    prices = {name: periods["price"]}
    if "competitive" in saved.tables:
        prices.setdefault("competitive", saved.competitive.set_index("time")["price"])
    if "observed" in saved.summary:
        prices["observed"] = periods["observed"]
    return pd.DataFrame(prices)


def price_in_words(prices: pd.DataFrame, summary: Summary) -> str:
    means = prices.mean()
    text = f"The mean price is {amount(means.iloc[0], summary, 'MWh')}"
    if "competitive" in prices.columns[1:]:
        text += f", {against(means.iloc[0], means['competitive'], 'the competitive price')}"
    if errors := summary.get("observed"):
        text += (
            f". The observed price averages {errors['mean']:,.2f}, and the mean absolute error "
            f"against it is {errors['mae']:,.2f}"
        )
    return f"{text}."


def load_in_words(saved: SavedResults) -> str:
    """Only if something is amiss."""
    if saved.periods["load"].abs().max() < 0.005:
        return "Nothing is sold."
    unserved = saved.summary.get("unserved") or saved.summary.get("mean_unserved")
    if not unserved or unserved < 0.005:
        return ""
    return f"On average, {unserved:,.2f} MW of load goes unserved."


def was_input(summary: Summary) -> list[str]:
    return [WAS_INPUT] if (summary.get("observed") or {}).get("price_was_input") else []


def price_chart(title: str, prices: pd.DataFrame, summary: Summary, caption: str) -> Chart | None:
    """Lines, or where no price ever changes, a bar for each."""
    unit = in_currency("price", summary, "MWh")
    if is_flat(prices):
        return bars(title, prices.mean().to_frame("price"), unit, caption)
    return over_time(title, prices, unit, caption)


def lead(saved: SavedResults, prices: pd.DataFrame) -> Chart | None:
    caption = "What buyers pay, averaged over the buses. " * ("buses" in saved.tables)
    if "competitive" in prices:
        caption += "The competitive price is the one at which every firm offers at cost."
    title = "Prices compared" if prices.shape[1] > 1 else "Market price"
    return price_chart(title, prices, saved.summary, caption.strip())


def errors(summary: Summary) -> Table | None:
    if not (row := summary.get("observed")):
        return None
    keys = "mae", "rmse", "bias", "correlation"
    caption = f"In {counted(row['periods'], 'period')}. The bias is the model less the observation."
    return figures("Against the observed price", None, {"": row}, keys, summary, caption)


def price_section(saved: SavedResults, prices: pd.DataFrame) -> Section:
    return Section("Prices", [duration_curves(prices, saved.summary), errors(saved.summary)])


def output_charts(
    saved: SavedResults, by_firm: pd.DataFrame, rest: pd.Series | None = None
) -> list[Chart | None]:
    """`by_firm` has a column of MW for each firm, and `rest` is what it leaves out."""
    firms = saved.summary.get("firms", {})
    at_cost = [name for name in by_firm if not firms.get(name, {}).get("strategic", True)]
    if 1 < len(at_cost) < by_firm.shape[1]:
        by_firm, rest = by_firm.drop(columns=at_cost), by_firm[at_cost].sum(axis=1)
    charts = [_stack("Output by firm", by_firm, rest)]
    if "fuels" in saved.tables:
        charts.append(_stack("Output by fuel", wide(saved.fuels, "fuel", "output")))
    return charts


def by_owner(saved: SavedResults) -> pd.DataFrame:
    """From the producers' output. Where their owners were not stored, each is its own firm."""
    output = wide(saved.table, "producer", "output")
    if "owners" not in saved.tables:
        return output
    return output.T.groupby(saved.owners.set_index("producer")["firm"], sort=False).sum().T


def with_owners(saved: SavedResults, producers: Summary) -> Summary:
    if "owners" not in saved.tables:
        return producers
    owners = saved.owners.replace({"fuel": {"": None}}).set_index("producer").to_dict("index")
    return {name: owners.get(name, {}) | row for name, row in producers.items()}


def _stack(title: str, output: pd.DataFrame, rest: pd.Series | None = None) -> Chart | None:
    """The largest by name, with the steadiest at the bottom."""
    sizes = output.abs().mean()
    sizes = sizes[sizes > 1e-6]
    named = sizes.nlargest(MOST_LINES - (len(sizes) > MOST_LINES or rest is not None)).index
    swings = output[named].std().fillna(0) / sizes[named]
    table = output[swings.sort_values(kind="stable").index]
    others = output.drop(columns=named).sum(axis=1) + (0.0 if rest is None else rest)
    if has_rest := others.abs().max() > 1e-3:
        table = pd.concat([table, others.rename("all others")], axis=1)
    if is_flat(table):
        return bars(title, table.mean().rename_axis(None).to_frame("output"), "MW")
    charging = "Stores are below zero while they charge." * bool(np.any(table < -1e-6))
    return stacked(title, table, "MW", charging, last_is_rest=has_rest)


def single_series(saved: SavedResults) -> Iterator[Chart | None]:
    """For `plot` alone, as are those of `by_producer`."""
    periods, summary = saved.periods.set_index("time"), saved.summary
    yield over_time("Price", periods[["price"]], in_currency("price", summary, "MWh"))
    yield over_time("Load", periods[["load"]], "MW")
    yield over_time("Welfare", periods[["welfare"]], in_currency("welfare", summary, "period"))


def by_producer(saved: SavedResults) -> Iterator[Chart | None]:
    profit = in_currency("profit", saved.summary, "period")
    yield from by_member("Output", wide(saved.table, "producer", "output"), "MW", "Wind included.")
    yield from by_member("Profit", wide(saved.table, "producer", "profit"), profit)


def grid_tables(saved: SavedResults) -> list[Table]:
    """For the terminal, which leaves out the lines that are never congested."""
    if "buses" not in saved.tables:
        return []
    cleared = of_run(saved)
    return [price_table(cleared), line_table(cleared, congested_only=True)]
