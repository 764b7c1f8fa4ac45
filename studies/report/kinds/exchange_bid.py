"""A firm's curves for tomorrow at an exchange."""

import pandas as pd

from .. import exchange
from ..charts import frame, number_axis, over_time, wide, with_level
from ..folder import SavedResults
from ..parts import Chart, Report, Section, Table
from ..sections import forecasts, money_unit, price_unit

RESULT = "ExchangeBid"
FILES = {"table": "bids.csv"} | {name: f"{name}.csv" for name in ("curves", "orders", "scenarios")}


def report(saved: SavedResults) -> Report:
    summary, table = saved.summary, saved.table.set_index("time")
    prices, sold = (wide(saved.scenarios, "scenario", value) for value in ("price", "sold"))
    ranks = {int(table["price"].argmin()): "lowest", int(table["price"].argmax()): "highest"}
    charts = [_curve(saved, t, rank, prices.iloc[t]) for t, rank in ranks.items()]
    steps = pd.DataFrame({"MW at the floor; and from each price up": exchange.steps(summary)})
    curves = Table("Curves", steps.set_axis(table.index), "Purchases are negative.")
    expected = [
        over_time("Price in the scenarios", prices, price_unit(summary)),
        over_time("Sales in the scenarios", sold, "MW"),
        over_time("Expected profit", table[["profit"]], money_unit(summary)),
        forecasts(summary),
    ]
    return Report(
        "Bid of {producer} for {date}".format(**summary),
        [
            Section(
                "Bid", [*charts, curves, Table("Block orders", pd.DataFrame(summary["blocks"]))]
            ),
            Section("What to expect", expected),
        ],
        headline={
            "expected profit": summary["expected_profit"],
            "in the worst scenario": summary["worst_profit"],
            "expected mean price": summary["expected_price"],
            "gap": summary["gap"],
        },
        subtitle="Over {scenarios} scenarios. Times are in {timezone}.".format(**summary),
        cautions=exchange.cautions(summary),
    )


def _curve(saved: SavedResults, t: int, rank: str, prices: pd.Series) -> Chart | None:
    points = pd.DataFrame(saved.summary["curves"][t])
    # The view stops short of the exchange's limits, which would flatten the rest.
    seen = pd.concat([points["price"].iloc[1:-1], prices])
    margin = 0.1 * (seen.max() - seen.min()) + 1
    up = number_axis(price_unit(saved.summary)) | {
        "range": [seen.min() - margin, seen.max() + margin]
    }
    x, y = points["quantity"].to_numpy(), points["price"].to_numpy()
    trace = {"type": "scatter", "mode": "lines", "name": "bid", "x": x, "y": y}
    when = f"{saved.summary['times'][t][11:16]}. The dashed line is the expected price."
    side = 0.05 * (x[-1] - x[0]) + 1
    layout = frame(number_axis("MW") | {"range": [x[0] - side, x[-1] + side]}, up)
    chart = Chart(f"Bid at the {rank} expected price", [trace], layout, when, narrow=True)
    return with_level(chart, float(prices.mean()))
