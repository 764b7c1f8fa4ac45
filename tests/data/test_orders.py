import numpy as np
import pandas as pd
import pytest

from gridbid.data import InputError
from gridbid.data.grid import Link, Network
from gridbid.data.orders import OrderBook, curve_orders, read_order_book

HEADER = "period,side,price,volume,type,id,end_price,last_period,parent\n"
OMIE = """OMIE - Mercado de electricidad;Fecha Emisión :01/10/2025 - 13:00;;02/10/2025;Made up;;;;

Periodo;Fecha;Pais;Unidad;Tipo Oferta;Potencia Compra/Venta;Precio Compra/Venta;\
Ofertada (O)/Casada (C);Tipología de Oferta;
H1Q1;02/10/2025;MI;;C;1.200,5;1.500,00;O;S;
H2Q3;02/10/2025;MI;;V;30,0;-0,01;O;S;
H1Q1;02/10/2025;MI;;C;7,0;1.500,00;C;S;
;;;;;;;;;
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "book.csv").write_bytes(text.encode(encoding))
        return read_order_book(tmp_path / "book.csv", **options)

    return read


def essentials(book):
    return book.orders[["period", "side", "price", "volume"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("period,side,price,volume\n1,buy,20.5,1200\n2,sell,-3,7\n", "utf-8"),
        (
            "Bids\n\nPeriod;Side;Price (EUR/MWh);Volume [MW]\r\n1;BUY;20,5;1.200,0\r\n2;Sell ;-3;7",
            "utf-16",
        ),
        (
            "period\tside\tprice\tvolume\t\n1.0\tbuy\t20.5\t1200\t\n\n02\tsell\t-3\t7\t\n",
            "utf-8-sig",
        ),
    ],
)
def test_a_book_reads_the_same_however_it_is_saved(read, text, encoding):
    assert essentials(read(text, encoding)) == [[1, "buy", 20.5, 1200], [2, "sell", -3, 7]]


def test_an_exchange_s_own_words_for_the_columns_and_sides_will_do(read):
    book = read("Hour;Buy/Sell;Price;MW\n1;B;20,5;1200\n2;Supply;-3;7\n")
    assert essentials(book) == [[1, "buy", 20.5, 1200], [2, "sell", -3, 7]]


def test_a_price_per_kwh_is_reported(read):
    with pytest.warns(UserWarning, match=r"'price \(ct/kWh\)' is in kWh"):
        read("period,side,price (ct/kWh),volume\n1,buy,2,3\n")


def test_a_column_that_is_not_used_is_reported(read):
    with pytest.warns(UserWarning, match="'parnet' is not used; did you mean 'parent'"):
        read("period,side,price,volume,parnet\n1,buy,2,3,x\n")


def test_periods_may_be_times_and_then_give_their_own_length(read):
    book = read(
        HEADER + "2025-10-26T02:45+02:00,buy,1,1,,,,2025-10-26T02:15+01:00,\n"
        "2025-10-26T02:00+01:00,sell,1,1,,,,,\n"
    )
    assert book.hours == 0.25
    assert (
        book.periods.tolist()
        == pd.date_range("2025-10-26 00:45Z", periods=3, freq="15min").tolist()
    )


def test_omie_files_hold_offered_and_matched_orders(read):
    book = read(OMIE, "latin-1")
    assert essentials(book) == [[1, "buy", 1500, 1200.5], [7, "sell", -0.01, 30]]
    assert (book.hours, book.price_rule) == (0.25, "lowest")
    assert essentials(read(OMIE, "latin-1", matched=True)) == [[1, "buy", 1500, 7]]
    with pytest.raises(InputError, match=r"line 5.*second day"):
        read(OMIE.replace("H2Q3;02", "H2Q3;03"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,hold,5,5,,,,,", "side: 'hold' should be buy or sell"),
        ("1,buy,,5,,,,,", "price: an empty cell is not a finite number"),
        ("1,buy,5,-5,,,,,", "volume: -5.0 is negative"),
        ("1,buy,1e300,5,,,,,", r"price: 1e\+300 is beyond"),
        ("1.5,buy,5,5,,,,,", "period: '1.5' is not a whole number"),
        (",buy,5,5,,,,,", "period: an empty cell is for flexible orders"),
        ("1,buy,5000,5,,,,,", "price: 5000.0 is above max_price, 4000"),
        ("1,buy,5,5,curve,,,,", "type: 'curve' is not one of"),
        ("1,buy,5,5,,,6,,", "end_price: 6.0 is above the price"),
        ("1,buy,5,5,interpolated,,,,", "end_price: an empty cell does not fit"),
        ("3,buy,5,5,,,,2,", "last_period: 2 is before the first period"),
        ("1,buy,5,5,,,,999999999,", "last_period: 999999999 passes the limit"),
        ("1,buy,5,5,,K,,,", "id: 'K' is used twice"),
        ("3,sell,6,5,block,K,,,", "id: 'K' is used by an earlier row with another price"),
        ("2,sell,5,5,block,K,,,", "id: 'K' is used by an earlier row for the same period"),
        ("1,sell,5,5,block,L,,,M", "parent: 'M' is not the id of a block"),
        ("1,sell,5,5,block,L,,,L", "id: 'L' is its own ancestor"),
    ],
)
def test_a_bad_order_is_refused_with_its_line(read, row, message):
    with pytest.raises(InputError, match=f"book.csv: .*line 3, {message}"):
        read(f"{HEADER}1,sell,5,5,block,K,,2,\n{row}\n", max_price=4000)


def test_orders_must_fit_the_network():
    orders = pd.DataFrame({"period": [1, 2], "side": "buy", "price": 1, "volume": 1, "zone": "no1"})
    with pytest.raises(InputError, match="row 0, zone: 'no1' is not a known zone"):
        OrderBook(orders=orders, network=Network(zones=["NO1", "SE3"]))
    links = [Link(from_bus="no1", to_bus="b", capacity=[1, 2, 3])]
    with pytest.raises(InputError, match="has 3 periods, but the orders have 2"):
        OrderBook(orders=orders, network=Network(zones=["no1", "b"], links=links))


@pytest.mark.parametrize("volumes", [[40, 10, -20, -20], [-5, -5, -9, -30], [9, 8, 2, 2]])
def test_a_curve_s_orders_add_up_to_the_curve(volumes):
    prices = [0, 10, 40, 50]
    orders = curve_orders(prices, volumes, period=1)
    sign = np.where(orders.side == "buy", 1, -1)
    for price in (3, 10, 17, 33, 45):
        share = ((price - orders.price) / (orders.end_price - orders.price)).clip(0, 1).fillna(1)
        assert sign @ (share * orders.volume) == pytest.approx(np.interp(price, prices, volumes))


def test_a_curve_may_be_the_columns_of_a_table():
    form = pd.DataFrame({"price": [0, 10], "MW": [5, -5]}, index=[7, 8])
    orders = curve_orders(form["price"], form["MW"])
    assert orders.to_numpy().tolist() == [["buy", 5, 0, 5], ["sell", 5, 10, 5]]
    with pytest.raises(InputError, match="price: inf in row 1 is not a finite number"):
        curve_orders([0, np.inf], [1, 0])


def test_a_zone_is_the_same_however_its_accent_was_saved(read):
    book = read("period,side,price,volume,zone\n1,buy,2,3,A\u030aland\n1,sell,2,3,\u00c5land\n")
    assert book.zones.buses == ("\u00c5land",)


@pytest.mark.parametrize(
    ("text", "options", "start"),
    [
        ("period;side;price;volume\n13.03.2025 13:00;buy;60,5;1.200,0", {}, "2025-03-13 13:00"),
        (HEADER + "45729.5416666667,buy,60.5,1200", {}, "2025-03-13 13:00"),
        ("time,side,price,quantity\n3/13/2025 1:00 PM,buy,60.5,1200", {}, "2025-03-13 13:00"),
        (HEADER + "02/03/2025 13:00,buy,60.5,1200", {"day_first": True}, "2025-03-02 13:00"),
        (HEADER + "2025-03-13 13:00,buy,60.5,1200", {"timezone": "CET"}, "2025-03-13 12:00Z"),
        ("date,period,side,price,volume\n13.03.2025,13:00,buy,60.5,1200", {}, "2025-03-13 13:00"),
    ],
)
def test_times_are_read_as_in_a_series(read, text, options, start):
    assert essentials(read(text, **options)) == [[pd.Timestamp(start), "buy", 60.5, 1200]]


@pytest.mark.parametrize(("day", "noon"), [("2025-10-26", "11:00Z"), ("2026-03-29", "10:00Z")])
def test_a_clock_beside_its_date_follows_the_clock_change(read, day, noon):
    book = read(f"date,time,side,price,volume\n{day},12:00,buy,1,1", timezone="CET")
    assert book.periods.tolist() == [pd.Timestamp(f"{day} {noon}")]


@pytest.mark.parametrize("period", ["2026-03-29,24", "2026-03-27,25", "2026-03-27,0"])
def test_a_period_does_not_join_one_of_another_day(read, period):
    text = f"date,period,side,price,volume\n{period},buy,1,1\n2026-03-30,1,buy,1,1\n"
    with pytest.raises(InputError, match=r"line 2.*not a period of that day.*break$"):
        read(text, timezone="CET")


def test_numbered_periods_of_several_days_become_times(read):
    text = "date,period,side,price,volume\n2025-10-26,25,buy,1,1\n2025-10-27,1,buy,1,1\n"
    starts = read(text, timezone="Europe/Madrid").periods
    assert starts.tolist() == pd.date_range("2025-10-26 22:00Z", periods=2, freq="h").tolist()
    with pytest.raises(InputError, match=r"line 2.*set `timezone`"):
        read(text)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2,sell,5,5,B,,,G,,South", "group: 'G' spans zones"),
        ("2,sell,5,5,B,1.5,,,,North", "min_acceptance: 1.5 is above 1"),
        ("2,sell,5,5,A,0.7,,G,,North", "id: 'A' is used by an earlier row with another min_acc"),
        ("2,sell,5,5,,,9,,,North", "id: an empty cell does not say which complex order"),
        ("2,sell,5,5,C,,8,,,North", "id: 'C' is used by an earlier row with another fixed_term"),
        ("1,sell,6,5,C,,,,3,North", "id: 'C' is used by an earlier row with another min_volume"),
        ("2,sell,5,5,C,,,,6,North", "min_volume: 6.0 is more than the order's steps"),
        ("2,sell,5,5,C,,,,,South", "id: 'C' is used by an earlier row with another zone"),
        ("2,sell,5,5,B,0.5,9,,,North", "fixed_term: 9.0 is for complex orders"),
    ],
)
def test_a_bad_condition_is_refused_with_its_line(read, row, message):
    header = "period,side,price,volume,id,min_acceptance,fixed_term,group,min_volume,zone\n"
    with pytest.raises(InputError, match=f"line 4, {message}"):
        read(f"{header}1,sell,5,5,A,0.5,,G,,North\n1,sell,5,5,C,,9,,2,North\n{row}\n")


def test_a_participant_s_orders_can_be_removed_replaced_and_added_to(read):
    book = read("period,side,price,volume,participant,owner\n1,buy,9,4,R,\n1,sell,2,3,U1,F\n")
    offer = pd.DataFrame([{"period": 1, "side": "sell", "price": 5, "volume": 1}])
    assert book.without("F").orders.participant.tolist() == ["R"]
    assert book.with_orders(offer).orders.volume.tolist() == [4, 3, 1]
    assert book.with_orders(offer, instead_of="U1").orders_of("F").price.tolist() == [5]
    with pytest.raises(InputError, match="shares do not add up to 1"):
        book.replace(owners=book.owners.assign(share=0.6))
    with pytest.raises(InputError, match="unknown participant 'U2'"):
        book.without("U2")
