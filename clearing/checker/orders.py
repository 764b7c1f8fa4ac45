"""The rules for orders. They are written apart from the auction, to check it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...data.orders.columns import HOURLY, row_name
from ..order_book.result import OrderBookResult
from .audit import Audit, Fault, best_volume


def order_faults(result: OrderBookResult, tolerance: float) -> Iterator[Fault]:
    book, trades = result.book, _trades(result)
    audit = Audit(
        book.zones, result.prices, result.flows, trades.accepted.to_numpy(), book.hours, tolerance
    )
    cells = trades.place.to_numpy(), trades.zone.to_numpy()
    trades["market_price"] = audit.prices[cells]
    injection = np.zeros(audit.prices.shape)
    np.add.at(injection, cells, trades.sign * trades.accepted)
    yield from audit.grid(injection, np.empty(0))
    within_limits = np.where(np.isnan(audit.prices), np.clip(0, *book.price_limits), audit.prices)
    yield from audit.within(
        "limit", within_limits, *book.price_limits, book.zones.buses, audit.price_error
    )

    due = (trades.sign * trades.accepted * trades.market_price * book.hours).fillna(0)
    yield from audit.payments(
        np.bincount(trades.place, due, len(book.periods)),
        result.congestion_rent.to_numpy().sum(axis=1),
    )
    misstated = abs(np.bincount(trades.row, due, len(book.orders)) - result.orders.payment)
    for row in np.flatnonzero(~(misstated <= audit.money_error)).tolist():
        yield "payments", None, row_name(book.orders, row), misstated.iloc[row]

    is_hourly = trades["type"].isin(HOURLY)
    yield from _hourly(audit, trades[is_hourly & (trades.volume > 0)], book.orders)
    yield from _blocks(audit, trades[~is_hourly], result.blocks.accepted)


def _trades(result: OrderBookResult) -> pd.DataFrame:
    """A row for each period in which an order delivers, or would have if it had been accepted."""
    book = result.book
    orders = result.orders.reset_index(drop=True).assign(
        row=lambda table: table.index,
        zone=book.zone_of_row,
        sign=lambda table: np.where(table.side == "sell", 1, -1),
        place=lambda table: book.periods.get_indexer(table.period),
    )
    legs = orders.iloc[book.legs.row].assign(
        id=book.legs["id"].to_numpy(), place=book.legs.period.to_numpy()
    )
    taken_in = book.periods.get_indexer(result.blocks.period.loc[legs["id"]])
    idle = (legs["type"] == "flexible") & (taken_in != legs.place)
    legs["accepted"] = np.where(idle, 0.0, legs.accepted)
    kept = ~idle | (taken_in < 0)
    return pd.concat([orders[orders["type"].isin(HOURLY)], legs[kept]], ignore_index=True)


def _hourly(audit: Audit, trades: pd.DataFrame, orders: pd.DataFrame) -> Iterator[Fault]:
    margin = (trades.sign * (trades.market_price - trades.price)).to_numpy()
    slope = (abs(trades.end_price - trades.price).fillna(0) / trades.volume).to_numpy()
    volume, accepted = trades.volume.to_numpy(), trades.accepted.to_numpy()
    least, most = (best_volume(margin + s * audit.price_error, slope, 0, volume) for s in (-1, 1))
    for rule, low, high in (("limit", 0, volume), ("content", least, most)):
        error = np.maximum(low - accepted, accepted - high)
        for each in np.flatnonzero(~(error <= audit.power_error)):
            period, row = audit.periods[trades.place.iloc[each]], trades.row.iloc[each]
            yield rule, period, row_name(orders, row), float(error[each])


def _blocks(audit: Audit, trades: pd.DataFrame, accepted: pd.Series) -> Iterator[Fault]:
    """All or nothing, never without the parent, and never at a loss."""
    for name, legs in trades.groupby("id"):
        partial = abs(legs.accepted - legs.volume * accepted[name]).max()
        if partial > audit.power_error:
            yield "limit", None, name, partial
        if accepted[name] and not accepted.get(legs.parent.iloc[0], True):
            yield "limit", None, name, legs.volume.max()
        legs = legs[legs.accepted > 0]
        loss = legs.accepted @ (legs.sign * (legs.price - legs.market_price))
        if not loss <= audit.price_error * legs.accepted.sum():
            yield "content", None, name, loss * audit.hours
