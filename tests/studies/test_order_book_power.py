import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.clearing import clear_order_book
from gridbid.data import InputError, Link, Network, OrderBook
from gridbid.studies import load_results, save
from gridbid.studies.analyses.power.order_book import order_book_power

from order_books import block, order, random_book

ORDERS = [
    order("buy", 500, 150),
    order("buy", 500, 50, participant="Big"),
    order("sell", 10, 100, participant="Big"),
    order("sell", 31, 40, participant="Big"),
    order("sell", 30, 102, participant="Mid"),
    order("sell", 34, 20, participant="Small"),
    order("sell", 80, 60, participant="Small"),
]


def firms_of(orders, **rules):
    return order_book_power(OrderBook(orders=orders, **rules)).firms.set_index("firm")


def test_each_figure_is_what_the_curves_give_by_hand():
    """At 30, Mid has 2 MW to spare. Beyond them comes Small at 34, since Big withholds."""
    big = firms_of(ORDERS, period_hours=0.5).loc["Big"].drop("period").to_dict()
    assert big == approx(
        {
            "price": 30,
            "sold": 100,
            "bought": 50,
            "net_position": 50,
            "share": 0.5,
            "revenue": 1500,
            "rsi": 182 / 200,
            "pivotal": True,
            "slope": -122 / 10,
            "price_rise_1": 0,
            "revenue_change_1": -30 / 2,
            "net_revenue_change_1": -30 / 2,
            "price_rise_5": 4,
            "revenue_change_5": (95 * 34 - 3000) / 2,
            "net_revenue_change_5": (45 * 34 - 1500) / 2,
        }
    )


def test_owners_share_a_unit_and_firms_join_owners():
    owners = pd.DataFrame({"participant": "Mid", "owner": ["X", "Y"], "share": [0.25, 0.75]})
    firms = firms_of(ORDERS, owners=owners, firms={"Big": "Group", "X": "Group"})
    assert firms.sold.to_dict() == approx({"Group": 125, "Y": 75, "Small": 0})
    with pytest.warns(UserWarning, match="'Bigg'; did you mean 'Big'"):
        firms_of(ORDERS, firms={"Bigg": "Group"})


def test_a_firm_behind_a_full_link_faces_only_its_own_zone():
    network = Network(zones=["A", "B"], links=[Link(from_bus="A", to_bus="B", capacity=10)])
    orders = [
        order("sell", 0, 1000, end_price=100, zone="A", participant="Far"),
        order("sell", 5, 20, zone="B", participant="Local"),
        order("buy", 100, 50, end_price=0, zone="B"),
    ]
    local = firms_of(orders, network=network).loc["Local"]
    assert [local.price, local.slope, local.rsi] == approx([40, -0.5, 10 / 30])
    assert local.price_rise_5 == approx(1 / 0.5)


def test_an_exclusive_group_offers_only_its_largest_block():
    group = [block(name, "sell", 900, mw, group="G") for name, mw in (("a", 10), ("b", 18))]
    assert firms_of([*ORDERS, *group]).at["Big", "rsi"] == approx((182 + 18) / 200)


def owned_book(seed, **options):
    book = random_book(seed, **options)
    names = np.random.default_rng(seed).choice(list("XYZ"), len(book.orders))
    participant = np.where(book.orders["id"] == "", names, "X")
    return book.replace(orders=book.orders.assign(participant=participant))


@pytest.mark.parametrize("seed", range(3))
def test_withholding_is_what_clearing_the_book_again_gives(seed):
    book = owned_book(seed).replace(price_rule="lowest")
    result = clear_order_book(book)
    own = (book.orders.participant == "X") & (book.orders.side == "sell")
    less = result.orders[own].eval("volume = 0.95 * accepted")[["period", "side", "volume", "zone"]]
    rivals = book.replace(orders=book.orders[~own])
    again = clear_order_book(rivals.with_orders(less.assign(price=-999, participant="X"))).orders
    revenues = [
        orders.query("participant == 'X' and side == 'sell'").payment.sum()
        for orders in (result.orders, again)
    ]
    change = order_book_power(result).firms.query("firm == 'X'").revenue_change_5.sum()
    assert change == approx(revenues[1] - revenues[0])


@pytest.mark.parametrize("seed", range(3))
def test_neither_the_order_of_the_rows_nor_a_firm_s_units_matter(seed):
    book = owned_book(seed, conditional=4)
    steps = book.orders[book.orders["id"] == ""]
    halves = [
        steps.assign(volume=steps.volume / 2, participant=steps.participant + n) for n in "12"
    ]
    orders = pd.concat([*halves, book.orders[book.orders["id"] != ""]])
    split = book.replace(
        orders=orders.sample(frac=1, random_state=seed),
        owners={firm + n: firm for firm in "XYZ" for n in "12"},
    )
    pd.testing.assert_frame_equal(order_book_power(split).firms, order_book_power(book).firms)


def test_a_book_without_participants_is_refused():
    with pytest.raises(InputError, match="name no `participant`"):
        order_book_power(OrderBook(orders=ORDERS[:1]))


def test_the_result_is_saved_with_its_caveat(tmp_path):
    power = order_book_power(OrderBook(orders=ORDERS))
    save(power, tmp_path / "out")
    assert load_results(tmp_path / "out").firms.share.tolist() == power.firms.share.tolist()
    assert "Contracts and costs are not seen" in (tmp_path / "out" / "report.html").read_text(
        "utf-8"
    )


def test_the_command_groups_owners_by_a_table(gridbid, tmp_path):
    book, firms = tmp_path / "book.csv", tmp_path / "firms.csv"
    pd.DataFrame(ORDERS).rename(columns={"participant": "Owner"}).to_csv(book, index=False)
    firms.write_text("Owner;Firm\nBig;Group\nSmall;Group\n")
    group = gridbid("power", book, "--firms", firms, "--json").json["firms"]["Group"]
    assert group["by_period"]["rsi"] == approx([102 / 200])
    assert "Contracts and costs are not seen" in gridbid("power", book).out
    assert gridbid("power", book, "--band", 0).status == 2


def test_firms_are_listed_by_the_share_that_is_shown():
    sales = [("Peak", 1, 600), ("Base", 1, 400), ("Base", 2, 100)]
    orders = [order("sell", 10, mw, period, participant=firm) for firm, period, mw in sales]
    orders += [order("buy", 50, 1000), order("buy", 50, 100, 2)]
    firms = order_book_power(OrderBook(orders=orders)).summary["firms"]
    assert list(firms) == ["Base", "Peak"]
    assert [firm["share"] for firm in firms.values()] == pytest.approx([0.7, 0.3])


@pytest.mark.parametrize(
    ("owners", "warning"),
    [
        ({"Süd 1": "Birch", "Coal": "BIRCH"}, "count as different firms"),
        ({"SUD1": "Birch"}, "'SUD1' is spelt 'Süd 1' in the orders"),
    ],
)
def test_a_slip_in_spelling_does_not_split_a_firm_unseen(owners, warning):
    orders = [order("sell", 10, 50, participant=name) for name in ("Süd 1", "Coal")]
    with pytest.warns(UserWarning, match=warning):
        order_book_power(OrderBook(orders=[*orders, order("buy", 50, 80)], owners=owners))
