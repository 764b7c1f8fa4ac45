import gzip
import io
import zipfile

import pandas as pd
import pytest

from gridbid.data import InputError
from gridbid.data.reading import (
    SeriesFile,
    files_named,
    limits,
    read_series,
    read_table,
    read_tables,
    read_times,
    read_together,
)

TABLE = b"name,MW\nA,1\nB,2\n"


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TABLE),
        zipped({"folder/": b"", "folder/units.csv": TABLE, "__MACOSX/._units.csv": b"\0\5"}),
        zipped({"inner.zip": zipped({"units.csv": TABLE})}),
    ],
    ids=["gzip", "zip", "zip in zip"],
)
def test_a_packed_table_reads_as_the_table(saved, content):
    assert list(read_table(saved(content)).numbers("MW")) == [1, 2]


def test_an_archive_of_several_gives_each_under_its_own_name(saved):
    path = saved(zipped({"b.csv": TABLE, "a.csv": b"name,MW\nC,1\nD,x\nE,1\n"}), "all.zip")
    first, second = read_tables(path)
    assert second.path == f"{path}/b.csv"
    with pytest.raises(InputError, match=r"all\.zip/a\.csv, line 3"):
        first.numbers("MW")
    with pytest.raises(InputError, match=r"holds several files, such as 'a\.csv', 'b\.csv'"):
        read_table(path)


def test_a_star_or_a_folder_stands_for_files_in_order(saved, tmp_path):
    names = ["[1] b.csv", "[1] a.csv", "other.txt", ".hidden.csv", "~$lock.csv"]
    b, a, other, *_ = (saved(TABLE, name) for name in names)
    assert files_named(tmp_path / "[1]*.csv") == files_named(tmp_path / "*.csv") == [a, b]
    assert files_named(tmp_path) == [a, b, other]
    with pytest.raises(InputError, match=r"\*\.xml: no file fits"):
        files_named(tmp_path / "*.xml")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TABLE * 100), "1,000 bytes in one file when unpacked"),
        (zipped({"a": TABLE * 100}), "1,000 bytes in one file when unpacked"),
        (zipped(dict.fromkeys("abc", TABLE * 50)), "2,000 bytes when unpacked"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(TABLE)))), "inside each other"),
        (gzip.compress(TABLE)[:-9], "cannot be read as a gzip archive"),
        (zipped({"a": TABLE})[:-30], "cannot be read as a workbook or a zip archive"),
        (zipped({}), "holds no file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_archives_that_are_too_large_or_damaged_are_refused(saved, monkeypatch, content, message):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2000)
    with pytest.raises(InputError, match=message):
        list(read_tables(saved(content)))


def test_a_column_of_times_may_repeat_and_has_a_zone_only_if_given_one(saved):
    table = read_table(saved("id;period\nA;27.10.2024 04:00\nB;\nC;27.10.2024 01:00\n"))
    local = pd.DatetimeIndex(["2024-10-27 04:00", None, "2024-10-27 01:00"]).as_unit("us")
    assert read_times(table, "period").equals(local)
    in_utc = local.tz_localize("Europe/Berlin").tz_convert("UTC")
    assert read_times(table, "period", timezone="Europe/Berlin").equals(in_utc)
    with pytest.raises(InputError, match=r"line 4.*comes twice that day; add its offset"):
        read_times(table, "period", timezone="Europe/London")


def day(date, *values, header="utc,x"):
    return "\n".join([header, *(f"{date} 0{hour}:00,{x}" for hour, x in enumerate(values))])


def test_files_of_a_day_each_are_one_series_and_settle_each_others_dates(saved, tmp_path):
    days = {"b.csv": day("07/01/2024", 1, 2), "a.csv": day("07/02/2024", 3, 4)}
    for name, text in days.items():
        saved(gzip.compress(text.encode()), f"{name}.gz")
    for path in tmp_path / "*.gz", saved(zipped(days | {"README.txt": "Notes"}), "days.zip"):
        series = read_series(path, "x").dropna()
        assert list(series) == [1, 2, 3, 4]
        assert list(series.index.strftime("%m-%d")) == ["07-01", "07-01", "07-02", "07-02"]
        assert "joined 2 files" in series.attrs["notes"]


@pytest.mark.parametrize("header", ["utc,x", "time (UTC),x"])
def test_overlaps_may_close_a_gap_but_must_agree(saved, tmp_path, header):
    saved(day("2024-07-01", 1, 2, "n/e"), "1.csv")
    saved(day("2024-07-01", 1, 2, 3, header=header), "2.csv")
    assert list(read_series(tmp_path / "*.csv", "x")) == [1, 2, 3]
    saved(day("2024-07-01", 1, 9, 3, header=header), "2.csv")
    with pytest.raises(InputError, match=r"1\.csv, line 3 and .*2\.csv, line 3 give different"):
        read_series(tmp_path / "*.csv", "x")


def test_columns_read_together_as_each_does_alone(saved):
    path = saved(day("2024-07-01", "1,4,7", "2,,8", "3,6,9", header="utc,a,b,c"))
    files = [SeriesFile(file=path, column=name, scale=2, fill="interpolate") for name in "abc"]
    together = read_together([*files, SeriesFile(file=path, column="a", stamps="end")])
    assert [list(series) for series in together] == [
        [2, 4, 6],
        [8, 10, 12],
        [14, 16, 18],
        [1, 2, 3],
    ]
    assert [series.index[0].hour for series in together] == [0, 0, 0, 23]


def test_a_star_joins_the_sheets_of_a_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "year.xlsx") as book:
        for month, time in ("Jan", "2024-01-31 23:00"), ("Feb", "2024-02-01 00:00"):
            pd.DataFrame({"utc": [time], "x": [time[6]]}).to_excel(book, sheet_name=month)
    assert list(read_series(tmp_path / "year.xlsx", "x", sheet="*")) == [1, 2]
