"""Clear an order book, and what that returns."""

import time
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...data.display.brief import Brief, Briefed
from ...data.display.summary import Summary, number
from ...data.errors import InputError, require_type
from ...data.grid.network import SYSTEM
from ...data.orders import OrderBook
from ...solvers.status import Status
from ..network.power_flow import congestion_rent
from ..tables import as_lists, labels, period_table
from .choices import Choices
from .dispatch import SHARE_TOLERANCE, Dispatch
from .hourly import HourlyMarket
from .pricing import PRICE_TOLERANCE, Support
from .selection import Search


@dataclass(frozen=True, eq=False, repr=False)
class OrderBookResult(Briefed):
    """The prices and accepted volumes of a cleared `OrderBook`.

    Prices and volumes have a row for each period and a column for each zone. Power is in MW, and
    money is for the whole period.
    """

    book: OrderBook
    status: Status
    prices: pd.DataFrame
    """NaN where no order could set one."""
    lowest_prices: pd.DataFrame
    """The low end of the range of prices that support the same result; infinite if it is open."""
    highest_prices: pd.DataFrame
    """The high end of that range."""
    bought: pd.DataFrame
    sold: pd.DataFrame
    flows: pd.DataFrame
    """MW by period and link."""
    orders: pd.DataFrame
    """The book's rows, with the MW `accepted` and the `payment` to the owner."""
    blocks: pd.DataFrame
    """By id, block, flexible and complex orders: whether `accepted` or `paradoxically_rejected`,
    the `surplus` that acceptance gives or would give, the `period` a flexible one was taken in,
    and the `share` of its volume that is accepted."""
    welfare: float
    """The value of purchases less the cost of sales, as they were bid, fixed terms included."""
    welfare_by_period: pd.Series
    gap: float
    """The most welfare that a better choice of block orders could add: 0 unless time ran out."""
    _time_limit: float
    _dispatch: Dispatch

    @property
    def paradoxically_rejected(self) -> list[str]:
        """The rejected orders that would gain, and that no parent or group holds back."""
        return self.blocks.index[self.blocks.paradoxically_rejected].tolist()

    @cached_property
    def congestion_rent(self) -> pd.DataFrame:
        """By link: the flow times the rise in price along it."""
        return congestion_rent(self.book.zones, self.prices, self.flows) * self.book.hours

    @cached_property
    def system_price(self) -> pd.Series:
        """The price of the same orders when the grid is ignored."""
        if len(self.book.zones.buses) == 1:
            return self.prices.iloc[:, 0].rename(SYSTEM)
        return clear_order_book(self.book.in_one_zone(), time_limit=self._time_limit).prices[SYSTEM]

    @property
    def summary(self) -> Summary:
        """Plain values for JSON."""
        return {
            "periods": labels(self.book.periods),
            "prices": as_lists(self.prices.assign(**{SYSTEM: self.system_price})),
            "currency": self.book.currency,
            "price_rule": self.book.price_rule,
            "lowest_prices": as_lists(self.lowest_prices),
            "highest_prices": as_lists(self.highest_prices),
            "volume": self.sold.sum(axis=1).tolist(),
            "bought": as_lists(self.bought),
            "sold": as_lists(self.sold),
            "flows": as_lists(self.flows),
            "welfare": self.welfare,
            "congestion_rent": float(self.congestion_rent.to_numpy().sum()),
            "accepted_blocks": self.blocks.index[self.blocks.accepted].tolist(),
            "paradoxically_rejected": self.paradoxically_rejected,
            "gap": number(self.gap),
        }

    def _brief(self) -> Brief:
        figures = {
            "welfare": self.welfare,
            "currency": self.book.currency,
            "optimum": self.status.optimum,
        }
        return Brief("Prices in each zone", figures, self.prices.rename_axis("period"))


