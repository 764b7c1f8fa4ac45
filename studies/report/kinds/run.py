"""A run of the closed loop, on a pool or a network."""

from ...folder import SavedResults
from .. import sections
from ..charts import over_time, wide
from ..parts import Report, Section, Table
from ..sections import MONEY, PRICE, by_member, members

RESULT = "Results"
FILES = {"table": "results.csv"} | {
    name: f"{name}.csv" for name in ("periods", "curves", "solves", "binding", "buses", "lines")
}


def report(saved: SavedResults) -> Report:
    summary, periods = saved.summary, saved.periods.set_index("time")
    on_grid = "buses" in saved.tables
    paid = "What buyers pay on average." if on_grid else ""
    market = [
        over_time("Price", periods[["price"]], PRICE, paid),
        over_time("Load", periods[["load"]], "MW"),
        over_time("Welfare", periods[["welfare"]], MONEY),
    ]
    caveat = f"The curves leave out ramps{' and the grid' * on_grid}; the dot is the outcome."
    return Report(
        "Run: {competition} competition".format(**summary).replace("cournot", "Cournot"),
        [
            Section("Market", market),
            _producers(saved),
            sections.supply_and_demand(saved.curves, caveat),
            *([sections.grid(saved.buses, saved.lines, summary)] if on_grid else []),
            sections.solver(saved.solves, _binding(saved)),
        ],
        headline={
            sections.label(key): summary.get(key)
            for key in ("mean_price", "daily_welfare", "daily_congestion_rent")
        }
        | {"days after the warm-up": summary["days"], "producers": len(summary["producers"])},
        subtitle="{start} to {end} ({timezone}). Warm-up days are left out.".format(**summary),
    )


def _producers(saved: SavedResults) -> Section:
    bid, output, profit, wind = (
        wide(saved.table, "producer", column) for column in ("bid", "output", "profit", "wind")
    )
    unit = "MW" if saved.summary["competition"] == "cournot" else "slope (price per MWh, per MW)"
    return Section(
        "Producers",
        [
            members("Means", "producer", saved.summary["producers"]),
            *by_member("Bids", bid, unit),
            *by_member("Output", output, "MW", "Wind included."),
            *by_member("Profit", profit, MONEY),
            *by_member("Wind sold", wind if wind.to_numpy().any() else wind.iloc[:0], "MW"),
        ],
    )


def _binding(saved: SavedResults) -> Table:
    figures = {"days": ("date", "nunique"), "mean shadow price": ("shadow_price", "mean")}
    rows = saved.binding.groupby(["producer", "constraint"], sort=False).agg(**figures)
    return Table("Limits that bound a plan", rows)
