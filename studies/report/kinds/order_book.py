"""The clearing of an order book."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from ....clearing.curve_tables import book_curves
from ....data.display.number_text import column_text, percent, shown
from ....data.display.summary import Summary
from ....data.grid.network import SYSTEM
from .. import grid, sections
from ..by_period import full_width, period_table, shortened, stepped, when
from ..charts import COLOURS, bars, over_time, unless_flat
from ..crossings import crossings
from ..folder import SavedResults
from ..parts import Chart, Report, Section, Table
from ..sections import by_member, counted, sentences
from ..units import amount, in_currency, unit

if TYPE_CHECKING:
    from ....clearing import OrderBookResult

RESULT = "OrderBookResult"
_OWN = (
    *("prices", "lowest_prices", "highest_prices", "bought", "sold", "flows"),
    *("congestion_rent", "orders", "blocks"),
)
_ADDED = ("periods", "curves", "solves", "branches", "flow_limits")
# The book itself is often called orders.csv.
FILES = {name: f"{name}.csv" for name in _OWN + _ADDED} | {"orders": "cleared_orders.csv"}
_OF_CURVES = ("orders", "blocks", "prices", "bought", "sold")
_MOST_ZONES, _MOST_ZONES_THRICE = 24, 4


def contents(result: "OrderBookResult") -> tuple[Summary, dict[str, pd.DataFrame]]:
    periods = {"system_price": result.system_price, "welfare": result.welfare_by_period}
    tables = {name: getattr(result, name) for name in _OWN}
    return result.summary, tables | {
        "periods": pd.DataFrame(periods),
        "curves": book_curves(**{name: tables[name] for name in _OF_CURVES}),
        "solves": sections.solves_of(result.status),
        **grid.branch_tables(result.book.zones, result.flows, result.prices),
    }


def report(saved: SavedResults) -> Report:
    summary, cleared = saved.summary, _zones(saved)
    one_period, one_zone = len(saved.prices) == 1, saved.prices.shape[1] == 1
    price = in_currency("price", summary, "MWh")
    with_system = saved.prices.assign(system=saved.periods["system_price"])
    system = "The system price is that of the same orders without the grid."
    prices = by_member("Prices", with_system.rename_axis(columns="zone"), price, system)
    shown_prices = [over_time("Prices", saved.prices, price)] if one_zone else prices
    market = [
        *by_member("Volume sold", saved.sold, "MW"),
        *(() if one_zone else by_member("Volume bought", saved.bought, "MW")),
        *by_member("Flows", saved.flows, "MW"),
    ]
    welfare = over_time("Welfare", saved.periods[["welfare"]], unit(summary, "period"))
    market += [] if one_period else [welfare]
    together = crossings(saved.curves, summary)
    curves = together if one_zone else _zone_crossings(saved)
    notes = sentences(
        "The dot is the outcome.",
        "A zone's net imports count as supply, and its net exports as demand." * (not one_zone),
        "Accepted block orders count at any price, and rejected ones not at all."
        * bool(len(saved.blocks)),
        f"Where a range of prices clears the market, the {summary['price_rule']} is taken.",
        f"At most the {_MOST_ZONES} largest zones are shown."
        * (saved.prices.shape[1] > _MOST_ZONES),
    )
    lead = curves if one_period else [full_width(stepped(_system_dotted(shown_prices[0])))]
    owned = saved.orders[saved.orders["participant"] != ""]
    paid = owned.groupby("participant")[["payment"]].sum()
    meaning = "To each participant, over all periods. Buyers' are negative."
    payments = bars("Payments", paid, in_currency("payment", summary), meaning)
    links = [
        grid.congestion(cleared),
        grid.picture(cleared) if saved.flows.to_numpy().any() else None,
        grid.line_table(cleared),
    ]
    return Report(
        "Clearing of an order book",
        [
            Section("Supply and demand", [notes, *(() if one_period else curves)]),
            Section("Market", [*shown_prices[1:], *unless_flat(*map(stepped, market)), payments]),
            Section("Zones", links if saved.flows.shape[1] else []),
            Section("Block orders", [_block_orders(saved)]),
            sections.solver(saved.solves),
        ],
        answer=_answer(saved),
        lead=lead,
        printed=_printed(saved),
        headline=_totals(saved) | {"periods": len(saved.prices)},
        only_plotted=[*(stepped(chart, whole=False) for chart in prices + market), *together],
    )


def _printed(saved: SavedResults) -> list[Table | None]:
    prices = saved.prices.assign(**{SYSTEM: saved.periods["system_price"]})
    return [
        period_table(in_currency("Prices", saved.summary, "MWh"), "zone", prices),
        period_table("Volume sold (MW)", "zone", saved.sold),
        period_table("Flows (MW)", "link", saved.flows),
        shortened(_price_ranges(saved), 10),
        shortened(_block_orders(saved), 20),
        Table("Totals", pd.DataFrame([_totals(saved)])),
    ]


def _system_dotted(chart: Chart | None) -> Chart | None:
    """Or it would hide a zone that has the same price."""
    if chart is None or len(chart.traces) == 1:
        return chart
    dotted = {"line": {"color": COLOURS[6], "width": 1, "dash": "dot"}}
    return replace(chart, traces=[t | dotted if t["name"] == SYSTEM else t for t in chart.traces])


def _zones(saved: SavedResults) -> grid.ClearedGrid:
    limits, ends = saved.tables.get("flow_limits"), saved.tables.get("branches")
    tables = saved.prices, saved.flows, saved.flows.iloc[:, :0], limits, ends
    return grid.ClearedGrid(saved.summary, *tables, grid.OF_ZONES)


def _answer(saved: SavedResults) -> str:
    summary, prices = saved.summary, saved.prices
    if not saved.sold.to_numpy().any():
        told = ["Nothing is traded."]
    elif len(prices) == 1:
        told = [
            grid.price_range(_zones(saved)),
            f"{shown(saved.sold.sum(axis=1).item())} MW are traded.",
        ]
    else:
        told = [grid.price_range(_zones(saved))]
        if (low := prices.min(axis=None)) < (high := prices.max(axis=None)):
            peak = when(prices.max(axis=1).dropna()[::-1].idxmax())
            lowest, highest = column_text([low, high])
            told.append(f"The lowest price is {lowest}, and the highest is {highest} ({peak}).")
    if summary["gap"] != 0:
        gap = "an unknown amount" if summary["gap"] is None else amount(summary["gap"], summary)
        told.append(
            f"The search's time ran out: other block orders could add up to {gap} of welfare."
        )
    return sentences(*told)


def _totals(saved: SavedResults) -> dict[str, float]:
    summary = saved.summary
    totals = {
        in_currency("mean system price", summary, "MWh"): saved.periods["system_price"].mean(),
        in_currency("welfare", summary): summary["welfare"],
    }
    rent = {in_currency("congestion rent", summary): summary["congestion_rent"]}
    return totals | (rent if saved.flows.shape[1] else {})


def _zone_crossings(saved: SavedResults) -> list[Chart]:
    """Of the zones that have orders, or the largest. Many show only their highest price."""
    traded = (saved.sold + saved.bought).sum()
    largest = traded[traded.index.isin(saved.orders["zone"].unique())].nlargest(_MOST_ZONES)
    zones = [zone for zone in traded.index if zone in largest]
    kept = 3 if len(zones) <= _MOST_ZONES_THRICE else 1
    return [chart for zone in zones for chart in _crossings_of(saved, zone)[-kept:]]


def _crossings_of(saved: SavedResults, zone: str) -> list[Chart]:
    def note(period: Hashable) -> str:
        price, exports = saved.prices.at[period, zone], (saved.sold - saved.bought).at[period, zone]
        text = ": no price" if pd.isna(price) else f": {price:,.2f} {unit(saved.summary, 'MWh')}"
        trade = f", {'exports' if exports > 0 else 'imports'} {shown(abs(exports))} MW"
        return text + trade * bool(abs(exports) > 1e-6)

    curves = book_curves(**{name: saved.tables[name] for name in _OF_CURVES}, zone=zone)
    return crossings(curves, saved.summary, f"Curves of {zone}", note)


def _price_ranges(saved: SavedResults) -> Table:
    ends = {"lowest": saved.lowest_prices.stack(), "highest": saved.highest_prices.stack()}
    rows = pd.DataFrame(ends | {"taken": saved.prices.stack()}).rename_axis(["period", "zone"])
    title = in_currency("Ranges of prices that clear the market", saved.summary, "MWh")
    rule = f"The rule takes the {saved.summary['price_rule']}."
    return Table(title, rows[rows["lowest"] < rows["highest"]].dropna(), rule)


def _block_orders(saved: SavedResults) -> Table:
    blocks, summary = saved.blocks, saved.summary
    blocks = blocks.sort_values(["paradoxically_rejected", "accepted"], ascending=False)
    columns = {
        "type": blocks["type"] + " " + blocks["side"],
        in_currency("price", summary, "MWh"): blocks["price"],
        "result": [_verdict(block) for _, block in blocks.iterrows()],
        in_currency("surplus if accepted", summary): blocks["surplus"],
    }
    caption = f"{blocks['accepted'].sum():,} of {counted(len(blocks), 'order')} accepted."
    if blocks["paradoxically_rejected"].any():
        caption += " A paradoxically rejected one would gain at these prices."
    return Table("Block, flexible and complex orders", pd.DataFrame(columns), caption)


def _verdict(block: pd.Series) -> str:
    if not block.accepted:
        return "paradoxically rejected" if block.paradoxically_rejected else "rejected"
    if pd.notna(block.period):
        return f"accepted for {when(block.period)}"
    share = block.get("share", 1.0)
    return "accepted" if round(share, 9) == 1 else f"{percent(share)} accepted"
