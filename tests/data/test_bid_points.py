import numpy as np
import pandas as pd
import pytest

from gridbid.data import InputError
from gridbid.data.bid_curves.points import BidPoints, as_points, read_bid_points
from gridbid.data.orders import OrderBook

CURVE = BidPoints(price=[0, 5.5, 10], quantity=[0, 1200.5, 3500])


def book(*rows, **rules):
    columns = ["period", "side", "price", "volume", "participant", "end_price"]
    return OrderBook(orders=[dict(zip(columns, row, strict=False)) for row in rows], **rules)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("price,quantity\n0,0\n5.5,1200.5\n10,3500\n", "utf-8-sig"),
        ("Bids\n\nQuantity (MW);Price (€/MWh)\r\n3.500,0;10\r\n0;0\r\n1.200,5;5,5\r\n", "utf-16"),
    ],
)
def test_a_file_reads_as_its_points(tmp_path, text, encoding):
    (tmp_path / "bid.csv").write_bytes(text.encode(encoding))
    assert read_bid_points(tmp_path / "bid.csv") == CURVE


def test_a_table_reads_as_its_points():
    assert as_points(CURVE.table[::-1].rename(columns=str.title)) == CURVE


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0\n5,20\n10,15", r"bid.csv: the curve falls from 20 MW at price 5 \(line 3\) to 15"),
        ("0,0\n5,\n10,15", "bid.csv: quantity: an empty cell in line 3"),
        ("0,0", "two or more points"),
    ],
)
def test_a_bad_file_says_where_and_why(tmp_path, rows, message):
    (tmp_path / "bid.csv").write_text(f"price,quantity\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_bid_points(tmp_path / "bid.csv")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"side": "buy"}, "rises from .* demand curve must not"),
        ({"side": "offer"}, "side: should be"),
        ({"price": [1, 2]}, "quantity: has 3 values for 2 prices"),
        ({"price": [1, np.inf, 3]}, "price: inf in row 1"),
        ({"price": [1, "high", 3]}, "price: 'high' in row 1"),
        ({"price": np.ones((3, 2))}, "one column"),
    ],
)
def test_bad_points_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        CURVE.replace(**changes)


@pytest.mark.parametrize(("side", "sign"), [("sell", 1), ("buy", -1)])
def test_a_book_adds_up_order_by_order(side, sign):
    rng = np.random.default_rng(0)
    price, volume = rng.integers(-5, 20, 40), rng.uniform(1, 9, 40)
    width = rng.integers(0, 2, 40) * rng.integers(1, 9, 40)
    end = np.where(width > 0, price + sign * width, np.nan)
    orders = pd.DataFrame({"price": price, "volume": volume, "end_price": end})
    points = BidPoints.from_book(OrderBook(orders=orders.assign(period=1, side=side)), side=side)
    for at in rng.uniform(-15, 30, 50):
        accepted = (sign * (at - price) / np.maximum(width, 1e-12)).clip(0, 1)
        assert np.interp(at, points.price, points.quantity) == pytest.approx(accepted @ volume)


def test_a_book_is_narrowed_to_a_period_and_a_participant():
    first, second = "2025-03-01 00:00", "2025-03-01 01:00"
    orders = book(
        (first, "sell", 5, 10, "Acme"), (first, "sell", 7, 20, "B"), (second, "sell", 9, 1, "B")
    )
    own = BidPoints.from_book(orders, period=first, participant="Acme")
    assert own == BidPoints(price=[5, 5], quantity=[0, 10])
    assert BidPoints.from_book(orders, period=first, without="Acme").quantity == (0, 20)
    for wrong, message in [
        ({}, "period: should be one of the book's 2"),
        ({"period": 3}, "period: should be one"),
        ({"period": first, "without": "Acne"}, "did you mean 'Acme'"),
        ({"period": second, "participant": "Acme"}, "no such sell orders"),
    ]:
        with pytest.raises(InputError, match=message):
            BidPoints.from_book(orders, **wrong)


def test_blocks_are_left_out_with_a_warning():
    orders = book((1, "sell", 5, 10), (1, "sell", 7, 20))
    orders = orders.replace(orders=orders.orders.assign(type=["step", "block"]))
    with pytest.warns(UserWarning, match="left out"):
        assert BidPoints.from_book(orders).quantity == (0, 10)
