"""What `gridbid clear` prints for people."""

import pandas as pd

from ...clearing import NetworkResult, OrderBookResult
from ...data.grid.network import SYSTEM
from ._terminal import print_table

# A larger table is shown as the mean and the extremes of each column.
_MOST_PERIODS, _MOST_COLUMNS = 100, 12


def show(result: NetworkResult | OrderBookResult) -> None:
    if isinstance(result, NetworkResult):
        _show_case(result)
    else:
        _show_book(result)


def _show_case(result: NetworkResult) -> None:
    zonal = {} if result.case.network.lines else {SYSTEM: result.system_price}
    _by_period("Prices", "zone" if zonal else "bus", result.prices.assign(**zonal))
    _by_period("Output (MW)", "offer", result.output)
    _by_period("Storage, out less in (MW)", "store", result.discharge - result.charge)
    _by_period("Load shed (MW)", "load", result.shed.loc[:, result.shed.any()])
    congested = result.line_prices.columns[result.line_prices.any()]
    _by_period("Flows on congested lines (MW)", "line", result.flows[congested])
    _by_period("Flows on links (MW)", "link", result.flows.drop(columns=result.line_prices.columns))
    totals = {"cost": result.cost, "congestion rent": result.congestion_rent.to_numpy().sum()}
    if any(load.intercept is not None for load in result.case.loads):
        totals["welfare"] = result.welfare
    print_table("Totals", list(totals), [list(totals.values())])


def _show_book(result: OrderBookResult) -> None:
    _by_period("Prices", "zone", result.prices.assign(**{SYSTEM: result.system_price}))
    _by_period("Volume sold (MW)", "zone", result.sold)
    _by_period("Flows (MW)", "link", result.flows)
    low, high = result.lowest_prices, result.highest_prices
    is_range = (low < high) & result.prices.notna()
    ranges = [
        (_label(period), zone, low.at[period, zone], high.at[period, zone])
        for zone in is_range
        for period in is_range.index[is_range[zone]]
    ]
    if ranges:
        title = f"Ranges of prices that clear the market (the rule is {result.book.price_rule})"
        print_table(title, ["period", "zone", "lowest", "highest"], ranges)
    if len(result.blocks):
        rows = [
            (each.Index, each.type, each.side, each.price, _verdict(each), _cell(each.surplus))
            for each in result.blocks.itertuples()
        ]
        print_table(
            "Blocks", ["id", "type", "side", "price", "result", "surplus if accepted"], rows
        )
    totals = {"welfare": result.welfare, "congestion rent": result.congestion_rent.to_numpy().sum()}
    if result.gap:
        totals["gap when time ran out"] = result.gap
    print_table("Totals", list(totals), [list(totals.values())])


def _verdict(block: pd.Series) -> str:
    if not block.accepted:
        return "paradoxically rejected" if block.paradoxically_rejected else "rejected"
    return "accepted" if pd.isna(block.period) else f"accepted in period {_label(block.period)}"


def _by_period(title: str, kind: str, table: pd.DataFrame) -> None:
    if table.empty:
        return
    if len(table) == 1:
        table = table.T.set_axis([f"period {_label(table.index[0])}"], axis=1)
    elif len(table) > _MOST_PERIODS or table.shape[1] > _MOST_COLUMNS:
        title += f" over {len(table):,} periods"
        table = pd.DataFrame({"mean": table.mean(), "lowest": table.min(), "highest": table.max()})
    else:
        kind = "period"
    rows = [(_label(name), *map(_cell, values)) for name, *values in table.itertuples(name=None)]
    print_table(title, [kind, *table.columns], rows)


def _label(name: object) -> str:
    return name.isoformat(" ", "minutes") if isinstance(name, pd.Timestamp) else str(name)


def _cell(value: float) -> float | None:
    return None if pd.isna(value) else value
