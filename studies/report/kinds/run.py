"""A run of the closed loop, on a pool or a network."""

from .. import sections
from ..charts import wide
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..sections import MONEY, by_member, label, members

RESULT = "Results"
FILES = {"table": "results.csv"} | {
    name: f"{name}.csv" for name in ("periods", "curves", "solves", "binding", "buses", "lines")
}


def report(saved: SavedResults) -> Report:
    summary = saved.summary
    return Report(
        f"Run: {label(summary['competition'])} competition",
        [
            sections.market(saved),
            _producers(saved),
            sections.market_curves(saved),
            sections.grid(saved),
            sections.solver(saved.solves, _binding(saved)),
        ],
        headline={
            label(key): summary.get(key)
            for key in ("mean_price", "daily_welfare", "daily_congestion_rent")
        }
        | {"days after the warm-up": summary["days"], "producers": len(summary["producers"])},
        subtitle=sections.days_played(summary),
    )


def _producers(saved: SavedResults) -> Section:
    bid, output, profit, wind = (
        wide(saved.table, "producer", column) for column in ("bid", "output", "profit", "wind")
    )
    return Section(
        "Producers",
        [
            members("Means", "producer", saved.summary["producers"]),
            *by_member("Bids", bid, sections.bid_unit(saved.summary)),
            *by_member("Output", output, "MW", "Wind included."),
            *by_member("Profit", profit, MONEY),
            *by_member("Wind sold", wind.loc[:, wind.any()], "MW"),
        ],
    )


def _binding(saved: SavedResults) -> Table:
    figures = {"days": ("date", "nunique"), "mean shadow price": ("shadow_price", "mean")}
    rows = saved.binding.groupby(["producer", "constraint"], sort=False).agg(**figures)
    return Table("Limits that bound a plan", rows)
