"""The indices of market power."""

from ....data.observed_price import in_words
from .. import equilibria as told
from ..charts import over_time, wide, with_level
from ..folder import SavedResults
from ..parts import Report, Section
from ..sections import by_member, equilibrium_cautions, label, members, money_unit, price_unit

RESULT = "MarketPower"
FILES = {name: f"{name}.csv" for name in ("periods", "firms", "buses", "lines")}


def report(saved: SavedResults) -> Report:
    summary, periods = saved.summary, saved.periods.set_index("time").rename(columns=label)
    main = saved.firms[saved.firms["firm"].isin(told.main_firms(summary["firms"]))]
    share, lerner, rsi = (wide(main, "firm", key) for key in ("share", "lerner", "rsi"))
    costs = periods.filter(["extra cost to buyers", "deadweight loss"])
    market = [
        over_time("Price", periods[["price", "competitive price"]], price_unit(summary)),
        over_time("Deadweight loss", costs, money_unit(summary)),
        over_time("Concentration", periods[["HHI"]], "HHI"),
        in_words(summary["observed"]) if summary.get("observed") else None,
        *told.assumptions(summary | {"set_aside": ()}),
    ]
    supply, *heat_map = by_member("Residual supply", rsi, "RSI", "Below 1, the firm is pivotal.")
    firms = [
        members("Means", "firm", told.condensed(summary["firms"])),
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
    headline = {label(key): summary[key] for key in shown}
    for key in ("extra_cost_to_buyers", "deadweight_loss"):
        headline[told.in_currency(f"{label(key)} per hour", summary)] = summary.get(key)
    return Report(
        f"Market power: {label(summary['outcome'])}" if "outcome" in summary else "Market power",
        [Section("Market", market), Section("Firms", firms), Section("Network", grid)],
        headline=headline if told.is_equilibrium(summary) else {},
        subtitle=f"Means over {summary['periods']:,} periods.",
        cautions=equilibrium_cautions(summary),
    )
