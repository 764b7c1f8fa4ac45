"""Publishers' layouts: real exports where they are at hand, and made-up files like them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gridbid.data import InputError
from gridbid.data.reading import read_series, read_table

SMARD = "[MWh] Originalauflösungen"
# Each has the values 1001 and 1002 from 2024-02-01 00:00 UTC.
MADE_UP = {
    "old ENTSO-E": ("Wind Onshore", """"Area","MTU","Wind Onshore  - Actual Aggregated [MW]"
        "BZN|FI","01.02.2024 01:00 - 01.02.2024 02:00 (CET)","1001"
        "BZN|FI","01.02.2024 02:00 - 01.02.2024 03:00 (CET)","1002\""""),
    "new ENTSO-E": ("Wind Onshore", """MTU (UTC),Area,Production Type,Generation (MW)
        01/02/2024 00:00:00 - 01/02/2024 01:00:00,BZN|FI,Solar,n/e
        01/02/2024 01:00:00 - 01/02/2024 02:00:00,BZN|FI,Solar,n/e
        01/02/2024 00:00:00 - 01/02/2024 01:00:00,BZN|FI,Wind Onshore,1001
        01/02/2024 01:00:00 - 01/02/2024 02:00:00,BZN|FI,Wind Onshore,1002"""),
    "ENTSO-E file library": ("Price", """DateTime\tResolutionCode\tMapCode\tPrice\tUpdateTime
        2024-02-01 00:00:00.000\tPT60M\tFI\t1001\t2024-01-31 13:00:00
        2024-02-01 01:00:00.000\tPT60M\tFI\t1002\t2024-01-31 13:00:00"""),
    "Energinet": ("EUR", """TimeDK;TimeUTC;PriceArea;DayAheadPriceEUR
        2024-02-01 02:00;2024-02-01 01:00;DK1;1002,000000
        2024-02-01 01:00;2024-02-01 00:00;DK1;1001,000000"""),
    "old Nord Pool": ("FI", """Consumption in MWh,,
        Data was last updated 02-02-2024,,
        ,Hours,FI
        01-02-2024,01 - 02,1001
        01-02-2024,02 - 03,1002"""),
    "new Nord Pool": ("SE3", """Delivery Start (CET);Delivery End (CET);Price (EUR);
        ;;SE3;SE4
        01.02.2024 01:00:00;01.02.2024 02:00:00;1001.00;5
        01.02.2024 02:00:00;01.02.2024 03:00:00;1002.00;5"""),
    "German SMARD": ("Wind", f"""Datum von;Datum bis;Wind {SMARD}
        01.02.2024 01:00;01.02.2024 02:00;1.001
        01.02.2024 02:00;01.02.2024 03:00;1.002"""),
    "old English SMARD": ("Wind", """Date;Time of day;Wind onshore[MWh]
        Feb 1, 2024;1:00 AM;1,001
        Feb 1, 2024;2:00 AM;1,002"""),
    "Open Power System Data": ("DE_load", """utc_timestamp,cet_cest_timestamp,AT_load,DE_load
        2024-02-01T00:00:00Z,2024-02-01T01:00:00+0100,,1001
        2024-02-01T01:00:00Z,2024-02-01T02:00:00+0100,,1002"""),
    "the same with several headers": ("DE load", """region,AT,DE,DE
        variable,load,load,solar
        attribute,actual,actual,actual
        source,TSO,TSO,TSO
        unit,MW,MW,MW
        utc_timestamp,,,
        2024-02-01T00:00:00Z,7,1001,0
        2024-02-01T01:00:00Z,7,1002,0"""),
}  # fmt: skip


@pytest.mark.parametrize("layout", MADE_UP)
def test_made_up_exports(saved, layout):
    column, text = MADE_UP[layout]
    series = read_series(saved(text), column)
    assert list(series) == [1001, 1002]
    assert list(series.index) == list(pd.date_range("2024-02-01", periods=2, freq="h", tz="UTC"))


