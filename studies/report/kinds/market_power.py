"""The indices of market power."""

from ..charts import over_time, wide, with_level
from ..folder import SavedResults
from ..parts import Report, Section
from ..sections import MONEY, PRICE, by_member, equilibrium_cautions, label, members

RESULT = "MarketPower"
FILES = {name: f"{name}.csv" for name in ("periods", "firms", "buses", "lines")}


def report(saved: SavedResults) -> Report:
    summary, periods = saved.summary, saved.periods.set_index("time").rename(columns=label)
    share, lerner, rsi = (wide(saved.firms, "firm", key) for key in ("share", "lerner", "rsi"))
    market = [
        over_time("Price", periods[["price", "competitive price"]], PRICE),
        over_time("Deadweight loss", periods[["deadweight loss"]], MONEY),
        over_time("Concentration", periods[["HHI"]], "HHI"),
    ]
    supply, *heat_map = by_member("Residual supply", rsi, "RSI", "Below 1, the firm is pivotal.")
    firms = [
        members("Means", "firm", summary["firms"]),
        *by_member("Market shares", share, "share of output"),
        *by_member("Lerner index", lerner, "share of the price"),
        with_level(supply, 1),
        *heat_map,
    ]
    grid = []
    if "buses" in saved.tables:
        grid = [
            *by_member("Markup by bus", wide(saved.buses, "bus", "markup"), "share of the price"),
            members("Buses", "bus", summary["buses"]),
            members("Congested lines", "line", summary["lines"]),
        ]
    shown = ("price", "competitive_price", "hhi", "lerner", "lowest_rsi")
    return Report(
        f"Market power: {label(summary['outcome'])}" if "outcome" in summary else "Market power",
        [Section("Market", market), Section("Firms", firms), Section("Network", grid)],
        headline={label(key): summary[key] for key in shown}
        | {"deadweight loss per hour": summary["deadweight_loss"]},
        subtitle=f"Means over {summary['periods']:,} periods.",
        cautions=equilibrium_cautions(summary),
    )
