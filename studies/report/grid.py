"""The network's part of a report."""

import pandas as pd

from .charts import wide
from .folder import SavedResults
from .parts import Section, Table
from .sections import PRICE, by_member, members


def grid(saved: SavedResults) -> Section:
    if "buses" not in saved.tables:
        return Section("Network", [])
    buses, lines, summary = saved.buses, saved.lines, saved.summary
    return network(
        wide(buses, "bus", "price"),
        wide(lines, "line", "flow"),
        wide(lines, "line", "shadow_price"),
        members("Buses", "bus", summary["buses"], "Means over the periods."),
        members("Lines", "line", summary["lines"], "Means over the periods."),
    )


def network(
    prices: pd.DataFrame, flows: pd.DataFrame, shadow_prices: pd.DataFrame, *more: Table
) -> Section:
    congested = shadow_prices.loc[:, (shadow_prices.abs() > 1e-3).any()]
    meaning = "The worth of one more MW on a congested line, with the sign of its flow."
    return Section(
        "Network",
        [
            *(by_member("Nodal prices", prices, PRICE) if prices.shape[1] > 1 else ()),
            *by_member("Flows", flows, "MW"),
            *by_member("Shadow prices of lines", congested, PRICE, meaning),
            *more,
        ],
    )
