"""A run of the closed loop, on a pool or a network."""

from .. import sections
from ..charts import wide
from ..crossings import market_curves
from ..equilibria import in_currency
from ..folder import SavedResults
from ..grid import grid
from ..parts import Report, Section, Table
from ..runs import caveats, shown_firms
from ..sections import by_member, label, members

RESULT = "Results"
FILES = {"table": "results.csv"} | {
    name: f"{name}.csv"
    for name in ("periods", "curves", "solves", "binding", "buses", "lines", "units")
}


def report(saved: SavedResults) -> Report:
    summary = saved.summary
    daily = "daily_welfare", "daily_cost_to_buyers", "daily_congestion_rent"
    return Report(
        f"Run: {label(summary['competition'])} competition",
        [
            sections.market(saved),
            sections.observed(saved),
            _producers(saved) if "units" not in saved.tables else _firms(saved),
            market_curves(saved),
            grid(saved),
            sections.solver(saved.solves, _binding(saved)),
        ],
        headline={in_currency("mean price", summary, "MWh"): summary["mean_price"]}
        | {in_currency(label(key), summary): summary.get(key) for key in daily}
        | {"days after the warm-up": summary["days"], "producers": len(summary["producers"])},
        subtitle=sections.days_played(summary),
        cautions=caveats(summary),
    )


def _producers(saved: SavedResults) -> Section:
    bid, output, profit, wind = (
        wide(saved.table, "producer", column) for column in ("bid", "output", "profit", "wind")
    )
    summary = saved.summary
    owned = 0 < len(summary.get("firms", ())) < len(summary["producers"])
    return Section(
        "Producers",
        [
            members("Means", "producer", summary["producers"]),
            members("Firms", "firm", shown_firms(summary)) if owned else None,
            *by_member("Bids", bid, sections.bid_unit(saved.summary)),
            *by_member("Output", output, "MW", "Wind included."),
            *by_member("Profit", profit, sections.money_unit(summary)),
            *by_member("Wind sold", wind.loc[:, wind.any()], "MW"),
        ],
    )


def _firms(saved: SavedResults) -> Section:
    """Of a fleet."""
    summary, table = saved.summary, saved.table.rename(columns={"producer": "firm"})
    charts = {
        "markup": ("Markups", sections.SLOPE, "A firm offers marginal cost + markup * output."),
        "output": ("Output", "MW", "Of the firm's plants, without its stores."),
        "profit": ("Profit", sections.money_unit(summary), ""),
    }
    return Section(
        "Firms",
        [
            members("Means", "firm", shown_firms(summary)),
            *(
                chart
                for key, (title, unit, caption) in charts.items()
                if key in table
                for chart in by_member(title, wide(table, "firm", key), unit, caption)
            ),
            Table("Units", saved.units.set_index("unit").rename(columns=label)),
        ],
    )


def _binding(saved: SavedResults) -> Table:
    figures = {"days": ("date", "nunique"), "mean shadow price": ("shadow_price", "mean")}
    rows = saved.binding.groupby(["producer", "constraint"], sort=False).agg(**figures)
    return Table("Limits that bound a plan", rows)
