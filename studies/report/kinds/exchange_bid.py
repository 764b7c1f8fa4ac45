"""A firm's curves for tomorrow at an exchange."""

import pandas as pd

from ....data.display.summary import Summary
from .. import exchange
from ..bid_curves import clock, curves_table, day_of_curves
from ..charts import over_time, unless_flat, wide
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..sections import counted, forecasts, header, sentences
from ..units import amount, in_currency

RESULT = "ExchangeBid"
FILES = {"table": "bids.csv"} | {name: f"{name}.csv" for name in ("curves", "orders", "scenarios")}


def report(saved: SavedResults) -> Report:
    summary, table = saved.summary, saved.table.set_index("time")
    prices, sold = (wide(saved.scenarios, "scenario", value) for value in ("price", "sold"))
    orders = [curves_table(summary["curves"], table.index, steps=True), _block_orders(summary)]
    headers = {
        "price": header("price", summary),
        "sold": "sold (MW)",
        "profit": in_currency("profit", summary),
    }
    means = table[list(headers)].round(3).rename(columns=headers).set_axis(clock(table.index))
    expected = Table("Expected profit and sales, by period", means, "Means over the scenarios.")
    charts = [
        over_time("Price in the scenarios", prices, headers["price"]),
        over_time("Sales in the scenarios", sold, "MW"),
        over_time("Expected profit", table[["profit"]], in_currency("profit", summary, "period")),
    ]
    basis = [_optimum(summary), forecasts(summary)]
    return Report(
        "Bid of {producer} for {date}".format(**summary),
        [
            Section("Bid", orders),
            Section("What to expect", [*unless_flat(*charts), expected]),
            Section("Basis", basis),
        ],
        answer=_answer(table, summary),
        lead=[day_of_curves(summary["curves"], table.index, prices, summary)],
        subtitle=f"Over {counted(summary['scenarios'], 'scenario')} of the price. "
        f"Times are in {summary['timezone']}.",
        cautions=exchange.cautions(summary),
        printed=[*orders, expected, *basis],
    )


def _answer(table: pd.DataFrame, summary: Summary) -> str:
    profit, blocks = summary["expected_profit"], len(summary["blocks"])
    bid = "these curves" + f" and {counted(blocks, 'block order')}" * bool(blocks)
    outcome = f"{'earn' if profit >= 0 else 'lose'} {amount(abs(profit), summary)}"
    if table["sold"].abs().max() < 0.05:
        outcome = "trade nothing" + f", and to {outcome}" * (abs(profit) >= 0.005)
    price = amount(summary["expected_price"], summary, "MWh")
    worst = f"In the worst scenario, the profit is {amount(summary['worst_profit'], summary)}."
    return sentences(
        f"With {bid}, {summary['producer']} can expect to {outcome}, at a mean price of {price}.",
        worst * (summary["scenarios"] > 1 and profit - summary["worst_profit"] >= 0.005),
        exchange.time_limit(summary),
    )


def _optimum(summary: Summary) -> str:
    if summary["optimum"] == "global":
        return "No other bid is better over these scenarios."
    gap = amount(round(summary["gap"], 2), summary)
    return sentences(
        "The best bid is found approximately.",
        "Your effect on the price is simplified." * summary["price_maker"],
        f"Over the day and its look-ahead, another bid could add at most {gap} in this model.",
    )


def _block_orders(summary: Summary) -> Table:
    rows = [
        (each["unit"], each["first"][11:16], each["last"][11:16], each["quantity"], each["price"])
        for each in summary["blocks"]
    ]
    headers = ["unit", "first period", "last period", "MW", header("price", summary)]
    meaning = "Each is accepted in all its periods or in none, on top of the curves."
    return Table("Block orders", pd.DataFrame(rows, columns=headers), meaning)
