import csv
import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

from gridbid.studies.report.table_text import read_table, write_table

FORMULAS = ["=1+1", "+1", "-x", "@SUM(A1)", " =1", "\t=1", "\r=1", "\n=1", "\uff1d1"]
NAMES = [*FORMULAS, "001", "1.0", "NA", "nan", "None", "True", "'x", "''", "'", "", " ", "a\rb"]
NAMES += ['say "x", y', "two\r\nlines", "Åland 風", "#1", "\ufeffx", "2021-01-01"]
TIMES = pd.date_range("2021-10-31 02:00", periods=4, freq="h", tz="Europe/Helsinki", name="period")
TABLES = {
    "names": pd.DataFrame({"name": NAMES}),
    "names and gaps": pd.DataFrame({"name": pd.Series([*NAMES, None], dtype=str)}),
    "names as headers": pd.DataFrame(1.0, [0], NAMES[::-1]),
    "names as the index": pd.DataFrame({"x": 1}, pd.Index(NAMES, name="=id")),
    "repeated headers": pd.DataFrame([[1, 2.5]], columns=["a", "a"]),
    "numbers as headers": pd.DataFrame([[1.0, 2.0]], columns=[7, 3]).rename_axis(columns="bus"),
    "a repeated hour": pd.DataFrame({"time": TIMES, "x": 1.0}, TIMES),
    "other times": pd.DataFrame(
        {
            "offset": TIMES.tz_convert(dt.timezone(dt.timedelta(hours=5, minutes=30))),
            "naive": TIMES.tz_localize(None).as_unit("s"),
            "fine": TIMES.as_unit("ns") + pd.Timedelta(1, "ns"),
            "gaps": pd.Series(TIMES).where([True, False] * 2),
            "dates": TIMES.date,
            "spans": TIMES - TIMES[1],
        }
    ),
    "other types": pd.DataFrame(
        {
            "bool": [True, False],
            "large": [2**63 - 1, -(2**63)],
            "optional": pd.array([1, None], "Int64"),
            "single": np.float32([0.1, 3]),
            "tuples": [("=A", "B"), ()],
            "mixed": ["=1", 1],
            "none": [None, None],
            "category": pd.Categorical(["=b", "a"], ["=b", "a", "c"], ordered=True),
        }
    ),
    "levels": pd.DataFrame(
        {"A": 1.0, "B": 2.0}, pd.MultiIndex.from_product([["x", "NA"]] * 2, names=["A", "B"])
    ),
    "only gaps": pd.DataFrame({"x": [np.nan] * 3}),
    "no rows": pd.DataFrame({"time": TIMES, "name": "a", "x": 1.0, "n": 1}).iloc[:0],
    "no columns": pd.DataFrame(index=pd.RangeIndex(1, 3, name="period"), columns=[]),
}


def round_trip(table, path):
    layout = json.loads(json.dumps(write_table(table, path), allow_nan=False))
    return read_table(path, layout)


@pytest.mark.parametrize("name", TABLES)
def test_a_table_reads_back_exactly(name, tmp_path):
    loaded = round_trip(TABLES[name], tmp_path / "table.csv")
    pd.testing.assert_frame_equal(loaded, TABLES[name], check_exact=True, check_freq=False)


def test_floats_keep_every_bit(tmp_path):
    values = np.random.default_rng(0).integers(0, 2**64, 60_000, dtype=np.uint64).view(float)
    values = np.append(values[~np.isnan(values)], [-0.0, np.inf, -np.inf, 5e-324, 0.1 + 0.2])
    loaded = round_trip(pd.DataFrame({"x": values}), tmp_path / "table.csv")
    assert loaded["x"].to_numpy().tobytes() == values.tobytes()


def test_no_cell_or_header_starts_a_formula(tmp_path):
    table = pd.DataFrame(dict.fromkeys(FORMULAS, FORMULAS), pd.Index(FORMULAS, name="=id"))
    write_table(table, tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    assert len(rows) == len(FORMULAS) + 1
    assert {cell[0] for row in rows for cell in row} == {"'"}


def test_plain_values_are_written_plainly(tmp_path):
    table = pd.DataFrame({"time": TIMES[1:3], "bus": ["1", "A"], "price": [-1.5, np.nan]})
    write_table(table, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == (
        b"time,bus,price\n2021-10-31T00:00:00Z,1,-1.5\n2021-10-31T01:00:00Z,A,\n"
    )
