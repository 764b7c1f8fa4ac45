import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gridbid.data import InputError
from gridbid.data.reading import limits, read_table

BOOK = "period,side,price,volume\n1,buy,40.5,1200\n1,sell,-3,80\n2,buy,7.25,5\n"
HEADER, *ROWS = BOOK.splitlines(keepends=True)
HTML = "".join(f"<tr><td>{row.replace(',', '</td><td>')}</td></tr>" for row in BOOK.splitlines())

SAME_BOOK = {
    "semicolons": BOOK.replace(",", ";").replace(".", ","),
    "tabs": BOOK.replace(",", "\t").replace("1200", "1\xa0200"),
    "bars": BOOK.replace(",", "|").replace(".", ","),
    "declared separator": "sep=;\n" + BOOK.replace(",", ";"),
    "spaces": BOOK.replace(",", " , "),
    "capitals": HEADER.upper() + "".join(ROWS),
    "thousands": BOOK.replace("1200", '"1,200"'),
    "typography": BOOK.replace("-3", "\u22123").replace("40.5", "€40.5"),
    "title": "Orders, by period\n\n" + BOOK,
    "details": "Exported,2024-05-01\nBy,desk 4\n,,,\n" + BOOK,
    "units": HEADER + ",,EUR/MWh,MW\n" + "".join(ROWS),
    "groups": "Order,,Bid,\n" + BOOK,
    "blank rows": "\n" + BOOK.replace("\n", "\n,,,\n \n"),
    "comments": "# made up\n" + HEADER + "# first, the buyers\n" + "".join(ROWS),
    "joined downloads": HEADER + ROWS[0] + "\ufeff" + HEADER + "".join(ROWS[1:]),
    "totals": BOOK + "Total,,,1285\nSource: made up\n",
    "trailing separators": BOOK.replace("\n", ",\n"),
    "unnamed notes": BOOK.replace("\n", ",\n").replace("80,", "80,check"),
    "web page": f"<html><table><tr><th colspan=4>Orders</th></tr>{HTML}</table></html>",
}


def assert_is_the_book(table):
    assert list(table.text("side")) == ["buy", "sell", "buy"]
    assert list(table.numbers("period")) == [1, 1, 2]
    assert list(table.numbers("price")) == [40.5, -3, 7.25]
    assert list(table.numbers("volume")) == [1200, 80, 5]


@pytest.mark.parametrize("form", SAME_BOOK)
def test_a_table_reads_the_same_in_any_form(saved, form):
    assert_is_the_book(read_table(saved(SAME_BOOK[form])))


def test_rows_know_their_lines(saved):
    table = read_table(saved('Title\n\nname,size\n"two\nlines",1\n\nb,x\nc,3\n'))
    assert list(table.lines) == [4, 7, 8]
    assert table.title == "Title"
    with pytest.raises(InputError, match=r"table\.csv, line 7, column 'size': 'x' is not a number"):
        table.numbers("size")


def test_a_bad_first_row_is_not_taken_for_the_header(saved):
    table = read_table(saved(BOOK.replace("1,buy,40.5", "one,buy,forty")))
    assert table.headers == ("period", "side", "price", "volume")
    assert len(table) == 3


def test_a_table_of_words_alone(saved):
    table = read_table(saved("plant,owner\nLoviisa,A\nTotal,B\n"))
    assert table.headers == ("plant", "owner")
    assert list(table.text("plant")) == ["Loviisa", "Total"]


def test_a_last_row_that_only_names_a_firm_called_total_is_kept(saved):
    table = read_table(
        saved("side,price,firm,id\nbuy,1,A,x\nbuy,2,B,y\nsell,3,Total,\nTotal,6,,\n")
    )
    assert list(table.numbers("price")) == [1, 2, 3]


def test_the_guard_against_formulas_is_taken_off_and_other_apostrophes_stay(saved):
    table = read_table(saved("name,'+MW\n'=A,1\n''t Zandt,2\n's Gravendeel,3\n"))
    assert table.headers == ("name", "+MW")
    assert list(table.text("name")) == ["=A", "'t Zandt", "'s Gravendeel"]


def test_a_bar_inside_cells_is_no_separator(saved):
    assert list(read_table(saved("area,load\nBZN|FI,1\nBZN|EE,2\n")).numbers("load")) == [1, 2]


