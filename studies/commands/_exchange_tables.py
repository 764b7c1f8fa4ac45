"""What `bid` and `backtest` print for a firm at an exchange."""

import pandas as pd

from ...data.summary import Summary
from ..report import exchange
from ._terminal import print_table


def show_bid(summary: Summary, table: pd.DataFrame) -> None:
    title = "Bid of {producer} for {date} ({timezone}); purchases are negative".format(**summary)
    headers = ["time", "expected price", "expected MW", "MW at the floor; and from each price up"]
    columns = table["time"].dt.strftime("%H:%M"), table["price"], table["sold"]
    print_table(title, headers, zip(*columns, exchange.steps(summary), strict=True))
    if summary["blocks"]:
        rows = [
            (
                block["unit"],
                block["first"][11:16],
                block["last"][11:16],
                block["quantity"],
                block["price"],
            )
            for block in summary["blocks"]
        ]
        print_table("Block orders", ["unit", "first period", "last period", "MW", "price"], rows)
    profit = "Expected profit {expected_profit:,.2f}; in the worst of {scenarios} scenarios, "
    print((profit + "{worst_profit:,.2f}").format(**summary))
    print("Optimum: {optimum}, with a gap of {gap:,.2f}".format(**summary))
    _show_basis(summary)


def show_backtest(summary: Summary) -> None:
    title = "Backtest of {producer}, {start} to {end}: {days} days".format(**summary)
    means, worst = exchange.strategies(summary).reset_index(), exchange.worst_days(summary)
    for heading, table in (title, means), ("Worst days", worst):
        print_table(heading, list(table), table.itertuples(index=False))
    for sentence in exchange.leads(summary):
        print(sentence)
    _show_basis(summary)


def _show_basis(summary: Summary) -> None:
    for field, source in summary["forecasts"].items():
        print(f"Forecast of {field}: {source}")
    for caution in exchange.cautions(summary):
        print(caution)
