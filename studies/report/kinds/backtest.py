"""A producer's strategies, on forecasts and with perfect foresight."""

from dataclasses import replace
from itertools import combinations

import pandas as pd

from ....data.display.summary import Summary
from .. import outcomes, rankings, sections
from ..charts import bars, over_time, unless_flat, wide
from ..equilibria import assumptions, set_aside
from ..folder import SavedResults
from ..parts import Chart, Report, Section
from ..sections import figures, forecasts, header, sentences
from ..units import in_currency

RESULT = "Backtest"
FILES = {"table": "results.csv"}

_PROFITS = "daily_profit", "daily_profit_with_foresight"
_FORESIGHT = "With foresight, the firm alone knows demand and its wind before it bids."
_ON_A_FLEET = "With foresight, the firm alone knows demand, renewables, costs and outages."


def report(saved: SavedResults) -> Report:
    summary, table = saved.summary, saved.table
    blind, seeing = (table[table["knowledge"] == kind] for kind in ("forecast", "foresight"))
    profit, foreseen = (wide(rows, "strategy", "profit") for rows in (blind, seeing))
    # A strategy is the whole firm's choice, so one unit's profit does not rank it.
    of_firm = "firm_profit" in table
    ranking = wide(blind, "strategy", "firm_profit") if of_firm else profit
    leads, unit = _leads(ranking), in_currency("profit", summary)
    keys = *_PROFITS, "value_of_foresight", "daily_profit_of_firm"
    foresees = _ON_A_FLEET if "held_fixed" in summary else _FORESIGHT
    means = figures("Profits", "strategy", summary["strategies"], keys, summary, foresees)
    tables = [
        means,
        rankings.leads_table(leads, summary),
        figures("Sales", "strategy", summary["strategies"], ("mean_output", "mean_price"), summary),
    ]
    so_far = over_time("Profit so far", profit.cumsum(), unit)
    foresight = over_time("Value of foresight so far", (foreseen - profit).cumsum(), unit)
    errors = outcomes.errors(summary)
    basis = [
        forecasts(summary),
        errors and replace(errors, title=f"{errors.title}, with {summary['observed']['strategy']}"),
        *outcomes.was_input(summary),
        *assumptions(summary | {"set_aside": ()}),
    ]
    return Report(
        "Backtest of {producer}".format(**summary),
        [
            Section("Profit", [*tables, *unless_flat(foresight)]),
            Section(
                "Differences in trading", _differences(blind, rankings.ranked(ranking)[0], summary)
            ),
            Section("Basis", basis),
        ],
        answer=sentences(
            rankings.verdict(ranking, leads, summary),
            f"These are the profits of the whole firm that owns {summary['producer']}." * of_firm,
        ),
        lead=[rankings.lead_so_far(ranking, summary) or so_far],
        subtitle=sections.days_played(summary),
        cautions=[
            "The rivals and the prices are simulated: they answer each strategy's bids.",
            *set_aside(summary),
        ],
        only_plotted=[
            so_far,
            bars(
                "Daily profit",
                pd.DataFrame(summary["strategies"])
                .T[list(_PROFITS)]
                .rename(columns=lambda key: key.replace("_", " "))
                .rename_axis("strategy"),
                unit,
            ),
            over_time("Bids", wide(blind, "strategy", "bid"), sections.bid_unit(summary)),
            over_time("Price", wide(blind, "strategy", "price"), header("price", summary)),
        ],
        printed=[*tables, *basis],
        warm_up=sections.warm_up(table["time"], summary),
    )


def _leads(profit: pd.DataFrame) -> list[Summary]:
    from ...bidding.exchange.scores import lead  # SciPy's statistics are slow to import

    daily = profit.groupby(profit.index.date).sum()
    return [
        {"strategy": better, "over": worse, **lead((daily[better] - daily[worse]).to_numpy())}
        for better, worse in combinations(rankings.ranked(profit), 2)
    ]


def _differences(blind: pd.DataFrame, winner: str, summary: Summary) -> list[Chart | None]:
    def chart(key: str, unit: str) -> Chart | None:
        values = wide(blind, "strategy", key)
        changes = values.drop(columns=winner).sub(values[winner], axis=0).round(4)
        caption = f"With each other strategy, less that with {winner}."
        return over_time(f"Difference in {key}", changes, unit, caption)

    return unless_flat(chart("output", "MW"), chart("price", header("price", summary)))