def test_columns_are_found_exactly_or_by_a_unique_part(saved):
    table = read_table(saved("load,Load forecast,Précio  (EUR),x,x\n1,2,3,4,5\n"))
    assert table.find("load") == table.find("LOAD") == "load"
    assert table.find("FORECAST") == table.find("load_forecast") == "Load forecast"
    assert table.find("precio eur") == "Précio  (EUR)"
    assert "forecast" in table
    assert "wind" not in table
    with pytest.raises(InputError, match=r"more than one column: 'x \(column 4\)'"):
        table.find("x")
    with pytest.raises(InputError, match="did you mean 'load'"):
        table.find("laod")


def test_group_names_tell_repeated_headers_apart(saved):
    table = read_table(saved(",FI,,SE,\nhour,load,wind,load,wind\n1,2,3,4,5\n"))
    assert list(table.numbers("SE wind")) == [5]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a;b\n1.234,5;x\n2.000;x", [1234.5, 2000]),
        ("a;b\n1,234.5;x\n2,000;x", [1234.5, 2000]),
        ("a;b\n1'234.5;x\n(7);x", [1234.5, -7]),
        ("a;b\n0,123;x\n1,234;x", [0.123, 1.234]),
        ("a;b\n1.234;0,5\n2.000;1", [1234, 2000]),
        ("a;b\n1.234;0.5\n2.000;1", [1.234, 2]),
        ("a,b\n1.234,x\n2e3,x", [1.234, 2000]),
        ("a,b\n1,x\nn/e,x\nN/A,x\n-,x\n,x", [1, *[np.nan] * 4]),
    ],
)
def test_numbers(saved, text, expected):
    assert_array_equal(read_table(saved(text)).numbers("a"), expected)


@pytest.mark.parametrize("text", ["a;b\n1,234;7\n", 'a,b\n"1,234",7\n'])
def test_a_doubtful_mark_is_refused_until_it_is_given(saved, text):
    with pytest.raises(InputError, match=r"line 2.*could be 1234 or 1\.234; set `decimal`"):
        read_table(saved(text)).numbers("a")
    assert read_table(saved(text), decimal=",").numbers("a") == [1.234]
    assert read_table(saved(text), decimal=".").numbers("a") == [1234]


@pytest.mark.parametrize("cell", ["inf", "1e999", "1_000", "12 MW", "1,2,3", "#DIV/0!", "2,5"])
def test_what_is_no_number_is_refused(saved, cell):
    with pytest.raises(InputError, match=r"line 3.*is not a number"):
        read_table(saved(f"a;b\n1.5;1\n{cell};1\n3.5;1\n")).numbers("a")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no table"),
        ("1,2\n3,4\n", "has no header"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3 has more cells"),
        ('a,b\n1,"x\n2,y\n3,z\n', "line 2 has a quote that is not closed"),
        ('{"records": []}', "is JSON"),
        (b"PAR1 cut short", "cannot be read as Parquet"),
        (b"PAR1 damaged PAR1", "cannot be read as Parquet"),
        (b"PK\x03\x04xl/workbook.xml cut short", "cannot be read as a workbook"),
    ],
)
def test_broken_tables_are_refused(saved, content, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read_table(saved(content))


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_a_table_past_a_limit_is_refused(saved, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="more than the limit of 3"):
        read_table(saved(BOOK + limit))


def test_a_changed_file_is_read_anew(saved):
    assert read_table(saved("a,b\n1,2\n")).numbers("b") == [2]
    assert read_table(saved("a,b\n1,3\n")).numbers("b") == [3]


def test_a_workbook(saved, tmp_path):
    book, path = pd.read_csv(saved(BOOK)), tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"About": ["Made up"]}).to_excel(writer, sheet_name="Notes", index=False)
        book.to_excel(writer, sheet_name="Orders", index=False, startrow=2, startcol=1)
    assert_is_the_book(read_table(path))
    assert list(read_table(path).lines) == [4, 5, 6]
    assert read_table(path).notes == ("read the sheet 'Orders'",)
    assert read_table(path, sheet="Orders").notes == ()


def test_several_sheets_need_a_choice_and_their_numbers_none(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as writer:
        for name in ("2023", "2024"):
            pd.DataFrame({"price": [1.234, int(name[-1])]}).to_excel(writer, sheet_name=name)
    with pytest.raises(InputError, match="`sheet`: '2023', '2024'"):
        read_table(path)
    assert list(read_table(path, sheet="2024").numbers("price")) == [1.234, 4]


def test_a_workbook_with_one_far_cell_is_refused(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="limit"):
        read_table(tmp_path / "far.xlsx")
