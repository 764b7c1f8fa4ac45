"""A book's yes-or-no decisions: each block, complex order, and period of a flexible order.

All have one form. An active choice sells a profile at a cost, scaled by a share from `min_share`
to 1, and may offer steps on top. A complex order's profile is its minimum volumes, and its cost
includes the fixed term. A flexible order is an exclusive group of blocks of one period.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from ...data.errors import InputError
from ...data.orders import OrderBook

_MOST_GENERATIONS = 2_000


class Choices:
    """Numbered by content and then by id, so that the order of the rows decides no tie.

    A *cell* is a zone in a period, numbered period by period. Purchases are negative sales, and
    money is per hour of a period's length.
    """

    def __init__(self, book: OrderBook) -> None:
        legs = _legs(book)
        found = sorted(
            (_shape(each), each.cost.sum().round(6), key, each.row.iloc[0])
            for key, each in legs.groupby(["id", "option"])
        )
        number = {key: place for place, (_, _, key, _) in enumerate(found)}
        self.count, self._cells = len(found), len(book.periods) * len(book.zones.buses)
        self.table = book.orders.iloc[[row for *_, row in found]].reset_index(drop=True)
        self.table["id"] = [name for name, _ in number]
        keys = zip(legs["id"], legs.option, strict=True)
        self.legs = legs.assign(choice=np.array([number[key] for key in keys], dtype=int))
        """A row for each order's row and period: the MW `sold` in the profile, and `extra` MW."""
        self._of_steps = self.legs[self.legs.extra > 0].groupby(
            ["period", "cell", "choice", "sign", "price"]
        )
        self.steps = self._of_steps.extra.sum().rename("volume").reset_index()
        """The extra MW, with those of one price joined."""
        self._steps_in = sparse.eye_array(self._cells, format="csr")[:, self.steps.cell.to_numpy()]

        self.sold = self.by_cell(self.legs, self.legs.sold)
        self.cost = self.total(self.legs, self.legs.cost)
        self.size = self.total(self.legs, self.legs.volume)
        self.sells = (self.table.side == "sell").to_numpy()
        self.min_share = self.legs.groupby("choice").min_share.first().to_numpy()
        self.periods = sparse.csr_array(
            (legs.volume, (self.legs.choice, legs.period)), shape=(self.count, len(book.periods))
        )
        """The MW that each choice offers in each period."""

        self.parent = np.array([number.get((name, -1), -1) for name in self.table.parent], int)
        self.family = _families(self.parent if book.linked_rule == "family" else None, self.count)
        """Row a has a 1 for a, and for each choice whose surplus may cover a's loss."""
        flexible = self.table["id"].where(self.table["type"] == "flexible", "")
        self.groups = sparse.vstack([_members(self.table.group), _members(flexible)]).tocsr()
        """A row for each exclusive group."""
        children = np.flatnonzero(self.parent >= 0)
        self.links = self._differences(children, self.parent[children])
        """A row for each linked block: its share less its parent's."""
        self.queue = self._queue([shape for shape, *_ in found])
        """The same for blocks and complex orders of one shape, where the cheaper goes first."""

    def by_cell(self, legs: pd.DataFrame, values: np.ndarray | pd.Series) -> sparse.csr_array:
        """Values of some legs, as a matrix of choices by cells."""
        matrix = sparse.csr_array((values, (legs.choice, legs.cell)), (self.count, self._cells))
        matrix.eliminate_zeros()
        return matrix

    def total(self, legs: pd.DataFrame, values: np.ndarray | pd.Series) -> np.ndarray:
        """Values of some legs, added up by choice."""
        return np.bincount(legs.choice, values, self.count).astype(float)

    def surplus(self, prices: np.ndarray) -> np.ndarray:
        """What each would gain at these prices by cell, with its steps where they pay."""
        of_steps = self.gain_of_steps(np.arange(len(prices)), prices).sum(axis=0)
        return self.sold @ prices - self.cost + of_steps

    def gain_of_steps(self, cells: np.ndarray, prices: np.ndarray) -> sparse.csr_array:
        """For each pair of a cell and a price, what each choice's steps there would gain."""
        pair, step = self._steps_in[cells].nonzero()
        choice, sign, price, volume = (
            self.steps[key].to_numpy()[step] for key in ("choice", "sign", "price", "volume")
        )
        gain = volume * (sign * (prices[pair] - price)).clip(min=0)
        return sparse.csr_array((gain, (pair, choice)), shape=(len(cells), self.count))

    def accepted(self, share: np.ndarray, steps: np.ndarray) -> pd.Series:
        """Each leg's MW, given each choice's share and each step's MW."""
        step = self._of_steps.ngroup()
        of_step = pd.Series((steps / self.steps.volume.to_numpy())[step], step.index)
        extra = (self.legs.extra * of_step).fillna(0)
        return share[self.legs.choice] * abs(self.legs.sold) + extra

    def per_mwh(self, money: np.ndarray) -> np.ndarray:
        return money / np.where(self.size > 0, self.size, 1)

    def family_of(self, choice: int) -> np.ndarray:
        return self.family[[choice]].toarray()[0] > 0

    def without(self, active: np.ndarray, choice: int) -> np.ndarray:
        """`active`, less this choice and its descendants."""
        active = active & (np.arange(self.count) != choice)
        while (orphans := active & (self.parent >= 0) & ~active[self.parent]).any():
            active &= ~orphans
        return active

    def _queue(self, shapes: list[tuple[tuple[float, ...], ...]]) -> sparse.csr_array:
        tied = (abs(self.links).sum(axis=0) + self.groups.sum(axis=0) > 0) | (self.min_share < 1)
        free = pairwise(np.flatnonzero(~tied).tolist())
        pairs = np.array([(b, a) for a, b in free if shapes[a] == shapes[b]], int).reshape(-1, 2)
        return self._differences(*pairs.T)

    def _differences(self, first: np.ndarray, second: np.ndarray) -> sparse.csr_array:
        each = sparse.eye_array(self.count, format="csr")
        return each[first] - each[second]


