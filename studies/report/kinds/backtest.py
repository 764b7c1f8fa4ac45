"""A producer's strategies, on forecasts and with perfect foresight."""

import pandas as pd

from ...folder import SavedResults
from ..charts import bars, over_time, wide
from ..parts import Report, Section, Table
from ..sections import PRICE, members

RESULT = "Backtest"
FILES = {"table": "results.csv"}


def report(saved: SavedResults) -> Report:
    summary, table = saved.summary, saved.table
    blind, seeing = (table[table["knowledge"] == kind] for kind in ("forecast", "foresight"))
    means = members("Means", "strategy", summary["strategies"])
    profit, foreseen = (wide(rows, "strategy", "profit").cumsum() for rows in (blind, seeing))
    unit = "MW" if summary["competition"] == "cournot" else "slope (price per MWh, per MW)"
    earned = [
        means,
        bars("Daily profit", means.rows.iloc[:, :2], "money"),
        over_time("Profit so far", profit, "money"),
        over_time("Value of foresight so far", foreseen - profit, "money"),
    ]
    on_forecasts = [
        over_time("Bids", wide(blind, "strategy", "bid"), unit),
        over_time("Price", wide(blind, "strategy", "price"), PRICE),
        Table("Forecasts", pd.DataFrame(summary["forecasts"].items(), columns=["of", "from"])),
    ]
    return Report(
        "Backtest of {producer}".format(**summary),
        [Section("Profit", earned), Section("Bidding on forecasts", on_forecasts)],
        headline={
            "most profitable": means.rows.iloc[:, 0].idxmax(),
            "days after the warm-up": summary["days"],
        },
        subtitle="{start} to {end} ({timezone}). Warm-up days are left out.".format(**summary),
        cautions=["The rivals and the prices are simulated: they answer each strategy's bids."],
    )
