"""A bid curve or a marginal cost curve, as points: from a table, a file or an order book."""

import warnings
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from ..errors import InputError, located
from ..frozen import Frozen
from ..orders import OrderBook
from ..orders.columns import row_name
from ..orders.curves import curve_points
from ..reading import read_table
from ..reading.names import choose
from ..reading.numbers import DecimalMark
from ..reading.text import warn_of

Side = Literal["buy", "sell"]


class BidPoints(Frozen):
    """A bid curve as points: the total `quantity` in MW that is offered at each `price`.

    Points may come in any order. A price that is given twice makes a step. Beyond the first and the
    last point, the quantity stays as it is.

    >>> BidPoints(price=[10, 0, 5], quantity=[35, 0, 20]).quantity
    (0.0, 20.0, 35.0)
    """

    price: tuple[float, ...]
    quantity: tuple[float, ...]
    side: Side = "sell"

    @model_validator(mode="before")
    @classmethod
    def _in_order(cls, fields: object) -> object:
        if not (isinstance(fields, Mapping) and {"price", "quantity"} <= set(fields)):
            return fields
        price, quantity = curve_points(fields["price"], fields["quantity"], "quantity")
        if fields.get("side", "sell") not in ("buy", "sell"):
            return fields
        order = _rising_order(price, quantity, sells=fields.get("side") != "buy")
        return {
            **fields,
            "price": price.iloc[order].tolist(),
            "quantity": quantity.iloc[order].tolist(),
        }

    @classmethod
    def from_book(
        cls,
        book: OrderBook,
        *,
        side: Side = "sell",
        period: Hashable = None,
        participant: str | None = None,
        without: str | None = None,
    ) -> Self:
        """One side's hourly orders in one period, added up over all zones.

        Takes only those of `participant`, or all but those of the participant `without`.
        """
        if (book.orders.side.iloc[book.legs.row] == side).any():
            kinds = f"block and flexible {side} orders, and complex ones,"
            warnings.warn(f"{kinds} are left out of the curve", stacklevel=2)
        rows = book.hourly_rows[_place(book, period)]
        if participant is not None:
            rows = rows[book.rows_of(participant)[rows]]
        if without is not None:
            rows = rows[~book.rows_of(without)[rows]]
        orders = book.orders.iloc[rows]
        orders = orders[orders.side == side]
        if not orders.volume.sum():
            raise InputError(f"the book has no such {side} orders in this period")
        sign = 1 if side == "sell" else -1
        start, end = sign * orders.price, sign * orders.end_price.fillna(orders.price)
        price, quantity = _stack(start.to_numpy(), end.to_numpy(), orders.volume.to_numpy())
        return cls(price=tuple(sign * price + 0.0), quantity=tuple(quantity), side=side)

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"price": self.price, "quantity": self.quantity})


def read_bid_points(
    path: str | Path,
    *,
    side: Side = "sell",
    price: str = "price",
    quantity: str = "quantity",
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> BidPoints:
    """Read `BidPoints` from a table with a row for each point. `price` and `quantity` name its
    columns."""
    table = read_table(path, decimal=decimal, encoding=encoding, sheet=sheet)
    warn_of(path, table.notes)
    lines = pd.Index(table.lines, name="line")
    prices, quantities = (pd.Series(table.numbers(name), lines) for name in (price, quantity))
    with located(path):
        return BidPoints(price=prices, quantity=quantities, side=side)


def as_points(given: object, side: Side = "sell") -> BidPoints:
    """Points of the right side. A table's are in the columns that name price and quantity."""
    if isinstance(given, pd.DataFrame):
        table = given.rename(columns=str)
        price, quantity = (choose(name, list(table), "column") for name in ("price", "quantity"))
        return BidPoints(price=table[price], quantity=table[quantity], side=side)
    if not isinstance(given, BidPoints):
        raise InputError(f"should be BidPoints or a table of them, not {type(given).__name__}")
    if given.side != side:
        raise InputError(f"should be points with side={side!r}, not {given.side!r}")
    return given


def _rising_order(price: pd.Series, quantity: pd.Series, sells: bool) -> np.ndarray:
    """The points' positions by rising price, provided that they make a monotone curve."""
    net_sales = quantity.to_numpy() * (1 if sells else -1)
    order = np.lexsort((net_sales, price.to_numpy()))
    if (wrong := np.diff(net_sales[order]) < 0).any():
        before, after = (
            f"{quantity.iloc[at]:.10g} MW at price {price.iloc[at]:.10g} ({row_name(price, at)})"
            for at in order[wrong.argmax() :][:2]
        )
        moves, curve = ("falls", "supply") if sells else ("rises", "demand")
        raise InputError(
            f"the curve {moves} from {before} to {after}, which a {curve} curve must not. "
            "Each quantity is the whole amount at its price, not the size of one step"
        )
    return order


def _place(book: OrderBook, period: Hashable) -> int:
    periods = book.periods
    if period is None and len(periods) == 1:
        return 0
    if period is None or period not in periods or np.ndim(periods[periods.get_loc(period)]):
        cause = f"should be one of the book's {len(periods)}, from {periods[0]} to {periods[-1]}"
        raise InputError(f"{cause}, not {period!r}", "period")
    return periods.get_loc(period)


def _stack(start: np.ndarray, end: np.ndarray, volume: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the sum of orders, each of which comes in evenly from `start` to `end`."""
    prices = np.unique([start, end])
    first, last = prices.searchsorted(start), prices.searchsorted(end)
    rate = volume / np.where(end > start, end - start, np.inf)
    slopes = (np.bincount(first, rate, len(prices)) - np.bincount(last, rate, len(prices))).cumsum()
    ramps = np.append(0, slopes[:-1].clip(min=0) * np.diff(prices))
    steps = np.bincount(first, volume * (end == start), len(prices))
    quantities = np.column_stack([ramps, steps]).cumsum()
    corners = np.column_stack([np.ones(len(prices), bool), steps > 0]).ravel()
    return prices.repeat(2)[corners], quantities[corners]
