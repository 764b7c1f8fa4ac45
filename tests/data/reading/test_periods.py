import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gridbid.data import InputError, read_series
from gridbid.data.reading import align, span, where_known


def periods(start, count, freq="h", tz="UTC"):
    return pd.date_range(start, periods=count, freq=freq, tz=tz)


@pytest.mark.parametrize("seed", range(20))
def test_aligned_values_are_means_over_minutes(seed):
    random = np.random.default_rng(seed)
    before, after, target = random.choice([5, 15, 30, 60], 3)
    lengths = np.repeat([before, after], [1440 // before, 1440 // after])
    values = random.normal(size=len(lengths))
    start = pd.Timestamp("2025-10-25", tz="UTC")
    times = start + pd.to_timedelta(lengths.cumsum() - lengths, unit="min")
    series = pd.Series(values, times.tz_convert("Europe/Oslo")).sample(frac=1, random_state=seed)
    skipped, count = random.integers(120), 2700 // target
    index = periods(start + pd.Timedelta(minutes=skipped), count, f"{target}min")
    minutes = np.repeat(values, lengths)[skipped:][: count * target]
    assert_allclose(align(series, index, "x"), minutes.reshape(count, -1).mean(axis=1))
    assert span(series)[1:] == (start + pd.Timedelta(days=2), pd.Timedelta(minutes=min(lengths)))


def test_daily_values_follow_local_days_of_any_length():
    series = pd.Series([1.0, 2, 3], periods("2021-03-27", 3, "D", "Europe/Berlin"))
    hours = align(series, periods("2021-03-26 23:00", 71), "gas")
    assert list(hours) == [1] * 24 + [2] * 23 + [3] * 24
    assert span(series)[2] == pd.Timedelta(days=1)


def test_gaps_count_only_inside_the_index():
    series = pd.Series(np.arange(10.0), periods("2024-01-01", 10))
    series.iloc[[0, 5]] = np.nan
    series = series.drop(series.index[[6, 8]])
    assert list(align(series, periods("2024-01-01 01:00", 4), "load")) == [1, 2, 3, 4]
    with pytest.raises(InputError, match=r"^load: .*T05:00:00Z to .*T07:00:00Z, .*T08:00.*fill"):
        align(series, periods("2024-01-01 01:00", 9), "load")
    assert span(series)[0] == series.index[1]


def test_missing_quarters_are_a_gap_and_no_change_of_resolution():
    series = pd.Series(1.0, periods("2024-01-01", 96, "15min").delete([41, 43, 45, 47]))
    with pytest.raises(InputError, match="no value for 2024-01-01T10:15:00Z to"):
        align(series, periods("2024-01-01", 24), "load")


@pytest.mark.parametrize("start", ["2023-12-31 23:00", "2024-01-01 02:00", "2025-01-01"])
def test_periods_beyond_the_data_are_named(start):
    series = pd.Series(1.0, periods("2024-01-01", 3))
    with pytest.raises(InputError, match="covers 2024-01-01T00:00:00Z to 2024-01-01T03:00:00Z"):
        align(series, periods(start, 2), "load")


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (pd.Series([1.0, 2]), "index of times"),
        (pd.Series(1.0, periods("2024-01-01", 2, tz=None)), "no time zone"),
        (pd.Series(1.0, periods("2024-01-01", 2).repeat(2)), "more than one value"),
        (pd.Series(["a", "b"], periods("2024-01-01", 2)), "should be numbers"),
        (pd.Series([1, np.inf], periods("2024-01-01", 2)), "infinite"),
        (pd.Series(np.nan, periods("2024-01-01", 2)), "no values"),
    ],
)
def test_unusable_series_are_refused(series, message):
    with pytest.raises(InputError, match=f"^wind: .*{message}"):
        align(series, periods("2024-01-01", 2), "wind")


def test_a_period_is_known_only_if_all_of_it_is():
    quarters = pd.date_range("2024-01-01 00:30", periods=16, freq="15min", tz="UTC")
    series = pd.Series(np.arange(16.0), quarters).drop(quarters[7])
    hours = pd.date_range("2024-01-01", periods=6, freq="h", tz="UTC")
    expected = [np.nan, 3.5, np.nan, 11.5, np.nan, np.nan]
    np.testing.assert_allclose(where_known(series, hours, "field"), expected)


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("date", ["2021-08-01", "2021-09-01", "2021-10-01"]),
        ("month", ["2021-08", "2021-09", "2021-10"]),
        ("month", ["2021M08", "2021M09", "2021M10"]),
        ("month", ["08/2021", "09/2021", "10/2021"]),
        ("month", ["August 2021", "September 2021", "Oktober 2021"]),
        ("month", ["Aug-21", "Sep-21", "Oct-21"]),
        ("month ending", ["2021-08", "2021-09", "2021-10"]),
        ("month ending", ["2021-08-31", "2021-09-30", "2021-10-29"]),
        ("until", ["2021-09-01", "2021-10-01", "2021-11-01"]),
        ("month,updated", ["2021-08,2021-09-06", "2021-09,2021-10-05", "2021-10,2021-11-08"]),
        ("year,month", ["2021,8", "2021,9", "2021,10"]),
    ],
)
def test_a_monthly_value_holds_to_the_last_hour_of_its_month(header, labels, saved):
    rows = "".join(f"{label},{value}\n" for value, label in enumerate(labels))
    series = read_series(saved(f"{header},gas\n{rows}"), "gas", timezone="Europe/Berlin")
    hours = pd.date_range("2021-08-01", "2021-10-31 23:00", freq="h", tz="Europe/Berlin")
    assert list(align(series, hours, "gas")) == list(hours.month - 8)


