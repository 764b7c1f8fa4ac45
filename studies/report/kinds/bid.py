"""A producer's bid for the day after the data ends."""

import pandas as pd

from ..charts import over_time
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..runs import caveats
from ..sections import bid_unit, forecasts, label, money_unit, price_unit

RESULT = "NextBid"
FILES = {"table": "bids.csv"} | {
    name: f"{name}.csv" for name in ("orders", "market_orders", "rivals")
}


def report(saved: SavedResults) -> Report:
    summary, table = saved.summary, saved.table.set_index("time")
    bid = over_time("Bid", table[["bid"]], bid_unit(summary))
    bids = {name: unit["bids"] for name, unit in summary.get("units", {}).items()}
    units = pd.DataFrame(bids, table.index) if len(bids) > 1 else pd.DataFrame()
    meaning = "All but the bid is expected. The intercept and slope are those of demand."
    expected = [
        over_time("Expected price", table[["price"]], price_unit(summary)),
        over_time("Expected output", table[["output", "wind"]], "MW", "Output includes wind."),
        over_time("Expected profit", table[["profit"]], money_unit(summary)),
    ]
    basis: list[Table | str | None] = [
        "The history is {history}, and its last round is {looks_back_to}.".format(**summary),
        forecasts(summary),
    ]
    if "rivals" in saved.tables:
        caption = "Where the history determines no value, the scenario's is kept."
        basis.append(Table("Estimates of rivals", saved.rivals.rename(columns=label), caption))
    return Report(
        "Bid of {producer} for {date}".format(**summary),
        [
            Section("Bid", [bid, Table("By period", table.rename(columns=label), meaning)]),
            Section("Units", [Table("Bids by unit", units)]),
            Section("What to expect", expected),
            Section("What it rests on", basis),
        ],
        headline={
            "expected mean price": summary["expected_price"],
            "expected profit": summary["expected_profit"],
        },
        cautions=caveats(summary),
        subtitle="By the {strategy} strategy. Times are in {timezone}.".format(**summary),
    )
