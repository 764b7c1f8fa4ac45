"""A book's hourly orders in all periods, cleared around whatever the blocks inject."""

from dataclasses import dataclass

import numpy as np

from ...data.orders import OrderBook
from ...data.orders.columns import HOURLY
from ...solvers.status import SolveError
from .curves import Curves
from .splitting import Links, Split, UnbalancedError, split


@dataclass(frozen=True)
class Outcome:
    """Every period's split. A *cell* is a zone in a period, numbered period by period."""

    splits: list[Split]

    def cells(self, field: str) -> np.ndarray:
        return np.concatenate([getattr(period, field) for period in self.splits])

    def ordered_cells(self) -> np.ndarray:
        zones = len(self.splits[0].level)
        return np.vstack([each.ordered + zones * t for t, each in enumerate(self.splits)])


class HourlyMarket:
    def __init__(self, book: OrderBook) -> None:
        self.book = book
        orders, network, periods = book.orders, book.zones, len(book.periods)
        end = orders.end_price.fillna(orders.price)
        columns = [
            book.zone_of_row,
            (orders.side == "sell").to_numpy(),
            np.minimum(orders.price, end).to_numpy(),
            np.maximum(orders.price, end).to_numpy(),
            orders.volume.to_numpy(),
        ]
        period = book.periods.get_indexer(orders.period)
        # Sorted by content, so that even rounding does not depend on the order of the rows.
        rows = np.lexsort([*columns, period])
        rows = rows[(orders["type"].isin(HOURLY) & (orders.volume > 0)).to_numpy()[rows]]
        self._rows = np.split(rows, period[rows].searchsorted(np.arange(1, periods)))
        self.curves = [
            Curves(len(network.buses), *(column[each] for column in columns)) for each in self._rows
        ]
        self.extreme_prices = np.array(
            [[np.nan] * 2 if each.is_empty else each.price[[0, -1]] for each in self.curves]
        )
        """By period, the lowest and the highest price that an hourly order names."""
        ends = [network.locate(network.links, field) for field in ("from_bus", "to_bus")]
        limits = zip(*network.link_limits(periods), strict=True)
        self._links = [Links(ends[0], ends[1], low, high) for low, high in limits]
        self._known: dict[tuple[int, bytes], Split] = {}

    def clear(self, injection: np.ndarray) -> Outcome:
        """`injection` is in MW by cell."""
        by_period = injection.reshape(len(self.curves), -1)
        return Outcome([self._split(period, row) for period, row in enumerate(by_period)])

    def accepted(self, outcome: Outcome) -> np.ndarray:
        """MW for each row of the book, and zero for those that are not hourly."""
        accepted = np.zeros(len(self.book.orders))
        for rows, curves, period in zip(self._rows, self.curves, outcome.splits, strict=True):
            accepted[rows] = curves.accepted(period.level)
        return accepted

    def _split(self, period: int, injection: np.ndarray) -> Split:
        key = period, injection.tobytes()
        if key not in self._known:
            try:
                self._known[key] = split(self.curves[period], self._links[period], injection)
            except UnbalancedError as error:
                zones = np.array(self.book.zones.buses)[error.zones].tolist()
                label, lacking = self.book.periods[period], "sell" if error.gap > 0 else "buy"
                raise SolveError(
                    f"no feasible result: in period {label}, {' and '.join(zones)} has "
                    f"{abs(error.gap):,.6g} MW too few {lacking} orders for the flow that a "
                    "negative capacity forces",
                    "infeasible",
                    ("balance", label, zones[0]),
                ) from None
        return self._known[key]
