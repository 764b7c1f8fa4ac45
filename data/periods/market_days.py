"""The days and periods that a market covers, from its dates and its series."""

import datetime as dt
import warnings
from typing import TypeAlias

import pandas as pd

from ..errors import InputError, located
from ..markets.description import MOST_DAYS, Description
from ..reading import span
from .calendar import Calendar, midnight, whole_days

MOST_VALUES = 50_000_000  # periods times producers
_FIRST_MONDAY = dt.date(2024, 1, 1)  # of a market that has no dates of its own
_HOUR = pd.Timedelta(hours=1)

Span: TypeAlias = tuple[pd.Timestamp, pd.Timestamp, pd.Timedelta]
"""Where a series' values start and end, and its finest period."""


def calendar_of(
    market: Description, series: "dict[str, float | pd.Series]", warn: bool
) -> Calendar:
    spans = {}
    for field, value in series.items():
        if isinstance(value, pd.Series):
            with located(field):
                spans[field] = span(value)
    # Demand sets the periods and the days. Any other series has to cover them.
    fields = [field for field in spans if field.startswith(("demand.", "loads"))] or list(spans)
    leading = {field: spans[field] for field in fields}
    length = period_length([resolution for *_, resolution in leading.values()])
    first, last = _dates(market, leading)
    for field in fields if warn else ():
        _warn_of_lost_days(market, field, series[field], spans[field][2], (first, last))
    days = (last - first).days + 1
    count, what = len(market.producers), "producers"
    if grid := market.network:
        count, what = count + len(grid.buses + grid.lines), "producers, buses and lines"
    if days > MOST_DAYS or days * 24 * (_HOUR // length) * count > MOST_VALUES:
        raise InputError(
            f"{days:,} days of {count} {what} are past the limits of "
            f"{MOST_DAYS:,} days and {MOST_VALUES:,} periods times {what}"
        )
    ends = midnight(first, market.timezone), midnight(last + dt.timedelta(1), market.timezone)
    times = pd.date_range(*ends, freq=length, inclusive="left")
    return Calendar(times, length, market.timezone, market.day_types)


def _warn_of_lost_days(
    market: Description,
    field: str,
    series: pd.Series,
    length: pd.Timedelta,
    used: tuple[dt.date, dt.date],
) -> None:
    first, last = whole_days(series.index.min(), series.index.max() + length, market.timezone)
    if (first < used[0] and not market.start) or (
        last > used[1] and not (market.end or market.days)
    ):
        warnings.warn(
            f"{field} has rows from {first} to {last}, but only {used[0]} to {used[1]} has "
            "values in every series; set start and end to choose the days",
            stacklevel=2,
        )


def period_length(resolutions: list[pd.Timedelta]) -> pd.Timedelta:
    length = min([_HOUR, *resolutions])
    if _HOUR % length:
        raise InputError(f"periods of {length.total_seconds():g} seconds do not divide an hour")
    return length


def require_plausible_dates(market: Description) -> None:
    for field, date in ("start", market.start), ("end", market.end):
        if date and not 1900 <= date.year <= 2150:
            raise InputError(f"{date} is outside the years 1900 to 2150", field)


def _dates(market: Description, spans: dict[str, Span]) -> tuple[dt.date, dt.date]:
    require_plausible_dates(market)
    if spans:
        latest, earliest = (
            max(spans, key=lambda f: spans[f][0]),
            min(spans, key=lambda f: spans[f][1]),
        )
        start, end = spans[latest][0], spans[earliest][1]
        first, last = whole_days(start, end, market.timezone)
        if last < first:
            start, end = (
                f"{time.tz_convert(market.timezone):%Y-%m-%d %H:%M}" for time in (start, end)
            )
            cause = f"{latest} has values from {start}, and {earliest} until {end}"
            raise InputError(f"its series share no whole day: {cause}", "demand")
        first = market.start or first
    else:
        first = market.start or (market.end - dt.timedelta(29) if market.end else _FIRST_MONDAY)
        last = first + dt.timedelta(29)
    last = market.end or (first + dt.timedelta(market.days - 1) if market.days else last)
    if last < first:
        raise InputError(f"the first day, {first}, is after the last, {last}", "start")
    return first, last
