"""Made-up files in OMIE's and JEPX's layouts, and cumulative curves."""

import gzip

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridbid.clearing import check, clear_order_book
from gridbid.data import InputError, read_order_book
from gridbid.formulations import ResidualDemand

UNITS = """OMIE - Mercado de electricidad;;;;;
CODIGO;DESCRIPCIÓN;AGENTE PROPIETARIO;PORCENTAJE PROPIEDAD;TIPO UNIDAD;ZONA/FRONTERA
BUY;Retail;RETAIL, S.A.;100;COMERCIALIZADOR;FRONTERA MARRUECOS
BASE;Nuclear;NORTE;75;GENERACION;ZONA ESPAÑOLA
BASE;Nuclear;SUR;25;GENERACION;ZONA ESPAÑOLA
GAS;Gas;SUR;100;GENERACION;ZONA ESPAÑOLA
COAL;Coal;NORTE;100;GENERACION;ZONA ESPAÑOLA
LISBOA;Retail;TEJO;100;COMERCIALIZADOR;ZONA PORTUGUESA
DOURO;Hydro;TEJO;100;GENERACION;ZONA PORTUGUESA
"""


def omie_day(folder, day="20250621", periods=24, fixed_term=1000):
    """Spain buys 100 MW and imports 10 from France. Portugal buys 50, of which 30 can cross."""
    every = range(1, (25 if periods <= 25 else 100) + 1)
    orders = {  # side, zone, fixed term, and (periods, block, group, price, MW, minimum, ratio)
        "BUY": ("C", 5, 0, [(every, 0, 0, 500, 100, 0, 0)]),
        "BASE": ("V", 1, 0, [(every, 0, 0, -1.5, 80, 0, 0), (every, 0, 0, 60, 200, 0, 0)]),
        "GAS": ("V", 1, fixed_term, [([1], 0, 0, 10, 15, 15, 0), ([1], 0, 0, 20, 50, 0, 0)]),
        "COAL": ("V", 1, 0, [([2], 1, 1, 30, 50, 0, 0.5), ([3], 2, 1, 50, 30, 0, 1)]),
        "LISBOA": ("C", 2, 0, [(every, 0, 0, 500, 50, 0, 0)]),
        "DOURO": ("V", 2, 0, [(every, 0, 0, 90, 100, 0, 0)]),
    }
    cab = det = ""
    for number, (unit, (side, zone, fixed, steps)) in enumerate(orders.items(), int(day)):
        order = f"{number:10}{1:5}"
        cab += f"{order}{unit:7}{'AÑO':30}{side}O{fixed:17.3f}{300:7.1f}{zone:2}{day}101500\r\n"
        for times, block, group, price, volume, least, ratio in steps:
            tail = f"{block:2} 1{group:2}{price:17.3f}{volume:7.1f}{least:7.1f}{ratio:5.3f}\r\n"
            det += "".join(f"{order}{t:3}{tail}" for t in times)
    date = f"{day[6:]}/{day[4:6]}/{day[:4]}"
    labels = [t + 1 if periods <= 25 else f"H{t // 4 + 1}Q{t % 4 + 1}" for t in range(periods)]
    borders = (
        "OMIE - Mercado de electricidad;Made up;;;;\n\n"
        "Periodo;Fecha;Frontera;Capacidad importación;"
        "Ocupación Importación;Capacidad libre de importación;Capacidad exportación;"
        "Ocupación exportación;Capacidad libre de exportación;\n"
    )
    borders += "".join(f"{t};{date};2;-1.000,0;0;0;30,0;0;0;\n" for t in labels)
    borders += "".join(f"{t};{date};3;-10,0;-10,0;0;5,0;0;0;\n" for t in labels)
    files = {f"CAB_{day}.1": cab, f"DET_{day}.1": det, "borders.1": borders, "units.csv": UNITS}
    files["day.toml"] = f"orders = 'DET_{day}.1'\nunits = 'units.csv'\nborders = 'borders.1'\n"
    for name, text in files.items():
        (folder / name).write_bytes(text.encode("latin-1"))
    return folder / "day.toml"


def edit(path, change):
    path.write_bytes(change(path.read_bytes()))


@pytest.mark.parametrize(("fixed_term", "first_price"), [(100, 20), (200, 60)])
def test_an_omie_day_clears_with_its_conditions(tmp_path, fixed_term, first_price):
    """GAS would sell 40 MW at 20, and so earn 150 above its steps. COAL's first block is cut."""
    result = clear_order_book(read_order_book(omie_day(tmp_path, fixed_term=fixed_term)))
    assert check(result).empty
    assert result.prices["ES"].tolist()[:4] == approx([first_price, 30, 60, 60])
    assert result.prices["PT"].tolist() == [90] * 24
    assert result.blocks.at["COAL block 1", "share"] == approx(0.8)
    assert not result.blocks.at["COAL block 2", "accepted"]


