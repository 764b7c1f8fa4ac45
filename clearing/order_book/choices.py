"""A book's all-or-nothing decisions: each block, and each period of a flexible order."""

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from ...data.orders import OrderBook


class Choices:
    """Numbered by content and then by id, so that the order of the rows decides no tie."""

    def __init__(self, book: OrderBook) -> None:
        legs, zones = book.legs, len(book.zones.buses)
        orders = book.orders.iloc[legs.row]
        sign = np.where(orders.side == "sell", 1.0, -1.0)
        legs = legs.assign(
            cell=legs.period * zones + book.zone_of_row[legs.row],
            sold=sign * orders.volume.to_numpy(),
            merit=sign * orders.price.to_numpy(),
            option=np.where(orders["type"] == "flexible", legs.period, -1),
        ).sort_values("cell")
        found = sorted(
            (
                tuple(zip(each.cell, each.sold, strict=True)),
                each.merit.iloc[0],
                key,
                each.row.iloc[0],
            )
            for key, each in legs.groupby(["id", "option"])
        )
        shapes = [shape for shape, *_ in found]
        number = {key: place for place, (_, _, key, _) in enumerate(found)}

        self.count = len(found)
        self.table = book.orders.iloc[[row for *_, row in found]].reset_index(drop=True)
        self.table["id"] = [name for name, _ in number]
        self.legs = legs.assign(
            choice=[number[k] for k in zip(legs["id"], legs.option, strict=True)]
        )
        """The book's legs, with their `cell` and `choice`."""
        places = self.legs.choice.to_numpy(int), self.legs.cell.to_numpy(int)
        size = self.count, len(book.periods) * zones
        self.sold = sparse.csr_array((legs.sold.to_numpy(), places), shape=size)
        """MW by choice and cell; purchases are negative."""
        self.sold.eliminate_zeros()
        self.sells = (self.table.side == "sell").to_numpy()
        self.size = abs(self.sold).sum(axis=1)
        self.cost = self.sold.sum(axis=1) * self.table.price.to_numpy()
        in_period = abs(self.sold) @ sparse.kron(
            sparse.eye_array(len(book.periods)), np.ones((zones, 1))
        )
        self._in_period = sparse.csr_array(in_period)

        self.parent = np.array(
            [number.get((name, -1), -1) for name in self.table.parent], dtype=int
        )
        self.order = pd.factorize(self.table["id"], sort=True)[0]
        """The choices of one flexible order share a number."""
        self.needs = [(child, parent) for child, parent in enumerate(self.parent) if parent >= 0]
        """Pairs (a, b): a is accepted only if b is."""
        # Of two free-standing blocks of one shape, the better priced goes first.
        free = (self.table["type"] == "block") & ~np.isin(np.arange(self.count), self.needs)
        queue = pairwise(np.flatnonzero(free).tolist())
        self.needs += [(b, a) for a, b in queue if shapes[a] == shapes[b]]

    def surplus(self, prices: np.ndarray) -> np.ndarray:
        """What each would gain at these prices by cell, per hour of period length."""
        return self.sold @ prices - self.cost

    def margin(self, prices: np.ndarray) -> np.ndarray:
        """The surplus per MWh."""
        return self.surplus(prices) / np.where(self.size > 0, self.size, 1)

    def overlapping(self, choice: int) -> np.ndarray:
        """Which choices share a period with this one."""
        return self._in_period @ self._in_period[[choice]].toarray()[0] > 0

    def without(self, accepted: np.ndarray, choice: int) -> np.ndarray:
        """`accepted`, less this choice and its descendants."""
        accepted = accepted & (np.arange(self.count) != choice)
        while (orphans := accepted & (self.parent >= 0) & ~accepted[self.parent]).any():
            accepted &= ~orphans
        return accepted
