"""Market power in an order book."""

import pandas as pd

from ....data.display.number_text import percent
from ....data.display.summary import Summary
from ..by_period import shortened, stepped
from ..charts import MOST_LINES, bars, in_percent, over_time, unless_flat, wide, with_level
from ..folder import SavedResults
from ..parts import Chart, Report, Section, Table
from ..sections import counted, sentences
from ..units import amount, in_currency, unit

RESULT = "OrderBookPower"
FILES = {name: f"{name}.csv" for name in ("periods", "firms")}
_MOST_FIRMS = 10
_HHI = "The HHI is the sum of the squared market shares in per cent: 10,000 for a monopoly."
_RSI = (
    "The residual supply index (RSI) is what rivals offer, over what is bought. "
    "Below 1 the firm is pivotal: demand cannot be met without it."
)


def report(saved: SavedResults) -> Report:
    summary, periods = saved.summary, saved.periods.set_index("period")
    firms = pd.DataFrame(summary["firms"]).T.drop(columns="by_period").astype(float)
    firms = firms.rename_axis("firm")
    largest = saved.firms[saved.firms.firm.isin(firms.index[:MOST_LINES])]
    price, slope = unit(summary, "MWh"), _slope_unit(summary)

    def chart(title: str, key: str, unit: str, caption: str = "") -> Chart | None:
        return over_time(title, wide(largest, "firm", key, "period"), unit, caption)

    band = f"Within {amount(summary['band'], summary, 'MWh')} of the price. Near 0, few step in."
    market = [
        over_time("Price", periods[["price"]], price, "The mean over zones, by volume sold."),
        over_time("Concentration", periods[["hhi"]], "HHI", _HHI),
    ]
    sellers = [
        in_percent(chart("Market shares", "share", "share of sales")),
        chart("Net position", "net_position", "MW", "Sales less purchases."),
        with_level(chart("Residual supply", "rsi", "RSI", "Below 1, the firm is pivotal."), 1),
        chart("Slope of residual demand", "slope", slope, band),
        chart("Rise in price, selling 5% less", "price_rise_5", price),
        chart("Change in revenue, selling 5% less", "revenue_change_5", unit(summary, "period")),
    ]
    top, tables = firms.head(_MOST_FIRMS), [_sizes(firms, summary), _withholding(firms, summary)]
    rises = top[["price_rise_1", "price_rise_5"]].set_axis(["1% less", "5% less"], axis=1)
    means = "Means over the periods" + ", for the largest sellers" * (len(top) < len(firms)) + "."
    figures = {
        in_currency("mean price", summary, "MWh"): summary["price"],
        "mean HHI": None if summary["hhi"] is None else round(summary["hhi"]),
        "lowest RSI": summary["lowest_rsi"],
        "firms": len(firms),
    }
    return Report(
        "Market power in an order book",
        [
            Section("Firms", tables),
            Section("Market", unless_flat(*map(stepped, market))),
            Section("The largest sellers", unless_flat(*map(stepped, sellers))),
        ],
        answer=_answer(firms, periods, summary),
        lead=[bars("Rise in price if a firm sells less", rises, price, means)],
        headline=figures,
        subtitle=f"Means over {counted(len(periods), 'period')}.",
        cautions=[summary["caveat"]],
        printed=[
            Table("Market", pd.DataFrame([figures]), _HHI),
            *(shortened(table, _MOST_FIRMS) for table in tables),
        ],
    )


def _answer(firms: pd.DataFrame, periods: pd.DataFrame, summary: Summary) -> str:
    if not firms["sold"].any():
        return "No firm sells anything."
    pivotal = int(periods["pivotal"].sum())
    needed = f"some firm is pivotal in {pivotal:,} of {counted(len(periods), 'period')}"
    rises = firms["price_rise_5"].fillna(0)
    if rises.max() <= 1e-9:
        raising = "No firm would raise the price by selling 5% less."
    else:
        change = firms.at[rises.idxmax(), "revenue_change_5"]
        revenue = f"{'gain' if change > 0 else 'lose'} {amount(abs(change), summary, 'period')}"
        raising = (
            f"By selling 5% less, {rises.idxmax()} would raise the price most, by "
            f"{amount(rises.max(), summary, 'MWh')}, and {revenue} in revenue."
        )
    name = firms.index[0]
    return sentences(
        f"The largest seller, {name}, has {percent(firms.at[name, 'share'])} of sales, and "
        f"{needed if pivotal else 'no firm is ever pivotal'}.",
        raising,
    )


def _sizes(firms: pd.DataFrame, summary: Summary) -> Table:
    headers = {
        "share": "share of sales",
        "net_position": "net sales (MW)",
        "rsi": "RSI",
        "slope": f"slope of residual demand ({_slope_unit(summary)})",
    }
    rows = firms[list(headers)].rename(columns=headers)
    return Table("Size", rows, _RSI, shares=[headers["share"]])


def _withholding(firms: pd.DataFrame, summary: Summary) -> Table:
    headers = {
        f"{key}_{cut}": in_currency(f"{cut}% less: {text}", summary, per)
        for cut in (1, 5)
        for key, text, per in (("price_rise", "price", "MWh"), ("revenue_change", "revenue", ""))
    }
    rows = firms[list(headers)].rename(columns=headers).round(6)
    return Table("Selling less", rows, "The mean change in a period.", changes=list(rows))


def _slope_unit(summary: Summary) -> str:
    return f"MW per {unit(summary, 'MWh') if summary.get('currency') else 'unit of price'}"
