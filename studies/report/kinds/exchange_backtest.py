"""A firm's strategies at an exchange's real prices or curves."""

from .. import exchange
from ..charts import bars, over_time, wide
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..sections import forecasts, price_unit

RESULT = "ExchangeBacktest"
FILES = {"table": "results.csv"}


def report(saved: SavedResults) -> Report:
    summary, table = saved.summary, saved.table
    means, money = exchange.strategies(summary), summary["currency"] or "money"
    price = wide(table, "strategy", "price")
    earned = [
        Table("Strategies", means),
        *exchange.leads(summary),
        bars("Daily profit", means[["daily profit"]], money),
        over_time("Profit so far", wide(table, "strategy", "profit").cumsum(), money),
        Table("Worst days", exchange.worst_days(summary)),
    ]
    traded = [
        over_time("Sold", wide(table, "strategy", "sold"), "MW", "Purchases are negative."),
        over_time("Imbalance", wide(table, "strategy", "imbalance"), "MW", "Delivered less sold."),
        over_time(
            "Price", price if summary["price_maker"] else price.iloc[:, :1], price_unit(summary)
        ),
        forecasts(summary),
    ]
    return Report(
        "Backtest of {producer}".format(**summary),
        [Section("Profit", earned), Section("Trading", traded)],
        headline={
            f"daily profit, {name}": profit for name, profit in means["daily profit"].items()
        },
        subtitle="{days} days, from {start} to {end}. Times are in {timezone}.".format(**summary),
        cautions=exchange.cautions(summary),
    )
