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
    is_complex = trades["type"] == "complex"
    for name, steps in trades[is_complex].groupby("id"):
        yield from _complex(audit, name, steps, result.blocks.accepted[name])
    yield from _blocks(audit, trades[~is_hourly & ~is_complex], result)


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


def _complex(audit: Audit, name: str, steps: pd.DataFrame, active: bool) -> Iterator[Fault]:
    """Nothing, or at least the minimum volumes and the fixed term, with its steps content."""
    excess = np.maximum(-steps.accepted, steps.accepted - steps.volume * active).max()
    if not excess <= audit.power_error:
        yield "limit", None, name, excess
    if not active:
        return
    for place, offered in steps.groupby("place"):
        least, period = offered.min_volume.fillna(0).max(), audit.periods[place]
        if (short := least - offered.accepted.sum()) > audit.power_error:
            yield "limit", period, name, short
        margin = offered.sign * (offered.market_price - offered.price)
        paying, losing = margin > audit.price_error, margin < -audit.price_error
        left_out = (offered.volume - offered.accepted)[paying].sum()
        forced = max(least - offered.volume[~losing].sum(), 0)
        if (error := left_out + offered.accepted[losing].sum() - forced) > audit.power_error:
            yield "content", period, name, error
    loss = steps.fixed_term.fillna(0).max() - _surplus(steps) * audit.hours
    if not loss <= audit.price_error * steps.accepted.sum() * audit.hours:
        yield "content", None, name, loss


def _blocks(audit: Audit, trades: pd.DataFrame, result: OrderBookResult) -> Iterator[Fault]:
    """One share in all periods, within its own, its parent's and its group's limits; no loss."""
    shares = result.blocks.share * result.blocks.accepted
    blocks = dict(list(trades.groupby("id")))
    parents = {name: legs.parent.iloc[0] for name, legs in blocks.items()}
    with_children = set(parents.values())
    surplus, traded = dict.fromkeys(blocks, 0.0), dict.fromkeys(blocks, 0.0)
    for name, legs in blocks.items():
        share, size, parent = shares[name], legs.volume.max(), parents[name]
        least = legs.min_acceptance.min() if legs["type"].iloc[0] == "block" else np.nan
        errors = [
            abs(legs.accepted - legs.volume * share).max(),
            size * (share > 0) * (np.nan_to_num(least, nan=1.0) - share),
            size * (share - shares.get(parent, 1.0)),
        ]
        if not max(errors) <= audit.power_error:
            yield "limit", None, name, max(errors)

        own, head = _surplus(legs), name
        while head:
            surplus[head] += own
            traded[head] += legs.accepted.sum()
            head = parents[head] if result.book.linked_rule == "family" else ""
        if not (parent or legs.group.iloc[0] or name in with_children):
            # Nothing else holds it, so it is cut short only if it does not gain.
            gains = own > audit.price_error * legs.accepted.sum()
            if gains and (cut := size * (1 - share)) > audit.power_error:
                yield "content", None, name, cut

    for name in blocks:
        if not -surplus[name] <= audit.price_error * traded[name]:
            yield "content", None, name, -surplus[name] * audit.hours
    for group, legs in trades[trades.group != ""].groupby("group"):
        excess = (shares[legs["id"].unique()].sum() - 1) * legs.volume.max()
        if excess > audit.power_error:
            yield "limit", None, group, excess


def _surplus(trades: pd.DataFrame) -> float:
    """Per hour of a period's length."""
    trades = trades[trades.accepted > 0]
    return trades.accepted @ (trades.sign * (trades.market_price - trades.price))