@pytest.mark.parametrize(
    ("rows", "last"),
    [
        ("quarter,gas\n2021-Q3,1\n2021-Q4,2", "2021-10-01"),
        ("year,quarter,gas\n2021,3,1\n2021,4,2", "2021-10-01"),
        ("year,gas\n2020,1\n2021,2", "2021-01-01"),
    ],
)
def test_quarters_and_years_last_as_long_as_they_do(rows, last, saved):
    series = read_series(saved(rows), "gas", timezone="UTC")
    assert (series[last], span(series)[1]) == (2, pd.Timestamp("2022-01-01", tz="UTC"))


def test_a_missing_month_is_one_gap_of_its_own_length():
    series = pd.Series([1.0, 2, 3], periods("2021-01-01", 4, "MS").delete(1))
    with pytest.raises(InputError, match="no value for 2021-02-01T00:00:00Z to 2021-03-01T00:00"):
        align(series, periods("2021-01-01", 2000), "gas")


def test_dates_that_close_their_months_are_not_put_a_month_late_unseen(saved):
    path = saved("date,gas\n2021-01-31,1\n2021-02-28,2\n2021-03-31,3")
    with pytest.warns(UserWarning, match="last of their months"):
        read_series(path, "gas", timezone="UTC")
    days = periods("2021-01-01", 90, "D")
    series = read_series(path, "gas", timezone="UTC", stamps="end")
    assert list(align(series, days, "gas")) == list(days.month)


@pytest.mark.filterwarnings("error")
def test_dates_in_mid_month_are_not_put_half_a_month_late_unseen(saved):
    rows = "date,gas\n2021-01-15,1\n2021-02-15,2\n2021-03-16,3"
    with pytest.warns(UserWarning, match="middle of their months"):
        read_series(saved(rows), "gas", timezone="UTC")
    assert read_series(saved(rows), "gas", timezone="UTC", stamps="start").index[0].day == 15
    days = periods("2021-01-01", 90, "D")
    series = read_series(saved(rows.replace("-15", "").replace("-16", "")), "gas", timezone="UTC")
    assert list(align(series, days, "gas")) == list(days.month)


@pytest.mark.parametrize("header", ["month", "YYYYMM", "Liefermonat"])
def test_six_digits_are_a_month_if_the_header_says_so(header, saved):
    rows = ",gas\n202101,1\n202102,2\n202103,3"
    days = periods("2021-01-01", 90, "D")
    series = read_series(saved(header + rows), "gas", timezone="UTC")
    assert list(align(series, days, "gas")) == list(days.month)
    with pytest.raises(InputError, match="none of its columns holds dates"):
        read_series(saved("contract" + rows), "gas", timezone="UTC")


def test_days_without_a_year_are_not_taken_for_months(saved):
    with pytest.raises(InputError, match="none of its columns holds dates"):
        read_series(saved("day,gas\nJan-20,1\nJan-21,2"), "gas", timezone="UTC")


def test_weeks_are_not_taken_for_months(saved):
    with pytest.raises(InputError, match="none of its columns holds dates"):
        read_series(saved("week,gas\n2021-01,1\n2021-02,2"), "gas", timezone="UTC")


def test_a_week_ends_with_its_last_day(saved):
    series = read_series(saved("week ending,x\n2024-01-07,1\n2024-01-14,2"), "x", timezone="UTC")
    assert list(align(series, periods("2024-01-01", 14, "D"), "x")) == [1] * 7 + [2] * 7


def test_monthly_prices_of_several_fuels_ask_for_one(saved):
    path = saved("month,fuel,x\n2021-01,gas,1\n2021-01,oil,2\n2021-02,gas,3\n2021-02,oil,4")
    with pytest.raises(InputError, match=r'where = { "fuel" = "gas" }'):
        read_series(path, "x", timezone="UTC")


def test_the_advice_for_trading_days_gives_a_whole_year(saved):
    hours = pd.date_range("2023-01-01", periods=8760, freq="h", tz="Europe/Berlin")

    def gas(first, last, **options):
        rows = "".join(f"{day:%F},{day.day}\n" for day in pd.bdate_range(first, last))
        series = read_series(saved(f"date,gas\n{rows}"), "gas", timezone="CET", **options)
        return align(series, hours, "gas")

    with pytest.raises(InputError, match='trading days needs fill = "previous" and rows from'):
        gas("2023-01-02", "2023-12-29")
    latest = hours.tz_localize(None) - pd.to_timedelta(np.maximum(hours.day_of_week - 4, 0), "D")
    assert list(gas("2022-12-30", "2024-01-01", fill="previous")) == list(latest.day)
