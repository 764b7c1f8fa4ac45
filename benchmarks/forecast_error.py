"""The built-in forecaster's day-ahead error, beside those of other simple forecasts.

python benchmarks/forecast_error.py prices.csv load.csv generation.csv

The files are ENTSO-E's exports of day-ahead prices, load and generation. Without them, it uses a
synthetic year.
"""

import sys

import numpy as np
import pandas as pd

from gridbid.data import read_series
from gridbid.data.forecasting import BuiltIn
from gridbid.data.periods.calendar import Calendar
from gridbid.strategies.learners.regression import Forecaster

TIMEZONE = "Europe/Helsinki"


def whole_days(series: pd.Series) -> tuple[pd.Series, Calendar]:
    clock = series.index.tz_convert(TIMEZONE)
    midnights = np.flatnonzero(clock == clock.normalize())
    series = series.iloc[midnights[0] : midnights[-1]]
    return series, Calendar(series.index, clock[1] - clock[0], TIMEZONE, "weekday-weekend")


def errors(series: pd.Series) -> dict[str, float]:
    """Mean absolute errors, over the periods for which every method has a forecast."""
    series, calendar = whole_days(series)
    values, built_in = series.to_numpy(), BuiltIn(calendar)
    ours = np.full(len(values), np.nan)
    for day in calendar.days[1:]:
        ours[day.periods] = built_in.daily(values[: day.periods.start], np.r_[day.periods])
    times = series.index.tz_convert(TIMEZONE)
    minute = 60 * times.hour + times.minute
    rounds = pd.DataFrame(
        {"actual": values, "built-in": ours, "day": times.date, "minute": minute}
    ).drop_duplicates(["day", "minute"], keep="last")
    rounds["chain"] = 2 * rounds["minute"] + (pd.to_datetime(rounds["day"]).dt.day_of_week > 4)
    rounds["same as yesterday"] = rounds.groupby("minute")["actual"].shift()
    rounds["same as the last day of its type"] = last = rounds.groupby("chain")["actual"].shift()
    rounds, forecaster = rounds[last.notna()].copy(), Forecaster()
    for _, day in rounds.groupby("day"):
        latest, chains = last[day.index].to_numpy(), day["chain"].to_numpy()
        rounds.loc[day.index, "least squares"] = forecaster.forecast(latest, chains)
    forecasts = rounds.drop(columns=["actual", "day", "minute", "chain"])
    return forecasts.sub(rounds["actual"], axis=0).abs().mean().to_dict()


def wind_errors(series: pd.Series) -> dict[str, float]:
    """The same, from the wind up to noon on the day before."""
    series, calendar = whole_days(series)
    values, built_in, rows = series.to_numpy(), BuiltIn(calendar), []
    for day in calendar.days[1:]:
        past = values[: day.periods.start - round(12 / calendar.hours)]
        forecasts = {
            "built-in": built_in.weather(past, np.r_[day.periods]),
            "same as at gate closure": past[-1],
        }
        rows.append(pd.DataFrame(forecasts).sub(values[day.periods], axis=0))
    return pd.concat(rows).abs().mean().to_dict()


def synthetic_load() -> pd.Series:
    times = pd.date_range("2021-01-01", periods=8760, freq="h", tz=TIMEZONE)
    season = (
        9500 + 1500 * np.cos(2 * np.pi * times.day_of_year / 365) - 600 * (times.day_of_week > 4)
    )
    return pd.Series(season + np.random.default_rng(0).normal(0, 200, len(times)), times)


def main(*files: str) -> pd.DataFrame:
    if not files:
        return pd.DataFrame({"synthetic load": errors(synthetic_load())})
    columns = {"Day-ahead Price": errors, "Actual Total Load": errors, "Wind Onshore": wind_errors}
    given = zip(files, columns, strict=False)
    return pd.DataFrame({name: columns[name](read_series(file, name)) for file, name in given})


if __name__ == "__main__":
    print(main(*sys.argv[1:]).round(2).to_string())
