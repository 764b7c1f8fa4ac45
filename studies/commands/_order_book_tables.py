"""What `gridbid clear` prints of an order book."""

import pandas as pd

from ...clearing import OrderBookResult
from ...data.grid.network import SYSTEM
from ._clearing_tables import by_period, cell, label
from ._terminal import print_table

_MOST_RANGES = 100


def show_book(result: OrderBookResult) -> None:
    by_period("Prices", "zone", result.prices.assign(**{SYSTEM: result.system_price}))
    by_period("Volume sold (MW)", "zone", result.sold)
    by_period("Flows (MW)", "link", result.flows)
    _show_ranges(result)
    if len(result.blocks):
        rows = [
            (name, each["type"], each.side, cell(each.price), _verdict(each), cell(each.surplus))
            for name, each in result.blocks.iterrows()
        ]
        headers = ["id", "type", "side", "price", "result", "surplus if accepted"]
        print_table("Blocks and complex orders", headers, rows)
    totals = {"welfare": result.welfare, "congestion rent": result.congestion_rent.to_numpy().sum()}
    if result.gap:
        totals["gap when time ran out"] = result.gap
    print_table("Totals", list(totals), [list(totals.values())])


def _show_ranges(result: OrderBookResult) -> None:
    low, high = result.lowest_prices, result.highest_prices
    is_range = (low < high) & result.prices.notna()
    ranges = [
        (label(period), zone, low.at[period, zone], high.at[period, zone])
        for zone in is_range
        for period in is_range.index[is_range[zone]]
    ]
    if ranges:
        title = f"Ranges of prices that clear the market (the rule is {result.book.price_rule})"
        title += f": {_MOST_RANGES} of {len(ranges):,}" * (len(ranges) > _MOST_RANGES)
        print_table(title, ["period", "zone", "lowest", "highest"], ranges[:_MOST_RANGES])


def _verdict(block: pd.Series) -> str:
    if not block.accepted:
        return "paradoxically rejected" if block.paradoxically_rejected else "rejected"
    if pd.notna(block.period):
        return f"accepted in period {label(block.period)}"
    return "accepted" if round(block.share, 9) == 1 else f"accepted, {block.share:.1%} of it"
