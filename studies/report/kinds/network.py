"""The clearing of a case: a network, or zones."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ....clearing.merit_order import case_curves
from .. import sections
from ..charts import over_time
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..sections import MONEY, PRICE, by_member

if TYPE_CHECKING:
    from ....clearing import NetworkResult

RESULT = "NetworkResult"
_OWN = (
    *("prices", "output", "consumption", "shed", "charge", "discharge", "energy"),
    *("flows", "line_prices", "payments", "congestion_rent"),
)
_ADDED = ("profit", "periods", "curves", "constraint_prices", "solves")
FILES = {name: f"{name}.csv" for name in _OWN + _ADDED}


def contents(result: "NetworkResult") -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    offers, hours = result.case.offers, result.case.period_hours
    costs = pd.DataFrame(
        {each.name: hours * each.cost(result.output[each.name].to_numpy()) for each in offers},
        result.output.index,
    )
    cost, fixed_cost = costs.sum(axis=1), hours * sum(each.fixed_cost for each in offers)
    periods = {"cost": cost, "welfare": _benefit(result) - cost + fixed_cost}
    added = [
        (name, n, price)
        for name, prices in result.constraint_prices.items()
        for n, price in enumerate(prices.ravel().tolist())
    ]
    return result.summary, {name: getattr(result, name) for name in _OWN} | {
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
    caveat = "The curves leave out ramps and the grid. The dot is the buses' mean price."
    return Report(
        "Clearing",
        [
            sections.network(prices, saved.flows, saved.line_prices, Table("Prices", by_bus)),
            Section("Market", market),
            sections.supply_and_demand(saved.curves, caveat),
            sections.solver(saved.solves, Table("Added constraints", saved.constraint_prices)),
        ],
        headline={
            "mean price over buses": prices.mean(axis=None),
            "cost": summary["cost"],
            "welfare": summary["welfare"] if valued else None,
            "congestion rent": summary["congestion_rent"],
            "periods": len(prices),
        },
        cautions=["Some load is shed."] if saved.shed.to_numpy().any() else [],
    )