def _legs(book: OrderBook) -> pd.DataFrame:
    orders = book.orders.iloc[book.legs.row].reset_index(drop=True)
    sign = np.where(orders.side == "sell", 1.0, -1.0)
    legs = book.legs.assign(
        cell=book.legs.period * len(book.zones.buses) + book.zone_of_row[book.legs.row],
        option=np.where(orders["type"] == "flexible", book.legs.period, -1),
        sign=sign,
        merit=sign * orders.price,
        in_steps=orders["type"] == "complex",
        **orders[["price", "volume", "min_volume", "fixed_term"]].fillna(0.0),
        min_share=orders.min_acceptance.where(orders["type"] == "block"),
    ).sort_values(["cell", "merit", "id", "volume"], ignore_index=True)

    # A minimum volume is taken from the best priced steps, and pro rata from those of one price.
    period, tie = (legs.groupby(["id", "cell", *more]) for more in ([], ["merit"]))
    ahead = period.volume.cumsum() - tie.volume.cumsum()
    wanted, tied = period.min_volume.transform("max") - ahead, tie.volume.transform("sum")
    taken = (wanted.round(9) / tied.round(9)).clip(0, 1).fillna(0)
    firm = legs.volume * taken.where(legs.in_steps, 1)
    order = legs.groupby("id")
    fixed_term = order.fixed_term.transform("max") * (order.cumcount() == 0) / book.hours
    return legs.assign(
        sold=legs.sign * firm,
        extra=legs.volume - firm,
        fixed_term=fixed_term,
        cost=legs.merit * firm + fixed_term,
        min_share=order.min_share.transform("first").fillna(1.0),
    )


def _shape(legs: pd.DataFrame) -> tuple[tuple[float, ...], ...]:
    """All that a choice trades, in a form that is the same however its steps are split."""
    shape: defaultdict[tuple[int, float], float] = defaultdict(float)
    columns = (legs[key].tolist() for key in ("cell", "sold", "sign", "extra", "price"))
    for cell, sold, sign, extra, price in zip(*columns, strict=True):
        shape[cell, -np.inf] += sold
        shape[cell, price] += sign * extra
    return tuple(sorted((*key, round(volume, 9)) for key, volume in shape.items() if volume))


def _families(parent: np.ndarray | None, count: int) -> sparse.csr_array:
    heads, members = [np.arange(count)], [np.arange(count)]
    while parent is not None and (has_parent := parent[heads[-1]] >= 0).any():
        heads.append(parent[heads[-1][has_parent]])
        members.append(members[-1][has_parent])
        if len(heads) > _MOST_GENERATIONS:
            cause = (
                f"link blocks more than {_MOST_GENERATIONS:,} deep, which needs linked_rule 'each'"
            )
            raise InputError(cause, "orders")
    places = np.concatenate(heads), np.concatenate(members)
    return sparse.csr_array((np.ones(len(places[0])), places), shape=(count, count))


def _members(labels: pd.Series) -> sparse.csr_array:
    """A row for each label but "", with a 1 for each choice that has it."""
    members = np.flatnonzero(labels != "")
    rows, names = pd.factorize(labels.iloc[members], sort=True)
    return sparse.csr_array((np.ones(len(rows)), (rows, members)), (len(names), len(labels)))
