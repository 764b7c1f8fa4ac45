"""Market days, and the chains that link a period to the same period on other days."""

import datetime as dt
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
from pydantic import AfterValidator

from ..errors import InputError, suggestion
from ..reading.zones import zone_named


def _zone_name(name: str) -> str:
    """A zone that the readers know, spelt as pandas takes it: "UTC+1" becomes "UTC+01:00"."""
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name).key
    if zone := zone_named(name):
        return str(zone)
    hint = suggestion(name, available_timezones())
    hint = hint if hint.endswith("?") else "use a name such as 'Europe/Helsinki' or 'UTC+1'"
    raise InputError(f"{name!r} is not a time zone; {hint}")


TimeZone = Annotated[str, AfterValidator(_zone_name)]
DayTypes = Literal["weekday-weekend", "single"]


@dataclass(frozen=True)
class Day:
    date: dt.date
    day_type: str
    periods: slice
    warm_up: bool
    """Whether it is the first day of its type."""


class Calendar:
    """Regular periods that make up whole local days.

    A chain is one clock time on the days of one type. It skips a day that lacks its hour. Both
    halves of a doubled hour look back to the same round, and the next day looks back to the later.
    """

    def __init__(self, times: pd.DatetimeIndex, length: pd.Timedelta, zone: str, kinds: DayTypes):
        self.times = times
        self.hours = length / pd.Timedelta(hours=1)
        clock = times.tz_convert(zone).tz_localize(None)
        midnights = clock.normalize()
        self.slots = np.asarray((clock - midnights) // length)
        self.day_numbers, dates = pd.factorize(midnights)
        edges = np.searchsorted(self.day_numbers, np.arange(len(dates) + 1)).tolist()
        types = ["weekend" if date.weekday() > 4 else "weekday" for date in dates]
        types = types if kinds == "weekday-weekend" else ["day"] * len(dates)
        self.days = [
            Day(date.date(), kind, slice(*edges[n : n + 2]), warm_up=types.index(kind) == n)
            for n, (date, kind) in enumerate(zip(dates, types, strict=True))
        ]
        self.previous, self.following = self._link(slots=round(24 / self.hours))

    def _link(self, slots: int) -> tuple[np.ndarray, np.ndarray]:
        """Each period's round before and after. At a chain's ends, that is the period itself."""
        periods = np.arange(len(self.times))
        links = periods.copy(), periods.copy()
        for link, days in zip(links, (self.days, self.days[::-1]), strict=True):
            seen: dict[str, np.ndarray] = {}
            for day in days:
                here, slot = periods[day.periods], self.slots[day.periods]
                if day.day_type in seen:
                    link[here] = seen[day.day_type][slot]
                else:  # an hour that this day lacks borrows its neighbour
                    nearest = np.abs(np.arange(slots)[:, None] - slot).argmin(axis=1)
                    seen[day.day_type] = here[nearest]
                seen[day.day_type][slot] = here
        return links

    def day(self, date: dt.date | str) -> Day:
        first, last = self.days[0].date, self.days[-1].date
        try:
            wanted = pd.Timestamp(date).date()
        except ValueError:
            raise InputError(f"{date!r} is not a date", "day") from None
        if not first <= wanted <= last:
            raise InputError(f"{wanted} is outside the market's days, {first} to {last}", "day")
        return self.days[bisect_left(self.days, wanted, key=lambda day: day.date)]

    def chains(self, day: Day, horizon: int) -> np.ndarray:
        """The periods of each chain's next rounds, shaped (step, period of `day`)."""
        rounds = [np.arange(day.periods.start, day.periods.stop)]
        while len(rounds) < horizon:
            rounds.append(self.following[rounds[-1]])
        return np.array(rounds)

    def chain_numbers(self) -> np.ndarray:
        """A number for each period that is the same along its chain."""
        weekend = np.array([day.day_type == "weekend" for day in self.days])
        return 2 * self.slots + weekend[self.day_numbers]


def midnight(date: dt.date, zone: str) -> pd.Timestamp:
    """When a local day begins, in UTC."""
    local = pd.Timestamp(date).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return local.tz_convert("UTC")


def whole_days(start: pd.Timestamp, end: pd.Timestamp, zone: str) -> tuple[dt.date, dt.date]:
    """The first and last local days that lie wholly between two instants."""
    first, last = start.tz_convert(zone).date(), end.tz_convert(zone).date()
    return first + dt.timedelta(int(midnight(first, zone) < start)), last - dt.timedelta(1)
