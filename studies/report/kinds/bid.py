"""A producer's bid for the day after the data ends."""

import pandas as pd

from ....data.display.summary import Summary
from .. import outcomes
from ..bid_curves import Points, clock, curves_table, day_of_curves
from ..charts import over_time, unless_flat
from ..equilibria import set_aside
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..runs import caveats
from ..sections import STEEPER, bid_unit, forecasts, header, sentences, span
from ..units import amount, in_currency

RESULT = "NextBid"
FILES = {"table": "bids.csv"} | {
    name: f"{name}.csv" for name in ("orders", "market_orders", "rivals")
}

_MOST_PRINTED = 12  # points of a fleet's curve
_LONG_CURVES = "The curves have too many points to print; --out and --json give them."
_MARKUP = "The firm offers its output at its expected marginal cost + markup * output."
_STORES = "The firm's stores count in its profit, but are not part of its bid or output."


def report(saved: SavedResults) -> Report:
    summary, table = saved.summary, saved.table.set_index("time")
    curves, quantities = _curves(saved), summary["competition"] == "cournot"
    key, unit = _bid_column(table, summary)
    caption = _MARKUP if key == "markup" else STEEPER
    bid = over_time("Bid", table[[key]], unit, "" if quantities else caption)
    points = None if quantities else curves_table(curves, table.index, steps=False)
    tables = [_by_period(table, summary), points, _by_unit(table.index, summary)]
    too_long = "markup" in table and max(map(len, curves)) > _MOST_PRINTED
    expected = [
        over_time("Expected price", table[["price"]], header("price", summary)),
        over_time("Expected profit", table[["profit"]], in_currency("profit", summary, "period")),
    ]
    basis = [
        "History: {history}. The bid builds on the market of {looks_back_to}.".format(**summary),
        forecasts(summary),
        outcomes.errors(summary),
        *outcomes.was_input(summary),
        *(_estimates(saved.rivals, summary) if "rivals" in saved.tables else ()),
        *caveats(summary | {"set_aside": ()}),
    ]
    output = over_time("Expected output", table[["output", "wind"]], "MW", "Output includes wind.")
    return Report(
        "Bid of {producer} for {date}".format(**summary),
        [
            Section("Bid", [*unless_flat(bid), *tables]),
            Section("What to expect", unless_flat(*expected, *[output] * (not quantities))),
            Section("Basis", basis),
        ],
        answer=_answer(table, curves, summary),
        lead=[day_of_curves(curves, table.index, table[["price"]], summary)],
        subtitle="By the {strategy} strategy. Times are in {timezone}.".format(**summary),
        cautions=set_aside(summary),
        only_plotted=[output] * quantities,
        printed=[*([tables[0], _LONG_CURVES] if too_long else tables), *basis],
    )


def _answer(table: pd.DataFrame, curves: list[Points], summary: Summary) -> str:
    if table["output"].max() < 0.05:
        offered = any(curve[-1]["quantity"] > 0 for curve in curves)
        bid = "These curves are expected to sell nothing" if offered else "Offer nothing"
    elif summary["competition"] == "cournot":
        bid = f"Offer {span(table['output'])} MW, at any price"
    else:
        bid = f"Offer these curves, which are expected to sell {span(table['output'])} MW"
    profit, price = summary["expected_profit"], summary["expected_price"]
    return (
        f"{bid}. The expected {'profit' if profit >= 0 else 'loss'} is "
        f"{amount(abs(profit), summary)}, at a mean price of {amount(price, summary, 'MWh')}."
    )


def _curves(saved: SavedResults) -> list[Points]:
    if "curves" in saved.summary:
        return saved.summary["curves"]
    from ...bidding.orders import offer_curves  # an early release stored only the orders

    return list(offer_curves(saved.orders))


def _bid_column(table: pd.DataFrame, summary: Summary) -> tuple[str, str]:
    """With its unit. On a fleet, a supply function is told by its markup."""
    if "markup" in table:
        return "markup", bid_unit(summary).replace("slope", "markup")
    return "bid", bid_unit(summary)


def _by_period(table: pd.DataFrame, summary: Summary) -> Table:
    key, unit = _bid_column(table, summary)
    stores = "stores" in table and bool(table["stores"].any())
    columns = {
        "bid (MW)" if unit == "MW" else unit: _offered(table[key].where(table["bid"].notna())),
        "output (MW)": table["output"].round(3),
        **({"of it wind (MW)": table["wind"].round(3)} if table["wind"].any() else {}),
        **({"stores (MW)": table["stores"].round(3)} if stores else {}),
        header("price", summary): table["price"].round(3),
        in_currency("profit", summary): table["profit"].round(3),
    }
    rows = pd.DataFrame(columns).set_axis(clock(table.index))
    return Table("By period", rows, sentences("All but the bid is expected.", _STORES * stores))


def _by_unit(times: pd.DatetimeIndex, summary: Summary) -> Table | None:
    if len(units := summary.get("units", {})) < 2:
        return None
    bids = pd.DataFrame({name: unit["bids"] for name, unit in units.items()}, clock(times))
    return Table(
        "Bids of its units",
        bids.apply(_offered),
        f"Each is in {bid_unit(summary)}."
        if summary["competition"] == "cournot"
        else f"Each is a {bid_unit(summary)}.",
    )


def _offered(bids: pd.Series) -> pd.Series:
    return bids.astype(object).where(bids.notna(), "no offer")


def _estimates(rivals: pd.DataFrame, summary: Summary) -> list[Table]:
    rivals = rivals.set_index("rival")

    def with_error(name: str) -> list[str]:
        pairs = zip(rivals[name], rivals[f"{name}_error"], strict=True)
        return [
            "not determined" if pd.isna(x) else f"{x:.4g} +/- {error:.2g}" for x, error in pairs
        ]

    names = [name for name in rivals if f"{name}_error" in rivals]
    values = pd.DataFrame({name: with_error(name) for name in names}, rivals.index)
    headers = {
        "r_squared": "changes explained",
        "rmse": "RMSE (MW)",
        "scenario_rmse": "RMSE with the scenario's values (MW)",
    }
    kept = "With standard errors. Where a value is not determined, the scenario's is kept."
    fit = rivals[list(headers)].rename(columns=headers)
    return [
        Table(f"Rivals, estimated from {summary['estimates']['days']} days", values, kept),
        Table("How well that predicts their output", fit, shares=["changes explained"]),
    ]
