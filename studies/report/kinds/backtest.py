"""A producer's strategies, on forecasts and with perfect foresight."""

from ....data.observed_price import in_words
from ..charts import bars, over_time, wide
from ..folder import SavedResults
from ..parts import Report, Section
from ..sections import bid_unit, days_played, forecasts, members, price_unit

RESULT = "Backtest"
FILES = {"table": "results.csv"}


def report(saved: SavedResults) -> Report:
    summary, table = saved.summary, saved.table
    blind, seeing = (table[table["knowledge"] == kind] for kind in ("forecast", "foresight"))
    money = summary.get("currency") or "money"
    means = members("Means", "strategy", summary["strategies"])
    profit, foreseen = (wide(rows, "strategy", "profit").cumsum() for rows in (blind, seeing))
    # A strategy is the whole firm's choice, so one unit's profit does not rank it.
    ranked = means.rows.get("daily profit of firm", means.rows.iloc[:, 0])
    earned = [
        means,
        bars("Daily profit", means.rows.iloc[:, :2], money),
        over_time("Profit so far", profit, money),
        over_time("Value of foresight so far", foreseen - profit, money),
    ]
    seen = summary.get("observed")
    on_forecasts = [
        over_time("Bids", wide(blind, "strategy", "bid"), bid_unit(summary)),
        over_time("Price", wide(blind, "strategy", "price"), price_unit(summary)),
        forecasts(summary),
        seen and f"With {seen['strategy']}: {in_words(seen)}",
    ]
    return Report(
        "Backtest of {producer}".format(**summary),
        [Section("Profit", earned), Section("Bidding on forecasts", on_forecasts)],
        headline={
            "most profitable": ranked.idxmax(),
            "days after the warm-up": summary["days"],
        },
        subtitle=days_played(summary),
        cautions=["The rivals and the prices are simulated: they answer each strategy's bids."],
    )
