"""The equilibrium of each period."""

from .. import equilibria as told
from .. import sections
from ..charts import over_time, wide
from ..crossings import market_curves
from ..folder import SavedResults
from ..grid import grid
from ..parts import Report, Section
from ..sections import SLOPE, by_member, label, members, money_unit

RESULT = "Equilibrium"
FILES = {"table": "results.csv"} | {
    name: f"{name}.csv" for name in ("periods", "firms", "curves", "buses", "lines")
}


def report(saved: SavedResults) -> Report:
    summary, holds = saved.summary, told.is_equilibrium(saved.summary)
    headline = {
        told.in_currency("mean price", summary, "MWh"): summary["price"],
        "mean load (MW)": summary["load"],
        told.in_currency("cost to buyers per hour", summary): summary.get("cost_to_buyers"),
        told.in_currency("welfare per hour", summary): summary["welfare"],
        "mean absolute error": summary.get("observed", {}).get("mae"),
    }
    failed = {"periods without an equilibrium": summary["periods_without_equilibrium"]}
    return Report(
        f"{'Equilibrium' if holds else 'No equilibrium'}: {label(summary['concept'])}",
        [
            sections.market(saved),
            sections.observed(saved),
            *_sellers(saved),
            market_curves(saved),
            grid(saved),
            _status(saved),
        ],
        headline=(headline if holds else failed) | {"periods": summary["periods"]},
        cautions=sections.equilibrium_cautions(summary),
    )


def _sellers(saved: SavedResults) -> list[Section]:
    """A large fleet is charted by firm."""
    summary, table, member = saved.summary, saved.table, "producer"
    if by_firm := len(summary["producers"]) > told.MOST_FIRMS and "output" in saved.firms:
        main = told.main_firms(summary["firms"])
        names = saved.firms["firm"].where(saved.firms["firm"].isin(main), "all others")
        sums = saved.firms.groupby(["time", names], sort=False)[["output", "profit"]].sum()
        table, member = sums.reset_index(), "firm"
    elif "slope" in table:  # an idle plant's line may be upright
        table = table.assign(slope=table["slope"].where(table["thermal"] > 1e-6))
    charts = [
        chart
        for column, title, unit in (
            ("slope", "Bids", SLOPE),
            ("output", "Output", "MW"),
            ("profit", "Profit", money_unit(summary)),
        )
        if column in table
        for chart in by_member(title, wide(table, member, column), unit)
    ]
    firms = members("Firms", "firm", told.condensed(summary["firms"]), "Means; money is per hour.")
    producers = members("Means", "producer", summary["producers"], "Profit is per hour.")
    return [
        Section("Firms", [firms, *(charts if by_firm else ())]),
        Section("Producers", [producers, *(() if by_firm else charts)]),
    ]


def _status(saved: SavedResults) -> Section:
    summary, periods = saved.summary, saved.periods.set_index("time")
    gains = periods[["gain"]] if summary["periods_without_equilibrium"] else periods.iloc[:0]
    return Section(
        "Solver status",
        [
            f"The equilibrium holds in {periods['holds'].sum():,} of {len(periods):,} periods. "
            f"{told.gains(summary)} {told.ANY_BID}",
            *told.assumptions(summary),
            over_time("Largest gain from deviating", gains, money_unit(summary)),
        ],
    )
