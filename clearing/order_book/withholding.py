"""What each period's prices would be if one seller sold less, and all others bid as they did.

Blocks and the minimum volumes of complex orders stay as they were accepted.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .choices import Choices
from .curves import Curves
from .result import OrderBookResult
from .splitting import Links, UnbalancedError, links_by_period, split


def positions(result: OrderBookResult) -> pd.DataFrame:
    """A row for each period in which an order's `row` may trade, sorted by content.

    Of its MW, `offered` could have been accepted and `accepted` was. `fixed` MW stay whatever the
    price, and `elastic` MW come in as it goes from `low` to `high`.
    """
    book, cleared, choices = result.book, result._dispatch, Choices(result.book)
    rows, legs = np.flatnonzero(book.is_hourly), choices.legs
    volume = book.orders.volume.to_numpy()[rows]
    hourly = {
        "row": rows,
        "period": book.period_of_row[rows],
        "offered": volume,
        "accepted": result.orders.accepted.to_numpy()[rows],
        "fixed": 0.0,
        "elastic": volume,
    }
    # An exclusive group offers no more than its largest block.
    group = book.orders.group.to_numpy()[legs.row]
    rivals = legs.volume.groupby([group, legs.cell, legs.sign])
    of_group = (rivals.transform("max") / rivals.transform("sum")).where(group != "").fillna(1)
    conditional = legs[["row", "period"]].assign(
        offered=legs.volume * of_group,
        accepted=choices.accepted(cleared.share, cleared.outcome.steps),
        fixed=cleared.share[legs.choice] * abs(legs.sold),
        elastic=cleared.active[legs.choice] * legs.extra,
    )
    table = pd.concat([pd.DataFrame(hourly), conditional], ignore_index=True)
    orders = book.orders.iloc[table.row].set_axis(table.index)
    end = orders.end_price.fillna(orders.price)
    return table.assign(
        zone=book.zone_of_row[table.row],
        sells=orders.side == "sell",
        low=np.minimum(orders.price, end),
        high=np.maximum(orders.price, end),
    ).sort_values(["period", "zone", "sells", "low", "high", "offered"], ignore_index=True)


class PeriodMarket:
    """One period of a cleared book. A seller is given by its `stake` in each of the positions."""

    def __init__(self, table: pd.DataFrame, links: Links, prices: np.ndarray) -> None:
        self.links, self.prices = links, prices
        self.zone, self.sells = table.zone.to_numpy(), table.sells.to_numpy()
        self.accepted, self.offered = table.accepted.to_numpy(), table.offered.to_numpy()
        self._low, self._high = table.low.to_numpy(), table.high.to_numpy()
        self._elastic = table.elastic.to_numpy()
        self._fixed = np.where(self.sells, table.fixed, -table.fixed)
        taken = self.accepted - abs(self._fixed)
        at_the_price = (self._low == prices[self.zone]) & (self._high == self._low)
        self._spare = at_the_price * np.where(self.sells, self._elastic - taken, taken)
        """MW that would make up for a shortfall with no change in price."""

    def by_zone(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.zone, values, len(self.prices))

    def near_price(self, band: float) -> np.ndarray:
        """Each position's MW that come in or go out within `band` of its zone's price."""
        price, width = self.prices[self.zone], self._high - self._low
        inside = np.minimum(self._high, price + band) - np.maximum(self._low, price - band)
        sloped = inside.clip(min=0) / np.where(width > 0, width, 1)
        return self._elastic * np.where(width > 0, sloped, inside >= -1e-9)

    def prices_after(self, stake: np.ndarray, cuts: tuple[float, ...]) -> Iterator[np.ndarray]:
        """By zone, as the seller sells each of these fractions less. NaN if nothing can clear."""
        own = stake * self.sells
        fixed, sold = self.by_zone(self._fixed * (1 - own)), self.by_zone(self.accepted * own)
        if (max(cuts) * sold <= self.by_zone(self._spare * (1 - own))).all():  # as for most sellers
            yield from [self.prices] * len(cuts)
            return
        orders = self.zone, self.sells, self._low, self._high, self._elastic * (1 - own)
        rivals = Curves(len(self.prices), *orders)
        for cut in cuts:
            try:
                cleared = split(rivals, self.links, fixed + (1 - cut) * sold)
            except UnbalancedError:
                yield np.full(len(self.prices), np.nan)
            else:
                yield self.prices.clip(cleared.lowest_price, cleared.highest_price)


def period_markets(result: OrderBookResult) -> Iterator[tuple[np.ndarray, PeriodMarket]]:
    """Each period in turn, with the book's row of each of its positions."""
    book, table = result.book, positions(result)
    starts = table.period.searchsorted(np.arange(len(book.periods) + 1))
    for t, links in enumerate(links_by_period(book.zones, len(book.periods))):
        part = table.iloc[starts[t] : starts[t + 1]]
        yield part.row.to_numpy(), PeriodMarket(part, links, result.prices.to_numpy()[t])
