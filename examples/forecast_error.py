"""The adaptive bidder's forecast error, beside that of "same as yesterday".

python examples/forecast_error.py prices.csv load.csv

The files are ENTSO-E's exports of day-ahead prices and of load. Without them, it uses a synthetic
year.
"""

import sys

import numpy as np
import pandas as pd

from gridbid.data import read_series
from gridbid.strategies.learners import Forecaster

TIMEZONE = "Europe/Helsinki"


def errors(series: pd.Series) -> dict[str, float]:
    """Mean absolute errors, over the periods for which every method has a forecast."""
    times = series.index.tz_convert(TIMEZONE)
    minute = 60 * times.hour + times.minute
    rounds = pd.DataFrame(
        {"actual": series.to_numpy(), "day": times.date, "minute": minute}
    ).drop_duplicates(["day", "minute"], keep="last")
    rounds["chain"] = 2 * rounds["minute"] + (pd.to_datetime(rounds["day"]).dt.day_of_week > 4)
    rounds["same as yesterday"] = rounds.groupby("minute")["actual"].shift()
    rounds["same as the last day of its type"] = last = rounds.groupby("chain")["actual"].shift()
    rounds, forecaster = rounds[last.notna()].copy(), Forecaster()
    for _, day in rounds.groupby("day"):
        rounds.loc[day.index, "least squares"] = forecaster.forecast(last[day.index], day["chain"])
    forecasts = rounds.drop(columns=["actual", "day", "minute", "chain"])
    return forecasts.sub(rounds["actual"], axis=0).abs().mean().to_dict()


def synthetic_load() -> pd.Series:
    times = pd.date_range("2021-01-01", periods=8760, freq="h", tz=TIMEZONE)
    season = (
        9500 + 1500 * np.cos(2 * np.pi * times.day_of_year / 365) - 600 * (times.day_of_week > 4)
    )
    return pd.Series(season + np.random.default_rng(0).normal(0, 200, len(times)), times)


def main(*files: str) -> pd.DataFrame:
    if not files:
        return pd.DataFrame({"synthetic load": errors(synthetic_load())})
    columns = zip(files, ("Day-ahead Price", "Actual Total Load"), strict=False)
    return pd.DataFrame({name: errors(read_series(file, name)) for file, name in columns})


if __name__ == "__main__":
    print(main(*sys.argv[1:]).round(2))
