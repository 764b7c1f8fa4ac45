"""Following the advice in an error gives the whole series, at the right times."""

import re

import numpy as np
import pandas as pd
import pytest

from gridbid.data import InputError, read_series

DAY = pd.date_range("2024-07-15", periods=96, freq="15min")
AUTUMN = pd.date_range("2024-11-03", periods=25, freq="h", tz="America/New_York")


def csv(**columns):
    rows = max(np.size(cells) for cells in columns.values())
    return pd.DataFrame(columns | {"x": np.arange(rows)}).to_csv(index=False)


HOURS = DAY[::4]
# The file, its advice, the option that follows it, and the times that the values should have.
CASES = {
    "quarters under an unknown name": (
        csv(date=DAY.date, hour=DAY.hour + 1, block=DAY.minute // 15 + 1),
        "if 'block' counts the parts of an hour, name it with `time`",
        {"time": "block"},
        DAY.tz_localize("UTC"),
    ),
    "periods under the name of a thing": (
        csv(date=DAY.date, step=np.arange(96) + 1),
        "`time`",
        {"time": "step"},
        DAY.tz_localize("UTC"),
    ),
    "a flag, and no zone": (
        csv(date=AUTUMN.date, hour=AUTUMN.hour + 1, dst_flag=["N", "N", "Y", *"N" * 22]),
        "set `timezone`",
        {"timezone": "America/New_York"},
        AUTUMN,
    ),
    "25 hours, and no zone": (
        csv(date=AUTUMN.date, hour=np.arange(25) + 1),
        "set `timezone` to the file's own",
        {"timezone": "America/New_York"},
        AUTUMN,
    ),
    "standard time in summer": (
        csv(time_est=HOURS),
        "'America/New_York' for clocks that change, or else to 'UTC-05:00'",
        {"timezone": "UTC-05:00"},
        HOURS.tz_localize("Etc/GMT+5"),
    ),
    "no summer time": (
        csv(time_eet=pd.date_range("2024-03-31", periods=24, freq="h")),
        "set `timezone` to 'UTC+02:00' if its clock has no summer time",
        {"timezone": "UTC+02:00"},
        pd.date_range("2024-03-31", periods=24, freq="h", tz="Etc/GMT-2"),
    ),
    "part of a day": (
        csv(date=HOURS.date[4:9], hour=HOURS.hour[4:9] + 1),
        "to 'end' for 1",
        {"stamps": "end"},
        HOURS[4:9].tz_localize("UTC"),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_an_option_that_is_advised_works(saved, case):
    text, advice, options, times = CASES[case]
    with pytest.raises(InputError, match=re.escape(advice)):
        read_series(saved(text), "x", default_timezone="UTC")
    series = read_series(saved(text), "x", default_timezone="UTC", **options)
    assert list(series.items()) == list(zip(times, range(len(times)), strict=True))


def test_each_advised_where_comes_closer_and_loses_no_period(saved):
    rows = pd.MultiIndex.from_product(
        [["07/15/2024"], range(1, 25), range(1, 5), ["HB_WEST", "LZ_WEST"], ["LZ", "LZEW"]],
        names=["DeliveryDate", "DeliveryHour", "DeliveryInterval", "PointName", "PointType"],
    )
    path, where = saved(pd.Series(range(len(rows)), rows, name="x").to_csv()), {}
    for _ in range(2):
        with pytest.raises(InputError) as refusal:
            read_series(path, "x", where=where)
        where |= dict(re.findall(r'where = \{ "(.*)" = "(.*)" \}', str(refusal.value)))
    assert list(read_series(path, "x", where=where)) == list(range(0, 384, 4))


def test_a_stray_offset_is_named_with_its_correction(saved):
    text = csv(time=[f"2024-02-25T0{hour}:00+0{int(hour != 3)}:00" for hour in range(1, 6)])
    with pytest.raises(InputError, match=r"line 4.*write \+01:00 there") as refusal:
        read_series(saved(text), "x")
    assert "timezone" not in str(refusal.value)
    assert list(read_series(saved(text.replace("+00:00", "+01:00")), "x")) == [0, 1, 2, 3, 4]


def test_no_zone_is_advised_where_the_file_states_its_own(saved):
    with pytest.raises(InputError, match=r"correct or remove one$"):
        read_series(saved(csv(utc=["2024-01-01 00:00"] * 2)), "x")


def test_the_zone_of_a_local_column_does_no_harm_beside_one_in_utc(saved):
    text = csv(local=HOURS, utc=HOURS + pd.Timedelta(hours=5))
    series = read_series(saved(text), "x", timezone="America/Chicago")
    assert list(series.index) == list(HOURS.tz_localize("America/Chicago"))
