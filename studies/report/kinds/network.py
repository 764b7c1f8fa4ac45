"""The clearing of a case: a network, or zones."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....clearing.curve_tables import case_curves
from ....data.display.number_text import shown
from ....data.grid.network import SYSTEM
from .. import grid, sections
from ..by_period import full_width, period_table, shortened, stepped
from ..charts import heatmap, in_percent, over_time, unless_flat
from ..crossings import crossings
from ..folder import SavedResults
from ..parts import Chart, Report, Section, Table
from ..sections import by_member, sentences
from ..units import amount, in_currency, unit

if TYPE_CHECKING:
    from ....clearing import NetworkResult

RESULT = "NetworkResult"
_LEAST_SHED = 0.005  # MW; less is the sliver by which a price-maker sets the shedding price
_OWN = (
    *("prices", "output", "consumption", "shed", "charge", "discharge", "energy"),
    *("flows", "line_prices", "payments", "congestion_rent"),
)
_ADDED = (
    *("profit", "periods", "curves", "constraint_prices", "solves", "on", "start_costs"),
    *("branches", "flow_limits"),
)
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
        **grid.branch_tables(result.case.network, result.flows, result.prices),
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
    summary, cleared = saved.summary, cleared_grid(saved)
    one_period, one_bus = len(saved.prices) == 1, saved.prices.shape[1] == 1
    curves, by_period = crossings(saved.curves, summary), grid.over_periods(cleared)
    price = over_time("Price", cleared.prices, in_currency("price", summary, "MWh"))
    if one_bus:
        lead = curves if one_period else [full_width(stepped(price))]
    else:
        lead = [grid.picture(cleared) or by_period.pop(0)]
    left_out = "ramps, on/off decisions" if "on" in summary else "ramps"
    caveat = f"The curves leave out {left_out} and the grid. The dot is the buses' mean price."
    network = [
        *grid.line_parts(cleared),
        *(() if one_period else unless_flat(*map(stepped, by_period))),
        grid.price_table(cleared),
    ]
    market = _market(saved)
    return Report(
        "Clearing",
        [
            Section("Network", [] if one_bus else network),
            Section("Market", market if one_period else unless_flat(*map(stepped, market))),
            _commitment(saved),
            Section("Supply and demand", [] if one_bus and one_period else [caveat, *curves]),
            sections.solver(saved.solves, Table("Added constraints", saved.constraint_prices)),
        ],
        answer=_answer(cleared),
        lead=lead,
        headline=_totals(saved) | {"periods": len(saved.prices)},
        cautions=_cautions(saved),
        printed=_printed(saved, cleared),
        only_plotted=[*grid.over_periods(cleared), *market, price if one_bus else None],
    )


def _printed(saved: SavedResults, cleared: grid.ClearedGrid) -> list[Table | None]:
    summary = saved.summary
    prices, switched = saved.prices, "on" in saved.tables
    if SYSTEM in summary["prices"]:
        prices = prices.assign(**{SYSTEM: np.array(summary["prices"][SYSTEM], float)})
    relaxed = summary.get("price_rule") == "relaxed"
    title = in_currency("Prices", summary, "MWh")
    title += " with on/off decisions held fixed" * (switched and not relaxed)
    on = pd.DataFrame() if not switched else saved.on if relaxed else saved.on.astype(int)
    return [
        period_table(title, cleared.words[0], prices),
        shortened(grid.line_table(cleared, congested_only=True)),
        period_table("Output (MW)", "offer", saved.output),
        period_table("Share that is on" if relaxed else "On (1) or off (0)", "offer", on),
        period_table("Storage, out less in (MW)", "store", saved.discharge - saved.charge),
        period_table("Load shed (MW)", "load", saved.shed.loc[:, saved.shed.any()]),
        period_table(
            "Flows on links (MW)", "link", saved.flows.drop(columns=list(saved.line_prices))
        ),
        shortened(_make_whole(saved)) if switched else None,
        Table("Totals", pd.DataFrame([_totals(saved)])),
    ]


def cleared_grid(saved: SavedResults) -> grid.ClearedGrid:
    zonal = saved.line_prices.columns.empty
    return grid.ClearedGrid(
        saved.summary,
        saved.prices.rename_axis(columns="bus"),
        saved.flows,
        saved.line_prices,
        saved.tables.get("flow_limits"),
        saved.tables.get("branches"),
        grid.OF_ZONES if zonal else grid.OF_BUSES,
    )


def _cautions(saved: SavedResults) -> list[str]:
    most = saved.shed.sum(axis=1).max()
    return [f"Load is shed: up to {shown(most)} MW in a period."] if most >= _LEAST_SHED else []


def _answer(cleared: grid.ClearedGrid) -> str:
    unproved = ""
    if gap := cleared.summary.get("gap"):
        most = amount(gap, cleared.summary) if np.isfinite(gap) else "an unknown amount"
        unproved = f"The search's time ran out: other on/off decisions could save up to {most}."
    owed = sum(cleared.summary.get("make_whole", {}).values())
    unpaid = f"That leaves {amount(owed, cleared.summary)} of costs unpaid." * (owed >= 0.005)
    return sentences(grid.price_range(cleared), unpaid, grid.congestion(cleared), unproved)


def _totals(saved: SavedResults) -> dict[str, float]:
    summary = saved.summary
    totals = {"cost": summary["cost"]}
    if _is_valued(saved):
        totals["welfare"] = summary["welfare"]
    if saved.flows.shape[1]:
        totals["congestion rent"] = round(summary["congestion_rent"], 4)
    if "on" in summary:
        totals["start costs"] = summary["start_cost"]
        totals["make-whole payments"] = sum(summary["make_whole"].values())
    return {in_currency(label, summary): value for label, value in totals.items()}


def _is_valued(saved: SavedResults) -> bool:
    """Where all load is fixed, welfare is only the cost with its sign turned."""
    return saved.summary["welfare"] > 0


def _market(saved: SavedResults) -> list[Chart | None]:
    each = unit(saved.summary, "period")
    charts = [
        *by_member("Output", saved.output.rename_axis(columns="offer"), "MW"),
        *by_member("Profit", saved.profit.round(4), each, "Payments less the costs as offered."),
        *by_member("Load served", saved.consumption, "MW"),
        *by_member("Load shed", saved.shed.loc[:, saved.shed.any()], "MW"),
        *by_member("Storage, out less in", saved.discharge - saved.charge, "MW"),
    ]
    if len(saved.prices) > 1:
        charts.append(over_time("Cost", saved.periods[["cost"]], each))
        if _is_valued(saved):
            charts.append(over_time("Welfare", saved.periods[["welfare"]], each))
    return charts


def _commitment(saved: SavedResults) -> Section:
    if "on" not in saved.tables:
        return Section("On and off", [])
    rule = {
        "fixed decisions": "Prices are those of the dispatch with these decisions held fixed.",
        "relaxed": "Any share of a unit may be on, and prices include the cost of starting it.",
    }[saved.summary["price_rule"]]
    on = saved.on.rename_axis(columns="offer")
    return Section(
        "On and off", [in_percent(heatmap("Units that are on", on, "on", rule)), _make_whole(saved)]
    )


def _make_whole(saved: SavedResults) -> Table:
    sums = {"start costs": saved.start_costs.sum(), "make-whole": saved.summary["make_whole"]}
    owed = pd.DataFrame({in_currency(key, saved.summary): each for key, each in sums.items()})
    meaning = "A make-whole payment is what a unit's sales leave unpaid of its costs."
    return Table(
        "Starts and make-whole payments", owed[owed.any(axis=1)].rename_axis("offer"), meaning
    )
