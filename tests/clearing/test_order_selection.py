"""The choice of blocks, linked blocks, groups, flexible and complex orders."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import linprog

from gridbid.clearing import check, clear_order_book

from order_books import block, cleared, order, random_book


class BruteForce:
    """A linear program for every selection, with a variable for each step, block and flow."""

    def __init__(self, book):
        self.book, self.cells = book, list(product((1, 2), book.zones.buses))
        self.columns, self.fixed_terms, self.min_volumes = [], {}, []
        for row in book.orders[book.orders["id"] == ""].itertuples():
            self.add([row], "")
        for name, rows in book.orders[book.orders["id"] != ""].groupby("id"):
            first = next(rows.itertuples())
            if first.type == "block":
                self.add(list(rows.itertuples()), name, least=first.min_acceptance)
            elif first.type == "flexible":
                for t in (1, 2):
                    self.add([first._replace(period=t)], (name, t), least=1, group=name)
            else:
                self.fixed_terms[name] = first.fixed_term / book.hours
                for _, steps in rows.groupby("period"):
                    places = len(self.columns) + np.arange(len(steps))
                    self.min_volumes.append((name, places, steps.volume, steps.min_volume.max()))
                    for step in steps.itertuples():
                        self.add([step], name)
        self.table = pd.DataFrame(self.columns)
        routes = [
            self.at(t, link.to_bus) - self.at(t, link.from_bus)
            for t, link in product((1, 2), book.zones.links)
        ]
        self.balance = np.array([*self.table.sold, *routes]).T
        self.cost = np.append(self.table.cost, np.zeros(len(routes)))

    def at(self, *cell):
        return np.array([each == cell for each in self.cells], float)

    def add(self, rows, name, least=0, group=""):
        first, sign = rows[0], 1 if rows[0].side == "sell" else -1
        sold = sign * sum(row.volume * self.at(row.period, row.zone) for row in rows)
        terms = {"least": least, "group": group or first.group, "parent": first.parent}
        self.columns.append({"of": name, "sold": sold, "cost": first.price * sold.sum(), **terms})

    def limits(self, on):
        """Rows of A @ x <= b."""
        table, each = self.table, np.eye(len(self.cost))
        active = np.array([name == "" or name in on for name in table.of]) * 1.0
        low, high = (limit.ravel() for limit in self.book.zones.link_limits(2))
        rows = [*each, *-each]
        bounds = [*active, *high, *-active * table.least, *-low]
        for k in np.flatnonzero(table.parent != ""):
            rows.append(each[k] - each[list(table.of).index(table.parent[k])])
            bounds.append(0)
        for group in set(table.group) - {""}:
            rows.append(each[np.flatnonzero(table.group == group)].sum(axis=0))
            bounds.append(1)
        for name, places, volumes, least in self.min_volumes:
            rows.append(-volumes.to_numpy() @ each[places])
            bounds.append(-least * (name in on))
        return np.array(rows), np.array(bounds)

    def family(self, name):
        children = [
            of for of, up in zip(self.table.of, self.table.parent, strict=True) if up == name
        ]
        covering = children if self.book.linked_rule == "family" else []
        return [name, *(member for child in covering for member in self.family(child))]

    def has_prices(self, on, x):
        """Whether some optimal dual solution leaves no family with a loss."""
        rows, bounds = self.limits(on)
        tight = rows[rows @ x > bounds - 1e-9]
        gains, needed = [np.zeros(len(self.cells))], [0]
        for name in on:
            family = self.family(name)
            own = x * np.pad([of in family for of in self.table.of], (0, len(x) - len(self.table)))
            gains.append(self.balance @ own)
            needed.append(self.cost @ own + self.fixed_terms.get(name, 0))
        return linprog(
            np.zeros(len(self.cells) + len(tight)),
            np.pad(-np.array(gains), [(0, 0), (0, len(tight))]),
            -np.array(needed),
            np.hstack([self.balance.T, -tight.T]),
            self.cost,
            [(None, None)] * len(self.cells) + [(0, None)] * len(tight),
        ).success

    def welfare(self):
        """The greatest with no loss, and the greatest of all."""
        names, found = list(dict.fromkeys(of for of in self.table.of if of)), []
        for flags in product((False, True), repeat=len(names)):
            on = [name for name, flag in zip(names, flags, strict=True) if flag]
            zero = np.zeros(len(self.cells))
            best = linprog(self.cost, *self.limits(on), self.balance, zero, (None, None))
            if best.success:
                fixed = sum(self.fixed_terms.get(name, 0) for name in on)
                found.append((-(best.fun + fixed) * self.book.hours, on, best.x))
        found.sort(key=lambda each: -each[0])
        return next(value for value, on, x in found if self.has_prices(on, x)), found[0][0]


# In the later books, the selection of greatest welfare would leave somebody with a loss.
@pytest.mark.parametrize("seed", [0, 1, 2, 9, 17, 24, 44, 46, 50, 52])
def test_the_selection_is_the_best_that_brute_force_finds(seed):
    book = random_book(seed, conditional=5, sloped=False)
    result = clear_order_book(book)
    assert check(result).empty
    assert result.status.optimum == "global"
    assert result.welfare == approx(BruteForce(book).welfare()[0])


@pytest.mark.parametrize("seed", range(5))
def test_neither_the_order_of_the_rows_nor_splitting_a_step_changes_anything(seed):
    book = random_book(seed, conditional=8)
    result = clear_order_book(book)
    assert check(result).empty
    shuffled = clear_order_book(book.replace(orders=book.orders.sample(frac=1, random_state=seed)))
    assert shuffled.summary == result.summary
    assert shuffled.orders.sort_index().accepted.equals(result.orders.accepted)

    whole = book.orders["type"].isin(["block", "flexible"])
    steps = book.orders[~whole]
    parts = [steps.assign(volume=steps.volume * share) for share in (0.25, 0.75)]
    split = clear_order_book(book.replace(orders=pd.concat([*parts, book.orders[whole]])))
    pd.testing.assert_frame_equal(split.prices, result.prices)
    rejoined = split.orders.accepted.groupby(level=0).sum()
    assert rejoined.to_numpy() == approx(result.orders.accepted.to_numpy(), abs=1e-6)


MARKET = order("buy", 100, 100), order("sell", 50, 200)
FAMILY = block("parent", "sell", 55, 10), block("child", "sell", 10, 40, parent="parent")


@pytest.mark.parametrize(("rule", "welfare"), [("family", 6550), ("each", 5000)])
def test_a_child_carries_its_parent_unless_each_must_gain(rule, welfare):
    result = cleared(*MARKET, *FAMILY, linked_rule=rule)
    assert result.welfare == welfare
    assert result.blocks.accepted.tolist() == [rule == "family"] * 2
    assert result.paradoxically_rejected == []


def test_a_parent_does_not_carry_its_child():
    hourly = order("buy", 100, 45), order("buy", 20, 50), order("sell", 80, 60)
    family = block("parent", "sell", 0, 10), block("child", "sell", 21, 40, parent="parent")
    assert cleared(*hourly, *family).summary["accepted_blocks"] == ["parent"]


@pytest.mark.parametrize(
    ("ratio", "share", "price"), [(0.5, 0.8, 30), (0.8, 0.8, 30), (0.9, 0, 50)]
)
def test_a_curtailable_block_sets_the_price_between_its_limits(ratio, share, price):
    result = cleared(*MARKET, order("sell", 30, 125, min_acceptance=ratio, id="K"))
    assert result.blocks.at["K", "share"] == approx(share)
    assert result.prices.at[1, "system"] == approx(price)


def test_a_curtailable_block_takes_one_share_of_all_its_periods():
    buyers = [order("buy", top, 100, t, end_price=top - 100) for t, top in ((1, 70), (2, 90))]
    result = cleared(*buyers, block("K", "sell", 40, 100, last_period=2, min_acceptance=0.1))
    assert result.sold["system"].tolist() == approx([40, 40])
    assert result.prices["system"].tolist() == approx([30, 50])


def test_an_exclusive_group_takes_its_best_block():
    group = block("small", "sell", 10, 20, group="G"), block("large", "sell", 30, 60, group="G")
    result = cleared(*MARKET, *group)
    assert result.summary["accepted_blocks"] == ["large"]
    assert result.paradoxically_rejected == []


def plant(fixed_term):
    terms = {"id": "plant", "fixed_term": fixed_term, "min_volume": 20}
    return [order("sell", price, 30, t, **terms) for t in (1, 2) for price in (40, 45)]


TWO_PERIODS = *MARKET, order("buy", 100, 100, 2), order("sell", 35, 200, 2)


@pytest.mark.parametrize(("fixed_term", "sold"), [(349, [30, 30, 20, 0]), (351, [0] * 4)])
def test_a_complex_order_runs_if_it_earns_its_fixed_term(fixed_term, sold):
    """It gains 30 * 10 + 30 * 5 in one period, and loses 20 * 5 at its minimum in the other."""
    result = cleared(*TWO_PERIODS, *plant(fixed_term))
    assert result.orders.accepted.tolist()[4:] == approx(sold)
    assert result.welfare == approx(100 * 50 + 100 * 65 + max(350 - fixed_term, 0))


def test_of_two_equal_blocks_the_first_by_name_goes_first():
    hourly = order("buy", 100, 70), order("buy", 20, 50), order("sell", 80, 60)
    result = cleared(*hourly, block("b", "sell", 30, 40), block("a", "sell", 30, 40))
    assert result.summary["accepted_blocks"] == ["a"]


@pytest.mark.parametrize(
    ("orders", "change", "fault"),
    [
        (FAMILY, {"price": [100, 50, 300, 10]}, ("content", "parent")),
        (FAMILY, {"price": [100, 50, 0, 51]}, ("content", "child")),
        (FAMILY, {"group": ["", "", "G", "G"]}, ("limit", "G")),
        (
            [block("K", "sell", 30, 125, min_acceptance=0.5)],
            {"min_acceptance": 0.9},
            ("limit", "K"),
        ),
        ([block("K", "sell", 30, 125, min_acceptance=0.5)], {"price": 20}, ("content", "K")),
        ([*TWO_PERIODS[2:], *plant(300)], {"fixed_term": 400}, ("content", "plant")),
        ([*TWO_PERIODS[2:], *plant(300)], {"min_volume": 25}, ("limit", "plant")),
        ([*TWO_PERIODS[2:], *plant(300)], {"min_volume": 15}, ("content", "plant")),
    ],
)
def test_the_checker_knows_each_condition(orders, change, fault):
    result = cleared(*MARKET, *orders)
    faults = check(replace(result, orders=result.orders.assign(**change)))
    assert fault in zip(faults.rule, faults.element, strict=True)
