"""The clearing of a case: a network, or zones."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....clearing.curve_tables import case_curves
from .. import sections
from ..charts import heatmap, over_time
from ..crossings import supply_and_demand
from ..folder import SavedResults
from ..grid import network
from ..parts import Report, Section, Table
from ..sections import MONEY, PRICE, by_member

if TYPE_CHECKING:
    from ....clearing import NetworkResult

RESULT = "NetworkResult"
_OWN = (
    *("prices", "output", "consumption", "shed", "charge", "discharge", "energy"),
    *("flows", "line_prices", "payments", "congestion_rent"),
)
_ADDED = ("profit", "periods", "curves", "constraint_prices", "solves", "on", "start_costs")
FILES = {name: f"{name}.csv" for name in _OWN + _ADDED}


def contents(result: "NetworkResult") -> tuple[dict[str, object], dict[str, pd.DataFrame]]:
    offers, hours = result.case.offers, result.case.period_hours
    costs = result.offer_costs
    cost, fixed_cost = costs.sum(axis=1), hours * sum(each.fixed_cost for each in offers)
    periods = {"cost": cost, "welfare": _benefit(result) - cost + fixed_cost}
    added = [
        (name, n, price)
        for name, prices in result.constraint_prices.items()
        for n, price in enumerate(prices.ravel().tolist())
    ]
    own = _OWN if result.on.empty else (*_OWN, "on", "start_costs")
    return result.summary, {name: getattr(result, name) for name in own} | {
        "profit": result.payments[costs.columns] - costs,
        "periods": pd.DataFrame(periods),
        "curves": case_curves(result),
        "constraint_prices": pd.DataFrame(added, columns=["constraint", "row", "shadow_price"]),
        "solves": sections.solves_of(result.status),
    }


def _benefit(result: "NetworkResult") -> np.ndarray:
    """In each period, the value of price-sensitive load less the price of what is shed."""
    benefit = -(result.case.shedding_price or 0.0) * result.shed.sum(axis=1).to_numpy()
    for load in result.case.loads:
        if load.intercept is not None:
            wanted = (result.consumption[load.name] + result.shed[load.name]).to_numpy()
            elastic = wanted - np.asarray(load.fixed)
            benefit += elastic * (np.asarray(load.intercept) - elastic * np.asarray(load.slope) / 2)
    return benefit * result.case.period_hours


def report(saved: SavedResults) -> Report:
    summary, prices = saved.summary, saved.prices.rename_axis(columns="bus")
    # Where all load is fixed, welfare is only the cost with its sign turned.
    valued = summary["welfare"] > 0
    market = [
        over_time("Price", prices, PRICE) if prices.shape[1] == 1 else None,
        *by_member("Output", saved.output.rename_axis(columns="offer"), "MW"),
        *by_member("Profit", saved.profit.round(4), MONEY, "Payments less the costs as offered."),
        *by_member("Load served", saved.consumption, "MW"),
        *by_member("Load shed", saved.shed.loc[:, saved.shed.any()], "MW"),
        *by_member("Storage, out less in", saved.discharge - saved.charge, "MW"),
    ]
    if len(prices) > 1:
        market.append(over_time("Cost", saved.periods[["cost"]], MONEY))
        market.append(over_time("Welfare", saved.periods[["welfare"]], MONEY) if valued else None)
    ends = {"mean": prices.mean(), "lowest": prices.min(), "highest": prices.max()}
    by_bus = pd.DataFrame(ends) if len(prices) > 1 else ends["mean"].to_frame("price")
    left_out = "ramps, on/off decisions" if "on" in summary else "ramps"
    caveat = f"The curves leave out {left_out} and the grid. The dot is the buses' mean price."
    cautions = ["Some load is shed."] if saved.shed.to_numpy().any() else []
    if gap := summary.get("gap"):
        cautions.append(f"The search ran out of time. Other decisions could save up to {gap:,.2f}.")
    return Report(
        "Clearing",
        [
            network(prices, saved.flows, saved.line_prices, Table("Prices", by_bus)),
            Section("Market", market),
            _commitment(saved),
            supply_and_demand(saved.curves, caveat),
            sections.solver(saved.solves, Table("Added constraints", saved.constraint_prices)),
        ],
        headline={
            "mean price over buses": prices.mean(axis=None),
            "cost": summary["cost"],
            "welfare": summary["welfare"] if valued else None,
            "congestion rent": summary["congestion_rent"],
            "make-whole payments": sum(summary["make_whole"].values()) if "on" in summary else None,
            "periods": len(prices),
        },
        cautions=cautions,
    )


def _commitment(saved: SavedResults) -> Section:
    if "on" not in saved.tables:
        return Section("On and off", [])
    rule = {
        "fixed decisions": "Prices are those of the dispatch with these decisions held fixed.",
        "relaxed": "Any share of a unit may be on, and prices include the cost of starting it.",
    }
    money = {"start costs": saved.start_costs.sum(), "make-whole": saved.summary["make_whole"]}
    owed = pd.DataFrame(money).rename_axis("offer")
    meaning = "A make-whole payment is what a unit's sales leave unpaid of its costs, in all."
    on = saved.on.rename_axis(columns="offer")
    return Section(
        "On and off",
        [
            heatmap("Units that are on", on, "share", rule[saved.summary["price_rule"]]),
            Table("Starts and make-whole payments", owed[owed.any(axis=1)], meaning),
        ],
    )
