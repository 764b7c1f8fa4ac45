"""Market power in an order book."""

from ..charts import MOST_LINES, over_time, wide, with_level
from ..folder import SavedResults
from ..parts import Chart, Report, Section
from ..sections import MONEY, PRICE, members

RESULT = "OrderBookPower"
FILES = {name: f"{name}.csv" for name in ("periods", "firms")}

LABELS = {
    "share": "share",
    "net_position": "net position (MW)",
    "rsi": "RSI",
    "slope": "slope (MW per unit of price)",
    "price_rise_1": "price, 1% less",
    "revenue_change_1": "revenue, 1% less",
    "price_rise_5": "price, 5% less",
    "revenue_change_5": "revenue, 5% less",
}
"""The figures of a firm that a page or a screen has room for."""
LEGEND = "The last four are the changes in a period if the firm sells 1% or 5% less."


def report(saved: SavedResults) -> Report:
    summary, periods = saved.summary, saved.periods.set_index("period")
    largest = saved.firms[saved.firms.firm.isin(list(summary["firms"])[:MOST_LINES])]

    def chart(title: str, key: str, unit: str, caption: str = "") -> Chart | None:
        return over_time(title, wide(largest, "firm", key, "period"), unit, caption)

    means = {
        name: {text: firm[key] for key, text in LABELS.items()}
        for name, firm in summary["firms"].items()
    }
    market = [
        over_time("Price", periods[["price"]], PRICE, "The mean over zones, by volume sold."),
        over_time("Concentration", periods[["hhi"]], "HHI"),
    ]
    slope = f"Over {summary['band']:g} to each side of the price. Near 0, few would step in."
    sellers = [
        chart("Market shares", "share", "share of sales"),
        chart("Net position", "net_position", "MW", "Sales less purchases."),
        with_level(chart("Residual supply", "rsi", "RSI", "Below 1, the firm is pivotal."), 1),
        chart("Slope of residual demand", "slope", "MW per unit of price", slope),
        chart("Rise in price, selling 5% less", "price_rise_5", PRICE),
        chart("Change in revenue, selling 5% less", "revenue_change_5", MONEY),
    ]
    return Report(
        "Market power in an order book",
        [
            Section("Market", market),
            Section("The largest sellers", sellers),
            Section("Firms", [members("Means", "firm", means, LEGEND)]),
        ],
        headline={
            "mean price": summary["price"],
            "HHI": summary["hhi"],
            "lowest RSI": summary["lowest_rsi"],
            "firms": len(means),
        },
        subtitle=f"Means over {len(periods):,} periods.",
        cautions=[summary["caveat"]],
    )
