"""A firm's strategies at an exchange's real prices or curves."""

import pandas as pd

from ....data.display.number_text import percent
from ....data.display.summary import Summary
from .. import exchange, rankings
from ..charts import bars, over_time, unless_flat, wide
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..sections import counted, figures, forecasts, header, sentences
from ..units import amount, in_currency

RESULT = "ExchangeBacktest"
FILES = {"table": "results.csv"}

_MEANINGS = {
    "curves": "Curves are the best bid over scenarios of the price.",
    "schedule": "A schedule bids fixed quantities.",
    "price-taker": "A price-taker ignores its effect on the price.",
    "foresight": "Foresight knows what is to come, and so is the ceiling.",
}


def report(saved: SavedResults) -> Report:
    summary, table = saved.summary, saved.table
    profit, price = (wide(table, "strategy", key) for key in ("profit", "price"))
    real, unit = profit.drop(columns="foresight"), in_currency("profit", summary)
    ranking = profit if real.empty else real
    keys = "daily_profit", "share_of_foresight", "starts", "cycles", "daily_imbalance"
    meaning = sentences(*(_MEANINGS.get(name, "") for name in profit))
    means = figures("Strategies", "strategy", summary["strategies"], keys, summary, meaning)
    tables = [means, rankings.leads_table(summary["leads"], summary), _worst_days(summary)]
    shortfall = real.rsub(profit["foresight"], axis=0).cumsum()
    missed = over_time(
        "Shortfall so far", shortfall, unit, "The profit of foresight, less each strategy's."
    )
    so_far = over_time("Profit so far", profit.cumsum(), unit)
    lead = rankings.lead_so_far(ranking, summary)
    imbalance = wide(table, "strategy", "imbalance").round(4)
    traded = [
        over_time(
            "Price",
            price if summary["price_maker"] else price.iloc[:, :1].set_axis(["price"], axis=1),
            header("price", summary),
        ),
        over_time("Sold", wide(table, "strategy", "sold"), "MW", "Purchases are negative."),
        over_time("Imbalance", imbalance.loc[:, imbalance.any()], "MW", "Delivered less sold."),
    ]
    return Report(
        "Backtest of {producer}".format(**summary),
        [
            Section("Profit", [*tables, *unless_flat(missed)]),
            Section("Trading", unless_flat(*traded)),
            Section("Basis", [forecasts(summary)]),
        ],
        answer=sentences(
            rankings.verdict(ranking, summary["leads"], summary),
            _against_foresight(rankings.ranked(ranking)[0], summary),
            exchange.time_limit(summary),
        ),
        lead=[lead or so_far],
        subtitle=f"{counted(summary['days'], 'day')}, "
        + "from {start} to {end}. Times are in {timezone}.".format(**summary),
        cautions=[*exchange.cautions(summary), *_foresight_gap(summary)],
        only_plotted=[so_far, bars("Daily profit", means.rows.iloc[:, :1], unit)],
        printed=[*tables, forecasts(summary)],
    )


def _against_foresight(winner: str, summary: Summary) -> str:
    share = summary["strategies"][winner]["share_of_foresight"]
    if winner == "foresight" or share is None or share <= 0:
        return ""
    return f"The best profit is {percent(share)} of that with perfect foresight."


def _foresight_gap(summary: Summary) -> list[str]:
    gap = summary["foresight_gap"]
    if gap <= max(1e-4 * abs(summary["strategies"]["foresight"]["daily_profit"]), 0.005):
        return []
    return [f"Foresight might earn up to {amount(gap, summary, 'day')} more."]


def _worst_days(summary: Summary) -> Table:
    rows = [
        (name, day["date"], round(day["profit"], 2))
        for name, row in summary["strategies"].items()
        for day in row["worst_days"]
    ]
    headers = ["strategy", "date", in_currency("profit", summary)]
    return Table("Worst days", pd.DataFrame(rows, columns=headers))
