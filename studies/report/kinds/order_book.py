"""The clearing of an order book."""

from typing import TYPE_CHECKING

import pandas as pd

from ....clearing.curve_tables import book_curves
from ....data.summary import Summary
from .. import sections
from ..charts import bars, over_time
from ..crossings import supply_and_demand
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..sections import MONEY, PRICE, by_member, label

if TYPE_CHECKING:
    from ....clearing import OrderBookResult

RESULT = "OrderBookResult"
_OWN = (
    *("prices", "lowest_prices", "highest_prices", "bought", "sold", "flows"),
    *("congestion_rent", "orders", "blocks"),
)
# The book itself is often called orders.csv.
FILES = {name: f"{name}.csv" for name in (*_OWN, "periods", "curves", "solves")} | {
    "orders": "cleared_orders.csv"
}


def contents(result: "OrderBookResult") -> tuple[Summary, dict[str, pd.DataFrame]]:
    periods = {"system_price": result.system_price, "welfare": result.welfare_by_period}
    return result.summary, {name: getattr(result, name) for name in _OWN} | {
        "periods": pd.DataFrame(periods),
        "curves": book_curves(result),
        "solves": sections.solves_of(result.status),
    }


def report(saved: SavedResults) -> Report:
    summary, prices = saved.summary, saved.prices.assign(system=saved.periods["system_price"])
    rule = f"Where a range of prices clears the market, the rule is: {summary['price_rule']}."
    owned = saved.orders[saved.orders["participant"] != ""]
    paid = owned.groupby("participant")[["payment"]].sum()
    market = [
        *by_member("Prices", prices.rename_axis(columns="zone"), PRICE, rule),
        *by_member("Volume sold", saved.sold, "MW"),
        *(by_member("Volume bought", saved.bought, "MW") if saved.bought.shape[1] > 1 else ()),
        *by_member("Flows", saved.flows, "MW"),
        over_time("Welfare", saved.periods[["welfare"]], MONEY) if len(prices) > 1 else None,
        bars("Payments", paid, "money", "To each participant, over all periods."),
    ]
    caveat = "All zones' orders, but for rejected blocks. The dot is the zones' mean price."
    blocks = saved.blocks.rename(columns={"surplus": "surplus if accepted"})
    gap = "an unknown amount" if summary["gap"] is None else f"{summary['gap']:,.2f}"
    unproved = f"Time ran out: a better choice of blocks could add up to {gap} of welfare."
    return Report(
        "Clearing of an order book",
        [
            Section("Market", market),
            supply_and_demand(saved.curves, caveat),
            Section(
                "Blocks",
                [Table("Block, flexible and complex orders", blocks.rename(columns=label))],
            ),
            sections.solver(saved.solves),
        ],
        headline={
            "mean system price": prices["system"].mean(),
            "welfare": summary["welfare"],
            "congestion rent": summary["congestion_rent"],
            "periods": len(prices),
        },
        cautions=[unproved] if summary["gap"] != 0 else [],
    )
