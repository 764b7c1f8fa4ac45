import gzip
import io
import zipfile

import pandas as pd
import pytest

from gridbid.data import InputError
from gridbid.data.reading import files_named, limits, read_table, read_tables, read_times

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