@pytest.mark.parametrize(
    ("day", "periods", "hours"),
    [("20250330", 23, 1), ("20251026", 25, 1), ("20251002", 96, 0.25), ("20260329", 92, 0.25)],
)
def test_an_omie_day_has_the_periods_of_its_date(tmp_path, day, periods, hours):
    book = read_order_book(omie_day(tmp_path, day, periods))
    assert (book.periods.tolist(), book.hours) == (list(range(1, periods + 1)), hours)


def test_omie_units_have_owners_and_zones(tmp_path):
    book = read_order_book(omie_day(tmp_path))
    assert set(book.orders_of("NORTE").participant) == {"BASE", "COAL"}
    assert set(book.orders_of("SUR").participant) == {"GAS"}
    edit(tmp_path / "units.csv", lambda text: text[: text.index(b"DOURO")])
    with pytest.warns(UserWarning, match="lacks 1 of the day's units.*'DOURO'"):
        book = read_order_book(tmp_path / "day.toml")
    assert set(book.orders_of("DOURO").zone) == {"PT"}


def test_shares_that_do_not_add_up_are_scaled_with_a_warning(tmp_path):
    scenario = omie_day(tmp_path)
    edit(tmp_path / "units.csv", lambda text: text.replace(b";25;", b";75;"))
    with pytest.warns(UserWarning, match="'BASE' add up to 150%"):
        owners = read_order_book(scenario).owners
    assert owners.share[owners.participant == "BASE"].tolist() == [0.5, 0.5]


def test_omie_orders_without_borders_say_what_is_left_out(tmp_path):
    omie_day(tmp_path)
    with pytest.warns(UserWarning, match="France is left out"):
        assert read_order_book(tmp_path / "DET_20250621.1").zones.buses == ("system",)


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("DET_20250621.1", lambda text: text[:-20], "is cut short or damaged: line 129 has"),
        ("DET_20250621.1", lambda text: text[: 62 * 50], "is cut short: it has no steps for 4"),
        ("DET_20250621.1", lambda text: b"", "is empty"),
        ("DET_20250621.1", lambda text: text.replace(b"90.000", b"9O.000"), "is not a number"),
        ("CAB_20250621.1", lambda text: text[: 96 * 3], "lacks 3 of the orders"),
        ("CAB_20250621.1", lambda text: text.replace(b"  2025", b"  2024"), "of another day"),
        ("borders.1", lambda text: text.replace(b"21/06", b"22/06"), "is not the orders' day"),
        ("borders.1", lambda text: text[:-100], "border with France"),
    ],
)
def test_damaged_omie_files_are_refused(tmp_path, file, change, message):
    scenario = omie_day(tmp_path)
    edit(tmp_path / file, change)
    with pytest.raises(InputError, match=message) as refusal:
        read_order_book(scenario)
    assert file in str(refusal.value)


def test_a_cab_file_of_another_day_is_named(tmp_path):
    scenario = omie_day(tmp_path)
    (tmp_path / "CAB_20250621.1").rename(tmp_path / "CAB_20250620.1")
    with pytest.raises(InputError, match=r"needs CAB_20250621\.1 beside it.*CAB_20250620\.1"):
        read_order_book(scenario)


def test_a_saved_omie_day_names_all_its_files(gridbid, tmp_path):
    assert gridbid("clear", omie_day(tmp_path), "--out", tmp_path / "out").status == 0
    summary = (tmp_path / "out" / "summary.json").read_text()
    assert all(name in summary for name in ("DET_2", "CAB_2", "units.csv", "borders.1"))


def test_mi_is_spain_and_portugal_together(tmp_path):
    header = "Periodo;Fecha;Pais;Unidad;Tipo Oferta;Potencia;Precio;Ofertada (O)/Casada (C)\n"
    markets = [("H1Q1", "MI", 45), ("H1Q2", "ES", 20), ("H1Q2", "PT", 75)]
    rows = [
        f"{t};01/10/2025;{z};;C;9,0;900;C\n{t};01/10/2025;{z};;V;9,0;{p};C\n" for t, z, p in markets
    ]
    (tmp_path / "curve.1").write_text(header + "".join(rows))
    prices = clear_order_book(read_order_book(tmp_path / "curve.1", matched=True)).summary["prices"]
    assert (prices["ES"], prices["PT"], prices["MI"]) == ([45, 20], [45, 75], [45, None])


def test_the_real_omie_day_gives_the_published_prices(shared):
    with pytest.warns(UserWarning, match="lacks 191 of the day's units"):
        result = clear_order_book(read_order_book(shared / "real-cases" / "omie-2025-06-21.toml"))
    file = shared / "data" / "omie-2025-06-21" / "marginalpdbc_20250621.1"
    published = np.loadtxt(file, delimiter=";", skiprows=1, usecols=(5, 4), max_rows=24)
    assert (result.lowest_prices.to_numpy() <= published).all()
    assert (published <= result.highest_prices.to_numpy()).all()
    errors = abs(result.prices - published)
    # In hour 16 the bids allow both -0.01 and 0, and the French price decided.
    assert [(errors["ES"] < gap).sum() for gap in (0.005, 0.0101)] == [21, 22]
    assert (errors.mean() < 0.2).all()
    assert result.gap == 0