@pytest.mark.parametrize("quarters", [False, True])
def test_omie_on_a_day_of_25_hours(saved, quarters):
    labels = [f"H{h}Q{q}" for h in range(1, 26) for q in range(1, 5)] if quarters else range(1, 26)
    counts = range(1, len(labels) + 1)
    report = (
        "OMIE - Mercado de electricidad;Fecha Emisión :25/10/2025 - 13:00;;26/10/2025;Precio;\n\n"
        f";{';'.join(map(str, labels))};\n"
        f"Precio español (EUR/MWh);{';'.join(f'{n},00' for n in counts)};\n"
        f"Precio portugués (EUR/MWh);{'0,50;' * len(labels)}\n"
    )
    listing = "MARGINALPDBC;\n" + "".join(f"2025;10;26;{n};0.5;{n};\n" for n in counts) + "*\n"
    times = pd.date_range("2025-10-25 22:00Z", "2025-10-26 23:00Z", len(labels) + 1)[:-1]
    for text, column in [(report, "espanol"), (listing, "Spain")]:
        series = read_series(saved(text, encoding="latin-1"), column)
        assert list(series) == list(counts)
        assert list(series.index) == list(times)


@pytest.mark.parametrize(
    ("file", "column", "position", "decimal", "start", "freq"),
    [
        ("finland-2021/prices.csv", "Day-ahead Price", 1, ".", "2020-12-31 23:00", "h"),
        ("finland-2021/load.csv", "Actual Total Load", 2, ".", "2020-12-31 23:00", "h"),
        ("finland-2021/generation.csv", "Wind Onshore", 22, ".", "2020-12-31 23:00", "h"),
        ("exports/entsoe-prices-dk1-2025-15min.csv", "ahead", 3, ".", "2024-12-31 23:00", "15min"),
        ("exports/smard-prices-2023.csv", "Germany", 2, ".", "2022-12-31 23:00", "h"),
        ("exports/energinet-prices-dk2-2024.csv", "EUR", 4, ",", "2024-11-06 22:00", "-1h"),
        ("exports/energinet-balance-dk2-2024.csv", "TotalLoad", 3, ",", "2024-11-06 22:00", "-1h"),
        ("exports/energinet-wind-forecasts-2024.csv", "DayAhead", 4, ",", "2024-02-29 23:00", "h"),
    ],
)  # fmt: skip
def test_real_exports(shared, file, column, position, decimal, start, freq):
    """Their values follow on without a gap, so the first time gives all the others."""
    path = shared / "data" / file
    separator = ";" if "smard" in file or "energinet" in file else ","
    values = pd.read_csv(path, sep=separator, decimal=decimal).iloc[:, position].dropna()
    times = pd.date_range(start, periods=len(values), freq=freq, tz="UTC")
    expected = values.set_axis(times).sort_index()
    series = read_series(path, column)
    assert (series.index == expected.index).all()
    np.testing.assert_allclose(series, expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("file", "start", "hours"),
    [("spring.csv", "2019-03-29 23:00Z", 71), ("autumn.xls", "2019-10-25 22:00Z", 73)],
)
def test_nord_pool_at_clock_changes(shared, file, start, hours):
    series = read_series(shared / f"data/exports/made-up-nordpool-{file}", "SYS")
    assert list(series.index) == list(pd.date_range(start, periods=hours, freq="h"))
    assert_array_equal(series, np.arange(hours) + 1.25)


def test_real_omie_files(shared):
    series = read_series(shared / "data/exports/omie-prices-2020-03-29.txt", "precio español")
    assert list(series.index) == list(pd.date_range("2020-03-28 23:00Z", periods=23, freq="h"))
    assert list(series.iloc[[0, 2, -1]]) == [27.13, 18.84, 20.59]
    curve = shared / "data/exports/omie-curve-2009-01-02-h1.txt"
    assert read_table(curve).numbers("Energía")[0] == 3922
    assert read_table(curve).numbers("Precio")[0] == 18.03
    with pytest.raises(InputError, match="no time series"):
        read_series(curve, "Precio")
