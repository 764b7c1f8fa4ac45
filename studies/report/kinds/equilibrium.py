"""The equilibrium of each period."""

from .. import sections
from ..charts import over_time, wide
from ..folder import SavedResults
from ..parts import Report, Section
from ..sections import MONEY, SLOPE, by_member, label, members

RESULT = "Equilibrium"
FILES = {"table": "results.csv"} | {
    name: f"{name}.csv" for name in ("periods", "firms", "curves", "buses", "lines")
}


def report(saved: SavedResults) -> Report:
    summary = saved.summary
    return Report(
        f"Equilibrium: {label(summary['concept'])}",
        [
            sections.market(saved),
            _producers(saved),
            sections.market_curves(saved),
            sections.grid(saved),
            _status(saved),
        ],
        headline={
            "mean price": summary["price"],
            "mean load (MW)": summary["load"],
            "welfare per hour": summary["welfare"],
            "periods": summary["periods"],
        },
        cautions=sections.equilibrium_cautions(summary),
    )


def _producers(saved: SavedResults) -> Section:
    charts = [
        chart
        for column, title, unit in (
            ("slope", "Bids", SLOPE),
            ("output", "Output", "MW"),
            ("profit", "Profit", MONEY),
        )
        if column in saved.table
        for chart in by_member(title, wide(saved.table, "producer", column), unit)
    ]
    means = members("Means", "producer", saved.summary["producers"], "Profit is per hour.")
    return Section("Producers", [means, *charts])


def _status(saved: SavedResults) -> Section:
    summary, periods = saved.summary, saved.periods.set_index("time")
    gains = periods[["gain"]] if summary["periods_without_equilibrium"] else periods.iloc[:0]
    return Section(
        "Solver status",
        [
            f"The equilibrium holds in {periods['holds'].sum():,} of {len(periods):,} periods. "
            f"A gain is the most that a firm adds to its profit if it {summary['deviation']}. "
            f"The largest in any period is {summary['largest_gain']:,.2f} an hour.",
            members("Firms", "firm", summary["firms"], "Means; the gain is per hour."),
            over_time("Largest gain from deviating", gains, MONEY),
        ],
    )
