"""A producer's bid for the day after the data ends."""

import numpy as np
import pandas as pd

from ....data.observed_price import in_words
from ....data.summary import Summary
from ..charts import frame, number_axis, over_time, with_level
from ..folder import SavedResults
from ..parts import Chart, Report, Section, Table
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
        in_words(summary["observed"]) if "observed" in summary else None,
    ]
    if "rivals" in saved.tables:
        caption = "Where the history determines no value, the scenario's is kept."
        basis.append(Table("Estimates of rivals", saved.rivals.rename(columns=label), caption))
    return Report(
        "Bid of {producer} for {date}".format(**summary),
        [
            Section("Bid", [bid, Table("By period", table.rename(columns=label), meaning)]),
            Section("Price-quantity curve", _curves(summary)),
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


def _curves(summary: Summary) -> list[Chart | None]:
    """In the periods of the lowest and the highest expected price."""
    if "curves" not in summary:
        return []
    prices, charts = np.array(summary["expected_prices"]), []
    for t, rank in {int(prices.argmin()): "lowest", int(prices.argmax()): "highest"}.items():
        points = pd.DataFrame(summary["curves"][t])
        # The view stops short of the exchange's limits, which would flatten the rest.
        reach = max(abs(prices[t]), 25.0)
        view = [min(prices[t], 0.0) - 0.2 * reach, prices[t] + 2 * reach]
        x = np.append(points["quantity"], points["quantity"].iloc[-1])
        y = np.append(points["price"], max(view[1], points["price"].iloc[-1]))
        across = number_axis("MW") | {"range": [0, 1.1 * np.interp(view[1], y, x) + 1]}
        layout = frame(across, number_axis(price_unit(summary)) | {"range": view})
        trace = {"type": "scatter", "mode": "lines", "name": "bid", "x": x, "y": y}
        when = f"{summary['times'][t][11:16]}. The dashed line is the expected price."
        chart = Chart(f"Bid at the {rank} expected price", [trace], layout, when, narrow=True)
        charts.append(with_level(chart, float(prices[t])))
    return charts
