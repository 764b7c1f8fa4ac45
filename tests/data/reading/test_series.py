"""Home-made tables. Each is written from a known series, which must come back."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gridbid.data import InputError
from gridbid.data.reading import SeriesFile, read_series

BERLIN = "Europe/Berlin"
DAYS = {"spring": "2021-03-27", "autumn": "2021-10-30", "new year": "2023-12-31"}


def known(season, freq="h", zone=BERLIN):
    """Three local days, with the values 0.25, 1.25, ..."""
    start = pd.Timestamp(DAYS[season], tz=zone)
    times = pd.date_range(start, start + pd.DateOffset(days=3), freq=freq, inclusive="left")
    return pd.Series(np.arange(len(times)) + 0.25, times)


def assert_same(series, expected):
    assert str(series.index.tz) == "UTC"
    assert list(series.index) == list(expected.index)
    assert_array_equal(series, expected)


def ends(times):
    return times + times.freq


def wall_ends(times):
    return times.tz_localize(None) + times.freq


def numbers(times):
    return pd.Series(1, times).groupby(times.date).cumsum().to_numpy()


FORMATS = [
    "%Y-%m-%d %H:%M:%S.000", "%Y/%m/%d %H:%M", "%d.%m.%Y %H.%M", "%d/%m/%y %H:%M", "%Y%m%d%H%M",
    "%m/%d/%Y %I:%M:%S %p", "%b %d, %Y %I:%M %p", "%a %d-%b-%Y %H:%M", "%d %B %Y, %H:%M",
    "%Y-%m-%dT%H:%M%z", "%Y%m%dT%H%M%S%z", "%d.%m.%Y %H:%M (%Z)",
]  # fmt: skip
LAYOUTS = {form: lambda t, form=form: {"time": t.strftime(form)} for form in FORMATS} | {
    "range": lambda t: {"when": t.strftime("%F %R - ") + wall_ends(t).strftime("%F %R")},
    "tight range": lambda t: {"when": t.strftime("%F %R-") + ends(t).strftime("%R")},
    "iso interval": lambda t: {"when": t.strftime("%FT%R%z/") + ends(t).strftime("%FT%R%z")},
    "end and start": lambda t: {"to": ends(t).strftime("%F %R"), "from": t.strftime("%F %R")},
    "true ends": lambda t: {"period end": ends(t).strftime("%F %R")},
    "ends on the old clock": lambda t: {"HourEnding": wall_ends(t)},
    "last seconds": lambda t: {"time": wall_ends(t) - pd.Timedelta(seconds=1)},
    "date and clock": lambda t: {"day": t.date, "clock": t.strftime("%I:%M %p")},
    "date and range": lambda t: {"a": t.date, "b": t.strftime("%R\u2013") + ends(t).strftime("%R")},
    "date and 24:00": lambda t: {
        "date": t.date,
        "time": wall_ends(t).strftime("%R").str.replace("00:00", "24:00"),
    },
    "date and closing 00:00": lambda t: {"date": t.date, "time": wall_ends(t).strftime("%R")},
    "date and period": lambda t: {"date": t.strftime("%Y%m%d"), "period": numbers(t)},
    "parts": lambda t: {p: getattr(t, p) for p in ("year", "month", "day", "hour", "minute")},
    "unix": lambda t: {"timestamp": t.as_unit("ms").asi8},
    "serial": lambda t: {
        "date": (t.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    },
    "publication": lambda t: {"updated": "2024-05-01 12:00", "time": t.strftime("%F %R")},
    "zone column": lambda t: {"time": t.strftime("%F %R"), "time zone": t.strftime("%Z")},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("season", DAYS)
@pytest.mark.parametrize("freq", ["h", "15min"])
def test_local_times_in_any_layout(saved, layout, season, freq):
    expected = known(season, freq)
    frame = pd.DataFrame(LAYOUTS[layout](expected.index) | {"price": expected.to_numpy()})
    assert_same(read_series(saved(frame.to_csv(index=False)), "price", timezone=BERLIN), expected)


@pytest.mark.parametrize("season", ["spring", "autumn"])
@pytest.mark.parametrize("freq", ["h", "15min"])
@pytest.mark.parametrize("order", ["newest first", "by the clock", "twice"])
def test_rows_in_another_order(saved, season, freq, order):
    expected = known(season, freq)
    local = expected.tz_localize(None)
    rows = {
        "newest first": local[::-1],
        "by the clock": local.sort_index(kind="stable"),
        "twice": pd.concat([local, local]),
    }[order]
    assert_same(read_series(saved(rows.rename("x").to_csv()), "x", timezone=BERLIN), expected)


@pytest.mark.parametrize("season", DAYS)
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("by_clock", [True, False])
def test_numbered_hours(saved, season, first, by_clock):
    expected = known(season)
    times = expected.index
    hours = (times.hour if by_clock else numbers(times) - 1) + first
    dates = np.where(numbers(times) == 1, times.date, "")  # as under merged cells
    frame = pd.DataFrame({"Date": dates, "Hour": hours * 1.0, "x": expected.to_numpy()})
    assert_same(read_series(saved(frame.to_csv(index=False)), "x", timezone=BERLIN), expected)


@pytest.mark.parametrize("season", DAYS)
def test_a_column_for_each_hour(saved, season):
    expected = known(season)
    wide = expected.set_axis([expected.index.date, numbers(expected.index)]).unstack()
    assert_same(read_series(saved(wide.to_csv()), "value", timezone=BERLIN), expected)


def test_offsets_behind_utc_are_no_ranges(saved):
    expected = known("spring", zone="America/New_York")
    assert_same(read_series(saved(expected.rename("x").to_csv()), "x"), expected)
    short = expected.set_axis(expected.index.strftime("%F %R-04:00")).rename("x")
    assert_same(read_series(saved(short.to_csv()), "x"), expected)


def test_workbook_times(tmp_path):
    expected = known("autumn")
    local = expected.index.tz_localize(None)
    for columns in [{"time": local}, {"date": local.normalize(), "time": local.time}]:
        pd.DataFrame(columns | {"x": expected.to_numpy()}).to_excel(tmp_path / "a.xlsx")
        assert_same(read_series(tmp_path / "a.xlsx", "x", timezone=BERLIN), expected)


def test_parquet(tmp_path):
    from arro3.core import Array, DataType, Table
    from arro3.io import write_parquet

    expected = known("autumn") + 0.004
    times = Array(expected.index.as_unit("ms").asi8).cast(DataType.timestamp("ms", tz=BERLIN))
    table = Table.from_pydict({"x": Array(expected.to_numpy()), "__index_level_0__": times})
    write_parquet(table, tmp_path / "a.parquet")
    assert_same(read_series(tmp_path / "a.parquet", "x"), expected)


@pytest.mark.parametrize(
    ("top", "options", "hour"),
    [
        ("time (UTC)", {}, 12),
        ("time (UTC+1)", {}, 11),
        ("time_cet", {}, 10),
        ("time (CET)", {"timezone": "UTC+1"}, 11),
        ("Time (EET/EEST)", {}, 9),
        ("HourDK", {}, 10),
        ("Times are in Europe/Helsinki\ntime", {}, 9),
        ("Saved 2024-08-01 10:00 UTC\ntime", {}, 3),
        ("Wet year, west\ntime", {}, 3),
        ("time", {"timezone": "europe/london"}, 11),
    ],
)
def test_where_the_time_zone_comes_from(saved, top, options, hour):
    file = SeriesFile(file=saved(f"{top},x\n2024-07-01 12:00,1\n"), column="x", **options)
    assert file.read(default_timezone="Asia/Tokyo").index[0].hour == hour


@pytest.mark.parametrize(
    ("text", "message", "options", "first"),
    [
        ("t,x\n2024-01-02 00:00,1", "which time zone", {"timezone": "UTC"}, "2024-01-02"),
        ("utc,x\n01/02/2024 00:00,1", "line 2.*`day_first`", {"day_first": True}, "2024-02-01"),
        (
            "utc,x\n1/1/2024,1\n1/2/2024,2",
            "line 3.*`day_first`",
            {"day_first": False},
            "2024-01-01",
        ),
        ("utc,hour,x\n2024-01-01,5,1", "`stamps`", {"stamps": "end"}, "2024-01-01 04:00"),
        ("a utc,b utc,x\n2024-01-01,2024-01-02,1", "`time`", {"time": "b utc"}, "2024-01-02"),
        ("cet,x\n2024-03-31 02:00,1", "not exist.*UTC", {"timezone": "UTC+1"}, "2024-03-31 01:00"),
        ("t,x\n2024-01-01 08:00 CST,1", "zone", {"timezone": "UTC+8"}, "2024-01-01 00:00"),
    ],
)
def test_doubt_is_refused_with_the_option_that_settles_it(saved, text, message, options, first):
    with pytest.raises(InputError, match=message):
        read_series(saved(text), "x")
    assert read_series(saved(text), "x", **options).index[0] == pd.Timestamp(first, tz="UTC")


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%y-%m-%d %H:%M"])
def test_days_that_follow_on_settle_the_order_of_a_date(saved, form):
    expected = pd.Series(1.0, pd.date_range("2024-02-03", periods=48, freq="h", tz="UTC"))
    text = expected.rename("x").to_csv(date_format=form)
    assert_same(read_series(saved(text), "x", timezone="UTC"), expected)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2024-01-01 00:00,1\n2024-02-30 01:00,2", "line 3.*is not a date"),
        ("2024-01-01 00:00,1\n,2\n2024-01-01 02:00,2", "line 3.*is not a date"),
        ("2024-01-01 00:00,1\n2024-01-01 25:00,2", "line 3.*not a time of day"),
        ("2024-01-01 00:00,1\n2024-01-01 00:00,2", "lines 2 and 3 give different values"),
        ("2024-01-01 00:00,1\n2024-01-01 00:15,1\n2124-01-01 00:00,2", "limit.*longest gap"),
        ("2024-01-01 00:00,n/e", "has no values"),
        ("0,1\n1,2", "none of its columns holds dates"),
        ("", "no rows"),
    ],
)
def test_bad_rows_are_refused(saved, rows, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_series(saved(f"time (UTC),x\n{rows}"), "x")


def test_a_zone_against_the_files_own_word_is_refused(saved):
    with pytest.raises(InputError, match="in CET/CEST, but `timezone` says Europe/Helsinki"):
        read_series(saved("MTU (CET),x\n2024-01-01 00:00,1"), "x", timezone="Europe/Helsinki")


def test_a_doubled_hour_among_shuffled_rows_is_refused(saved):
    rows = known("autumn").tz_localize(None).sample(frac=1, random_state=0)
    with pytest.raises(InputError, match="comes twice"):
        read_series(saved(rows.rename("x").to_csv()), "x", timezone=BERLIN)


def test_several_areas_need_a_choice(saved):
    rows = [f"2024-01-01T0{h}:00Z,DK{a},{h + a}" for h in (0, 1) for a in (1, 2)]
    path = saved("\n".join(["time,PriceArea,x", *rows]).replace("DK2,3", "dk2,3"))
    with pytest.raises(InputError, match=r'where = \{ "PriceArea" = "DK1" \}'):
        read_series(path, "x")
    assert list(read_series(path, "x", where={"area": "DK2"})) == [2, 3]
    assert list(read_series(path, "DK1")) == [1, 2]
    with pytest.raises(InputError, match="no value of 'PriceArea' 'SE3'"):
        read_series(path, "x", where={"area": "SE3"})
    with pytest.warns(UserWarning, match="'DK1', 'DK2' as one series"):
        read_series(saved("\n".join(["time,area,x", rows[0], rows[3]])), "x")


@pytest.mark.parametrize(
    ("fill", "middle"),
    [(None, [np.nan] * 2), ("interpolate", [4, 6]), ("previous", [2, 2]), ("zero", [0, 0])],
)
def test_gaps_between_values_are_filled_on_request_and_recorded(saved, fill, middle):
    rows = [f"2024-01-01T0{h}:00Z,{x}" for h, x in [(0, ""), (1, 1), (2, "-"), (4, 4), (5, "")]]
    series = read_series(saved("\n".join(["time,x", *rows])), "x", fill=fill, scale=2)
    assert_array_equal(series, [np.nan, 2, *middle, 8, np.nan])
    assert series.attrs.get("filled") == (fill and ["2024-01-01T02:00:00Z/2024-01-01T04:00:00Z"])


def test_a_remark_names_no_series(saved):
    text = "utc,load,note\n2024-01-01 00:00,1,low wind\n2024-01-01 01:00,2,"
    with pytest.raises(InputError, match="no column 'wind'"):
        read_series(saved(text), "wind")


def test_times_that_drift_by_seconds_are_whole(saved):
    text = "utc,x\n2024-01-01 23:00,1\n2024-01-01 23:59:59,2\n2024-01-02 01:00:02,3"
    expected = pd.Series([1, 2, 3], pd.date_range("2024-01-01 23:00Z", periods=3, freq="h"))
    assert_same(read_series(saved(text), "x"), expected)


def test_a_range_states_its_own_length(saved):
    text = "utc,x\n2024-01-01 00:00 - 00:59,1\n2024-01-01 02:00 - 02:59,2"
    assert_array_equal(read_series(saved(text), "x"), [1, np.nan, 2])


@pytest.mark.parametrize(("unit", "scale"), [("Cent/kWh", 10), ("EUR/kWh", 1000), ("MWh", 4)])
def test_other_units_are_named_and_never_converted(saved, unit, scale):
    path = saved(f"utc,x [{unit}]\n2024-01-01 00:00,1\n2024-01-01 00:15,2")
    with pytest.warns(UserWarning, match=f"is in {unit}.*`scale` to {scale} "):
        assert list(read_series(path, "x")) == [1, 2]


@pytest.mark.parametrize("option", [{"timezone": "Mars"}, {"fill": "guess"}, {"colum": "x"}])
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=f"^{next(iter(option))}: "):
        SeriesFile(file="a.csv", column="x", **option)


def test_where_takes_no_part_of_a_word_or_a_number(saved):
    path = saved("time,bus,area,x\n2024-01-01 00:00Z,11,BZN|FI,1\n2024-01-01 00:00Z,20,BZN|EE,2\n")
    assert read_series(path, "x", where={"area": "ee"}).tolist() == [2]
    for where in {"bus": 1}, {"area": "F"}:
        with pytest.raises(InputError, match="no value of"):
            read_series(path, "x", where=where)


@pytest.mark.filterwarnings("error")
def test_a_name_that_begins_like_a_unit_is_none(saved):
    series = read_series(saved("utc,KW Lausward\n2024-01-01 00:00,1"), "lausward")
    assert not any(note.startswith("unit") for note in series.attrs["notes"])