JEPX = "電力受渡日,商品コード,入札価格(円/kWh),売入札量累積(MW),買入札量累積(MW),分断エリア連番\n"


def jepx_day(day):
    """In half-hour t, supply covers the demand of the next row from the price t on."""
    text = JEPX
    for t in range(1, 49):
        points = [(0, 0, 90.3), (0, 10.1, 90.3), (t, 50.3, 70.2), (60, 50.3, 50.3), (999.99, 80, 0)]
        text += "".join(f"{day},{t},{p:.2f},{sell},{buy},\n" for p, sell, buy in points)
        text += f"{day},{t},0.01,500.0,3.0,0\n"
    return text


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode(),
        lambda text: gzip.compress(text.replace("\n", "\r\n").encode("cp932")),
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp932"),
        lambda text: text.replace(",", "\t").replace("20240229", "2024/2/29").encode("utf-16"),
    ],
)
def test_jepx_curves_clear_at_the_first_price_that_covers_the_next_demand(tmp_path, saved):
    (tmp_path / "day.csv").write_bytes(saved(jepx_day(20240229)))
    book = read_order_book(tmp_path / "day.csv")
    assert book.periods[0] == pd.Timestamp("2024-02-29", tz="Asia/Tokyo")
    assert book.hours == 0.5
    assert clear_order_book(book).summary["prices"] == {"system": list(range(1, 49))}


def test_a_folder_of_days_gives_a_residual_demand_for_each_period(tmp_path):
    for day in (20240301, 20240229):
        (tmp_path / f"curves_{day}.csv").write_text(jepx_day(day), "utf-8")
    (tmp_path / "summary.csv").write_text("day,price\n2024-02-29,3\n")
    with pytest.warns(UserWarning, match="holds no curves: 'summary.csv'"):
        book = read_order_book(tmp_path)
    assert book.orders.equals(read_order_book(tmp_path / "curves_*.csv").orders)
    residual = ResidualDemand.from_book(book, period=book.periods[48 + 6], fit="linear")
    assert residual.quantity([3, 30]) == approx([70.2 - 10.1, 0])

    (tmp_path / "curves_again.csv").write_text(jepx_day(20240301), "utf-8")
    with pytest.raises(InputError, match=r"is in .*curves_20240301\.csv too"):
        read_order_book(tmp_path / "curves_*.csv")


@pytest.mark.parametrize(("lines", "message"), [(61, "has 10 half-hours"), (287, "end at zero")])
def test_jepx_curves_that_stop_early_are_reported(tmp_path, lines, message):
    text = "".join(jepx_day(20240229).splitlines(keepends=True)[:lines])
    (tmp_path / "day.csv").write_text(text, "utf-8")
    with pytest.warns(UserWarning, match=message):
        read_order_book(tmp_path / "day.csv")


def test_plain_cumulative_curves_clear_in_any_order_of_rows(tmp_path):
    rows = ["1,25,110,70\n", "1,0,0,70\n", "1,90,110,70\n", "1,5,40,70\n"]
    (tmp_path / "curves.csv").write_text(f"period,price,supply,demand\n{''.join(rows)}")
    summary = clear_order_book(read_order_book(tmp_path / "curves.csv")).summary
    assert (summary["prices"], summary["volume"]) == ({"system": [25]}, [70])


@pytest.mark.filterwarnings("ignore:.*their periods follow on")
@pytest.mark.parametrize("dated", [False, True])
def test_plain_days_follow_each_other(tmp_path, dated):
    for day in (1, 2):
        points = pd.DataFrame({"period": [1, 2], "price": [day, 10 * day], "sell": 5, "buy": 5})
        points = points.assign(date=f"2025-01-0{day}") if dated else points
        points.to_csv(tmp_path / f"{day}.csv", index=False)
    prices = clear_order_book(read_order_book(tmp_path)).prices["system"]
    assert prices.tolist() == [1, 10, 2, 20]
    assert prices.index[2] == (pd.Timestamp("2025-01-02") if dated else 3)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,9,30,70", "line 3, sell: 30.0 is less than at a lower price"),
        ("1,9,50,80", "line 2, buy: 70.0 is less than at a higher price"),
        ("1,9,50", "line 3, buy: an empty cell"),
    ],
)
def test_curves_that_are_not_cumulative_are_refused(tmp_path, row, message):
    (tmp_path / "curves.csv").write_text(f"period,price,sell,buy\n1,5,40,70\n{row}\n")
    with pytest.raises(InputError, match=message):
        read_order_book(tmp_path / "curves.csv")


def test_the_real_jepx_days_give_the_published_prices(shared):
    folder = shared / "data" / "jepx"
    prices = clear_order_book(read_order_book(folder / "spot_bid_curves_2023100*")).prices
    published = pd.read_csv(folder / "spot_summary.csv").iloc[-5 * 48 :, 5]
    assert prices["system"].tolist() == published.tolist()
