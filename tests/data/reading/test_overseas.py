"""Made-up files in the layouts of American, Australian and Japanese markets.

Each is written from a known series across a clock change, and must come back without options.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gridbid.data import InputError, read_series

NEW_YORK, CHICAGO = "America/New_York", "America/Chicago"
SEASONS = {"spring": "2024-03-09", "autumn": "2024-11-02"}


def known(season, zone, freq="h"):
    start = pd.Timestamp(SEASONS[season], tz=zone)
    times = pd.date_range(start, start + pd.DateOffset(days=3), freq=freq, inclusive="left")
    return pd.Series(np.arange(len(times)) + 0.5, times)


def assert_same(series, expected):
    assert list(series.index) == list(expected.index)
    assert_array_equal(series, expected)


def csv(columns, **options):
    return pd.DataFrame(columns).to_csv(index=False, **options)


def date(t):
    return t.strftime("%m/%d/%Y")


def stamp(t):
    return t.strftime("%m/%d/%Y %H:%M:%S")


def end(t):
    return t + t.freq


def again(t, yes="Y", no="N"):
    return np.where(t.tz_localize(None).duplicated(), yes, no)


def hours_ending(t):
    return [f"{hour + 1:02}{mark}" for hour, mark in zip(t.hour, again(t, "X", ""), strict=True)]


def aemo_records(t, x):
    time = end(t).strftime("%Y/%m/%d %H:%M:%S")
    demand = {"I": "D", "DISPATCH": "DISPATCH", "REGIONSUM": "REGIONSUM", "9": 9}
    price = {"I": "D", "DISPATCH": "DISPATCH", "PRICE": "PRICE", "5": 5}
    return (
        "C,NEMP.WORLD,DISPATCHIS,AEMO,PUBLIC,2024/12/01,20:20:04,531645400\n"
        + csv(demand | {"SETTLEMENTDATE": time, "REGIONID": "SA1", "TOTALDEMAND": 9, "RUNNO": 1})
        + csv(price | {"SETTLEMENTDATE": time, "RUNNO": 1, "x": x, "LASTCHANGED": time[0]})
        + 'C,"END OF REPORT",6\n'
    )


def new_england(t, x):
    rows = csv({"H": "D", "Date": date(t), "Hour Ending": hours_ending(t), "x": x}, quoting=1)
    header, _, body = rows.partition("\n")
    top = '"C","Hourly Report"\n"C","Report generated: 03/16/2024 13:07:54 EDT"'
    return f'{top}\n{header}\n"H","Date","HE","MWh"\n{body}"T","{len(t)} lines"\n'


def miso_load(t, x):
    days = pd.DataFrame({"a": t.date, "b": t.hour + 1, "x": x}).groupby("a")
    parts = (f'"{day:%B %d, %Y}",,\n' + csv(rows, header=False) for day, rows in days)
    return "Market Day,HourEnding,x\n" + "".join(parts)


# The zone, the length of a period, and the file's text from its times and values.
PUBLISHED = {
    "AEMO prices and demand": ("Etc/GMT-10", "30min", lambda t, x: csv(
        {"REGION": "SA1", "SETTLEMENTDATE": end(t).strftime("%Y/%m/%d %T"), "x": x, "RRP": 1})),
    "AEMO records": ("Etc/GMT-10", "5min", aemo_records),
    "CAISO": ("America/Los_Angeles", "h", lambda t, x: csv({
        "INTERVALSTARTTIME_GMT": t.tz_convert("UTC").strftime("%FT%T-00:00"),
        "INTERVALENDTIME_GMT": end(t).tz_convert("UTC").strftime("%FT%T-00:00"),
        "OPR_DT": t.date, "OPR_HR": t.hour + 1, "OPR_INTERVAL": 0, "x": x})),
    "EIA": (CHICAGO, "h", lambda t, x: csv({
        "Balancing Authority": "ERCO", "Data Date": date(t), "Hour Number": t.hour + 1,
        "Local Time at End of Hour": stamp(end(t)),
        "UTC Time at End of Hour": end(t).tz_convert("UTC").strftime("%m/%d/%Y %r"), "x": x})),
    "ERCOT day-ahead": (CHICAGO, "h", lambda t, x: csv({
        "DeliveryDate": date(t), "HourEnding": [f"{h + 1:02}:00" for h in t.hour], "x": x,
        "DSTFlag": again(t)})),
    "ERCOT real time": (CHICAGO, "15min", lambda t, x: csv({
        "DeliveryDate": date(t), "DeliveryHour": t.hour + 1,
        "DeliveryInterval": t.minute // 15 + 1, "x": x, "DSTFlag": again(t)})),
    "ISO New England": (NEW_YORK, "h", new_england),
    "JEPX": ("Asia/Tokyo", "30min", lambda t, x: csv(
        {"受渡日": t.strftime("%Y/%m/%d"), "時刻コード": 2 * t.hour + t.minute // 30 + 1, "x": x}
    ).encode("cp932")),
    "MISO load": ("Etc/GMT+5", "h", miso_load),
    "NYISO day-ahead": (NEW_YORK, "h", lambda t, x: csv(
        {"Time Stamp": stamp(t), "Name": "WEST", "PTID": 61752, "LBMP ($/MWHr)": 1, "x": x})),
    "NYISO real time": (NEW_YORK, "5min", lambda t, x: csv(
        {"Time Stamp": stamp(end(t)), "Name": "WEST", "PTID": 61752, "LBMP ($/MWHr)": 1, "x": x})),
    "NYISO load": (NEW_YORK, "5min", lambda t, x: csv(
        {"Time Stamp": stamp(t), "Time Zone": t.strftime("%Z"), "Name": "A", "PTID": 1, "x": x})),
    "NYISO fuel mix": (NEW_YORK, "5min", lambda t, x: csv({"Time Stamp": stamp(end(t)),
        "Time Zone": end(t).strftime("%Z"), "Fuel Category": "Wind", "x": x})),
    "PJM": (NEW_YORK, "h", lambda t, x: csv({
        "datetime_beginning_utc": t.tz_convert("UTC").strftime("%m/%d/%Y %r"),
        "datetime_beginning_ept": t.strftime("%m/%d/%Y %r"), "x": x})),
    "SPP": (CHICAGO, "h", lambda t, x: csv(
        {"Interval": stamp(end(t)), "GMTIntervalEnd": stamp(end(t).tz_convert("UTC")), "x": x})),
    "SPP real time": (CHICAGO, "5min", lambda t, x: csv(
        {"Interval": stamp(end(t)), "GMT Interval": stamp(end(t).tz_convert("UTC")), "x": x})),
    "SPP load": (CHICAGO, "h", lambda t, x: csv(
        {"MarketHour": stamp(end(t).tz_convert("UTC")), "CSWS": 1, "x": x})),
}  # fmt: skip


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("publisher", PUBLISHED)
@pytest.mark.parametrize("season", SEASONS)
@pytest.mark.parametrize("part", [slice(None), slice(3, 17)], ids=["whole days", "part of one"])
def test_a_publishers_file_needs_no_option(saved, publisher, season, part):
    zone, freq, write = PUBLISHED[publisher]
    expected = known(season, zone, freq).iloc[part]
    assert_same(read_series(saved(write(expected.index, expected.to_numpy())), "x"), expected)


MARKED = {
    "flag": lambda t: {"Date": t.date, "Hour": t.hour + 1, "Repeated Hour Flag": again(t)},
    "flag on ends": lambda t: {
        "Hour Ending": t.tz_localize(None) + t.freq,
        "DST flag": again(t, True, False),
    },
    "flag for summer": lambda t: {"time": stamp(t), "is_dst": [bool(each.dst()) for each in t]},
    "suffix": lambda t: {"Date": t.date, "Hr_End": hours_ending(t)},
    "star": lambda t: {"time": stamp(t) + again(t, "*", "").astype(object)},
    "zone column": lambda t: {"time": stamp(t), "Time Zone": t.strftime("%Z")},
    "zone by hours": lambda t: {"Date": t.date, "Hour": t.hour, "Time Zone": t.strftime("%Z")},
}


@pytest.mark.parametrize("mark", MARKED)
@pytest.mark.parametrize("seed", range(3))
def test_a_mark_tells_the_doubled_hour_in_any_order_of_rows(saved, mark, seed):
    expected = known("autumn", NEW_YORK)
    rows = pd.DataFrame(MARKED[mark](expected.index) | {"x": expected.to_numpy()})
    text = rows.sample(frac=1, random_state=seed).to_csv(index=False)
    assert_same(read_series(saved(text), "x", timezone=NEW_YORK, day_first=False), expected)


def by_day(t, x):
    numbers = pd.Series(1, t).groupby(t.date).cumsum().to_numpy()
    return pd.DataFrame({"day": date(t), "n": numbers, "value": x})


def under_headings(t, x):
    days = by_day(t, x).groupby("day")
    parts = (f"{day}\n" + csv(rows[["n", "value"]], header=False) for day, rows in days)
    return "Hour,value\n" + "".join(parts)


LAYOUTS = {
    "any header": ("30min", lambda t, x: csv(by_day(t, x))),
    "heading rows": ("h", under_headings),
    "a column for each day": ("h", lambda t, x: by_day(t, x).pivot(
        index="n", columns="day", values="value").to_csv()),
    "twelfths of hours": ("5min", lambda t, x: csv(
        {"date": t.date, "interval": t.minute // 5 + 1, "hour": t.hour + 1, "value": x})),
    "named by its end in spring": ("h", lambda t, x: csv({
        "date": t.date, "HE": np.where(end(t).hour - t.hour == 2, 3, t.hour + 1), "value": x})),
    "midnight to midnight": ("15min", lambda t, x: csv({"time": stamp(end(t)), "value": x})),
    "Japanese dates": ("h", lambda t, x: csv(
        {"日時": t.strftime("%Y年%m月%d日 %H時%M分"), "value": x})),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("season", SEASONS)
def test_other_layouts(saved, layout, season):
    freq, write = LAYOUTS[layout]
    expected = known(season, NEW_YORK, freq)
    path = saved(write(expected.index, expected.to_numpy()))
    assert_same(read_series(path, "value", timezone=NEW_YORK), expected)


def test_miso_has_a_row_for_each_node_and_no_summer_time(saved):
    top = "Day Ahead Market ExPost LMPs\n07/01/2024\n\n"
    top += ",,,All Hours-Ending are Eastern Standard Time (EST)\nNode,Type,Value,"
    rows = [",".join(f"HE {hour}" for hour in range(1, 25))]
    for n, label in enumerate(["A,Hub,LMP", "A,Hub,MCC", "B,Hub,LMP", "B,Hub,MCC"]):
        rows.append(",".join([label, *(str(100 * n + hour) for hour in range(24))]))
    path = saved(top + "\n".join(rows))
    times = pd.date_range("2024-07-01 05:00Z", periods=24, freq="h")
    assert_same(read_series(path, "LMP", where={"node": "B"}), pd.Series(range(200, 224), times))
    with pytest.warns(UserWarning, match="although MISO's files are in UTC-05:00"):
        read_series(path, "LMP", where={"node": "B"}, timezone=NEW_YORK)


def test_ends_may_change_their_resolution(saved):
    old = pd.date_range("2021-09-29 14:00Z", periods=48, freq="30min")
    new = pd.date_range("2021-09-30 14:00Z", periods=288, freq="5min")
    write = PUBLISHED["AEMO prices and demand"][2]
    for name, times in ("202109.csv", old), ("202110.csv", new):
        path = saved(write(times.tz_convert("Etc/GMT-10"), 1.0), name)
    assert list(read_series(path.with_name("2021*.csv"), "x").index) == [*old, *new]


def test_one_dispatch_interval_and_a_column_that_two_tables_have(saved):
    times = pd.date_range("2024-07-01 13:55+10:00", periods=1, freq="5min")
    path = saved(aemo_records(times, [7.5]))
    assert_same(read_series(path, "x"), pd.Series(7.5, times))
    with pytest.raises(InputError, match="`sheet`: 'DISPATCH REGIONSUM 9', 'DISPATCH PRICE 5'"):
        read_series(path, "RUNNO")
    assert list(read_series(path, "RUNNO", sheet="price")) == [1]


@pytest.mark.parametrize("ends", [False, True])
def test_a_few_stamps_off_the_grid_are_left_out_aloud(saved, ends):
    expected = known("autumn", NEW_YORK, "5min")
    extra = expected.index[[5, 5, 90, 310, 400]] + pd.to_timedelta([154, 280, 3, 60, 298], "s")
    rows = pd.concat([expected.shift(int(ends), "5min"), pd.Series(-1.0, extra)]).sort_index()
    path = saved(csv({"time": stamp(rows.index), "x": rows.to_numpy()}))
    series = read_series(path, "x", timezone=NEW_YORK)
    assert_same(series, expected)
    assert f"left out 5 stamps between the regular ones, first in {path}, line {8 - ends}" in str(
        series.attrs
    )


def test_an_hour_of_quarters_is_not_off_the_grid(saved):
    hours = pd.date_range("2024-07-01", periods=40, freq="h", tz="UTC")
    times = hours.union(pd.date_range(hours[20], hours[21], freq="15min"))
    assert read_series(saved(csv({"time": times, "x": 1})), "x").count() == 43


def test_stamps_that_may_be_ends_draw_a_warning(saved):
    times = pd.date_range("2024-07-01 01:00", periods=30, freq="h")
    with pytest.warns(UserWarning, match="may mark ends"):
        read_series(saved(csv({"time": times, "x": 1})), "x", timezone="UTC")


@pytest.mark.parametrize(
    ("file", "column", "options", "start", "freq", "values"),
    [
        ("local-end-beside-gmt-end.csv", "LMP", {}, "2024-07-15 05:00", "h", [10, 20, 30, 40]),
        ("settlementdate-is-the-end.csv", "RRP", {}, "2024-07-14 14:00", "30min", range(1, 49)),
        ("repeated-hour-flag-first.csv", "Price", {}, "2024-11-03 05:00", "h", range(10, 51, 10)),
        ("hour-and-quarter.csv", "Price", {}, "2024-07-15 05:00", "15min", range(1, 97)),
        ("period-column-unknown-name.csv", "Price", {}, "2024-07-14 15:00", "30min",
         [*range(1, 49)] * 2),
        ("day-heading-rows.csv", "Load", {}, "2024-07-15 05:00", "h",
         [*range(101, 125), *range(201, 225)]),
        ("hour-02x.csv", "Price", {"timezone": NEW_YORK}, "2023-11-05 04:00", "h", range(1, 26)),
        ("a-column-for-each-day.csv", "value", {"timezone": NEW_YORK}, "2024-07-15 04:00", "h",
         range(1, 49)),
        ("zone-column-edt.csv", "Load", {}, "2024-07-15 04:00", "h", [100, 101, 102]),
        ("off-grid-stamps.csv", "Load", {"timezone": "UTC"}, "2024-01-15", "5min",
         [100, 101, 104, 105, 106, 107]),
        ("publication-document.xml", "price", {}, "2025-10-14 22:00", "15min", [10, 20, 20, 50]),
    ],
)  # fmt: skip
def test_reference_files(shared, file, column, options, start, freq, values):
    times = pd.date_range(start, periods=len(values), freq=freq, tz="UTC")
    series = read_series(shared / "faults/files" / file, column, **options)
    assert_same(series, pd.Series(values, times))


def test_real_japanese_prices(shared):
    path = shared / "data/jepx/spot_summary.csv"
    series = read_series(path, "システムプライス", scale=1000)
    assert series.index[0] == pd.Timestamp("2023-09-01", tz="Asia/Tokyo")
    assert_array_equal(series.dropna(), 1000 * pd.read_csv(path).iloc[:, 5])


@pytest.mark.parametrize("header", ["Quarter", "Period"])
def test_a_quarter_of_the_year_or_a_tariffs_period_divides_no_hour(saved, header):
    t = pd.date_range("2024-06-30", periods=48, freq="h", tz="UTC")
    numbers = t.quarter if header == "Quarter" else 1 + (t.hour > 7)
    path = saved(csv({"Date": t.date, "Hour": t.hour, header: numbers, "x": 1.0}))
    assert_same(read_series(path, "x", timezone="UTC"), pd.Series(1.0, t))


def test_days_over_hours_that_are_named_in_words(saved):
    rows = "".join(f"HE{hour:02},{hour},{hour + 24}\n" for hour in range(1, 25))
    series = read_series(saved(f"Hour,07/01/2024,07/02/2024\n{rows}"), "value", timezone="UTC")
    assert_same(
        series, pd.Series(range(1, 49), pd.date_range("2024-07-01T00Z", periods=48, freq="h"))
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", NEW_YORK])
@pytest.mark.parametrize("header", ["Zone", "Zeitzone von", "tz_name"])
def test_a_column_of_zones_is_known_by_its_cells(saved, header, zone):
    expected = known("autumn", NEW_YORK).tz_convert(zone)
    t = expected.index
    columns = {"Zeitzone bis": end(t).strftime("%Z"), header: t.strftime("%Z")}
    path = saved(csv({"von": t.strftime("%F %R"), **columns, "Load Zone": "WEST", "x": expected}))
    assert_same(read_series(path, "x", default_timezone="Asia/Tokyo"), expected)


@pytest.mark.parametrize("options", [{"default_timezone": "UTC"}, {"timezone": "UTC-4"}])
def test_summer_time_in_a_header_names_the_zone(saved, options):
    series = read_series(saved("Time (EDT),x\n2024-07-01 03:00,1"), "x", **options)
    assert series.index[0] == pd.Timestamp("2024-07-01 07:00Z")


def test_an_hour_25_among_the_others_is_the_doubled_one(saved):
    expected = known("autumn", CHICAGO)
    t = expected.index
    path = saved(csv({"Date": t.date, "Hour": again(t, 25, t.hour + 1), "x": expected}))
    assert_same(read_series(path, "x", timezone=CHICAGO), expected)


def test_hours_ending_may_overlap_on_the_day_that_has_25(saved):
    expected = known("autumn", CHICAGO)
    for n, part in enumerate([expected[:49], expected[24:]]):
        ends = part.index.tz_localize(None) + pd.Timedelta(hours=1)
        path = saved(csv({"Hour Ending": ends, "x": part.to_numpy()}), f"{n}.csv")
    assert_same(read_series(path.with_name("*.csv"), "x", timezone=CHICAGO), expected)


def test_stamps_in_utc_that_may_end_a_local_days_periods_draw_a_warning(saved):
    expected = known("spring", CHICAGO, "15min")
    path = saved(csv({"GMT": end(expected.index).tz_convert("UTC"), "x": expected.to_numpy()}))
    with pytest.warns(UserWarning, match="may mark ends"):
        read_series(path, "x")
    assert_same(read_series(path, "x", stamps="end"), expected)


def test_24_numbered_hours_on_a_day_of_25_draw_advice_that_works(saved):
    expected = known("autumn", CHICAGO)
    t = expected.index
    rows = pd.DataFrame({"Date": t.date, "Hour": t.hour + 1, "x": expected})
    with pytest.warns(UserWarning, match=r"line 26.*repeat the rows of the doubled hour"):
        read_series(saved(csv(rows[again(t, False, True)])), "x", timezone=CHICAGO)
    assert_same(read_series(saved(csv(rows)), "x", timezone=CHICAGO), expected)