def clear_order_book(book: OrderBook, *, time_limit: float = 10.0) -> OrderBookResult:
    """Clear an auction: the greatest welfare at uniform prices at which no accepted order loses.

    **Ties.** Orders at the market's price share in proportion to their volumes, across zones too as
    far as links allow, and as much is traded as the price permits. A shortage at the price limit is
    such a tie. Of two unlinked block orders that differ only in `id`, the first in alphabetical
    order is preferred. The order of the rows never matters.

    **Ranges of prices.** If the curves meet along a vertical stretch or do not cross, a range of
    prices supports the result, and the book's `price_rule` picks from it. An open end is closed by
    the price limit or, without one, by the period's lowest or highest order price. If an accepted
    block order would lose at the picked prices, the nearest prices at which none loses are taken.

    **Method.** A mixed-integer model, solved by HiGHS, proposes which block and complex orders are
    active and by what share. Each period is then cleared exactly by market splitting, with no
    solver. Every proposal tightens the model, until its bound meets the best valid choice.

    That proof can be out of reach if a block order that adds much welfare nearly breaks even. With
    `linked_rule="each"`, this is common for a parent with a profitable child. After `time_limit`
    seconds, the best valid choice is returned with a warning, its `gap` and the status
    "approximate". The system price of several zones takes a second search.
    """
    require_type(book, OrderBook, "book")
    if not time_limit > 0:
        raise InputError(f"should be above 0, not {time_limit}", "time_limit")
    started = time.perf_counter()
    choices = Choices(book)
    market = HourlyMarket(book, choices)
    search = Search(market, choices)
    best, gap = search.run(time_limit)
    if gap := gap * book.hours:
        message = f"time ran out: a better choice of blocks could add up to {gap:,.2f} of welfare"
        warnings.warn(message, stacklevel=2)
    support = Support(market, choices, best)
    lowest, highest = support.ranges()
    prices = support.prices(lowest, highest)
    trades = _trades(market, choices, best, prices)

    def by_zone(cells: np.ndarray) -> pd.DataFrame:
        return period_table(cells.reshape(len(book.periods), -1), book.periods, book.zones.buses)

    def volume(sign: int) -> pd.DataFrame:
        return by_zone(np.bincount(trades.cell, (sign * trades.sold).clip(lower=0), len(prices)))

    flows = np.array([period.flow for period in best.outcome.splits])
    welfare = 0.0 - float(trades.cost.sum())
    by_row = trades.groupby("row").agg({"sold": "first", "payment": "sum"})
    by_row = by_row.reindex(range(len(book.orders)), fill_value=0.0)
    return OrderBookResult(
        book=book,
        status=Status(
            solver="highs" if search.rounds else "market splitting",
            optimum="approximate" if gap else "global",
            objective=-welfare,
            seconds=time.perf_counter() - started,
            iterations=search.rounds,
        ),
        prices=by_zone(prices),
        lowest_prices=by_zone(lowest),
        highest_prices=by_zone(highest),
        bought=volume(-1),
        sold=volume(1),
        flows=period_table(flows, book.periods, [link.name for link in book.zones.links]),
        orders=book.orders.assign(
            accepted=abs(by_row.sold.to_numpy()), payment=by_row.payment.to_numpy()
        ),
        blocks=_blocks(book, choices, best, prices),
        welfare=welfare,
        welfare_by_period=by_zone(np.bincount(trades.cell, -trades.cost, len(prices))).sum(axis=1),
        gap=gap,
        _time_limit=time_limit,
        _dispatch=best,
    )


def _trades(
    market: HourlyMarket, choices: Choices, cleared: Dispatch, prices: np.ndarray
) -> pd.DataFrame:
    """A row for each period in which an order trades: MW `sold`, its `cost` as bid, `payment`."""
    book, legs = market.book, choices.legs
    hourly = market.accepted(cleared.outcome, cleared.active)
    cells = np.append(book.period_of_row * market.zones + book.zone_of_row, legs.cell)
    trades = pd.DataFrame(
        {
            "row": np.append(np.arange(len(hourly)), legs.row),
            "cell": cells,
            "volume": np.append(hourly, choices.accepted(cleared.share, cleared.outcome.steps)),
            "fixed_term": np.append(0 * hourly, cleared.share[legs.choice] * legs.fixed_term),
        }
    )
    trades = trades[(trades.volume > 0) | (trades.fixed_term > 0)]
    orders = book.orders[["side", "price", "end_price", "volume"]].iloc[trades.row]
    orders = orders.set_axis(trades.index)
    sold = trades.volume.where(orders.side == "sell", -trades.volume)
    rise = ((orders.end_price - orders.price) * trades.volume / orders.volume).fillna(0)
    return trades.assign(
        sold=sold,
        cost=(sold * (orders.price + rise / 2) + trades.fixed_term) * book.hours,
        payment=sold * prices[trades.cell] * book.hours,
    ).sort_values(["cell", "sold", "cost"])  # sums must not depend on the order of the rows


def _blocks(
    book: OrderBook, choices: Choices, cleared: Dispatch, prices: np.ndarray
) -> pd.DataFrame:
    is_complex = (choices.table["type"] == "complex").to_numpy()
    share = np.where(is_complex, choices.per_mwh(abs(cleared.sold).sum(axis=1)), cleared.share)
    accepted, surplus = share > 0, choices.surplus(prices)
    # A group has room for a block if it could take its least share, and that is more than nothing.
    room = 1 + SHARE_TOLERANCE - np.maximum(choices.min_share, 1e-6)
    used = (choices.groups @ cleared.share) @ choices.groups
    may_run = ((choices.parent < 0) | accepted[choices.parent]) & (used <= room)
    first = choices.legs.groupby("choice").period.min().to_numpy()
    taken = accepted & (choices.table["type"] == "flexible")
    table = choices.table[["id", "type", "side"]].assign(
        price=choices.table.price.mask(is_complex),
        accepted=accepted,
        paradoxically_rejected=~accepted & may_run & (choices.per_mwh(surplus) > PRICE_TOLERANCE),
        surplus=surplus * np.where(accepted, cleared.share, 1) * book.hours,
        period=pd.Series(book.periods[first], dtype=book.orders.period.dtype).where(taken),
        share=share,
    )
    # A flexible order is shown in the period it got, or else in the one that would suit it best.
    table = table.sort_values(["accepted", "surplus"], ascending=False).drop_duplicates("id")
    return table.set_index("id").sort_index()
