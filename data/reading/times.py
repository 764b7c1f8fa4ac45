"""When each row's period starts, in UTC."""

import datetime as dt
import re
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from ..errors import InputError
from . import stamps, zones
from .periods import DAY, HOUR, MINUTE
from .publishers import Publisher
from .table import Table
from .time_columns import TimeText, split_stamps

Stamps = Literal["start", "end"]


def read_times(
    table: Table, header: str, *, day_first: bool | None = None, timezone: str | None = None
) -> pd.DatetimeIndex:
    """One column of time stamps whose rows may repeat and come in any order. A gap is NaT.

    The times are in UTC if the stamps, the header or `timezone` give a zone, and else in none.
    """
    header = table.find(header)
    given = table.text(header) != ""
    seconds, zoned = np.full(len(table), np.nan), False
    if given.any():
        rows = replace(table.select(given), title="")
        text = TimeText(*split_stamps(rows, header), header, header, None)
        valued = np.full(len(rows), True)
        timing = Timing(rows, text, valued, Publisher(), timezone, "UTC", day_first, "start", False)
        seconds[given] = timing.periods()[0]
        labelled = any(clock and clock.zone for clock in stamps.clocks(list(set(text.clocks))))
        zoned = bool(timezone or labelled or zones.zone_in(header))
    return pd.DatetimeIndex(pd.to_datetime(seconds, unit="s", utc=zoned)).as_unit("us")


@dataclass(eq=False)
class Timing:
    """Reads the times of one column of values, and notes what it had to work out.

    Rows without a value (`valued` is false) may carry times that do not exist: publishers keep
    an empty row for the hour that spring skips.
    """

    table: Table
    text: TimeText
    valued: np.ndarray
    publisher: Publisher
    timezone: str | None
    default_timezone: str | None
    day_first: bool | None
    stamps: Stamps | None
    in_order: bool = True  # whether the order of the rows may tell the doubled hour's apart
    notes: list[str] = field(default_factory=list)

    def periods(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's start (NaN if there is no such time) and stated length (0 if none)."""
        codes, texts = pd.factorize(self.text.clocks)
        midnights = self._days(within_days=len(texts) > 1) * DAY
        counts = [stamps.count(text) for text in texts]
        if len(self.text.headers) > 1 and any(n is not None and n < 100 for n in counts):
            self._refuse(np.array([n is None for n in counts])[codes], "is not a period's number")
            starts, lengths = self._counted(midnights, np.array(counts)[codes])
        else:
            starts, lengths = self._clocked(midnights, texts, codes)
        self._refuse(
            np.isnan(starts) & self.valued,
            "does not exist on that day in that time zone; set `timezone` to the file's own, "
            "or to an offset like 'UTC+1' for a clock without summer time",
        )
        return starts, lengths

    def _refuse(self, bad: np.ndarray, cause: str, header: str | None = None) -> None:
        if bad.any():
            raise self.table.error(int(bad.argmax()), header or self.text.clock_header, cause)

    def _days(self, *, within_days: bool) -> np.ndarray:
        codes, dates = pd.factorize(self.text.dates)
        readings = {
            order: np.array([stamps.day_number(date, order) for date in dates], dtype=float)
            for order in self._orders(dates)
        }
        valid = {order: days for order, days in readings.items() if not np.isnan(days).any()}
        if not valid:
            days = min(readings.values(), key=lambda days: np.isnan(days).sum())
            like_rest = "" if self.day_first is None else " in the order that `day_first` gives"
            self._refuse(np.isnan(days)[codes], f"is not a date{like_rest}", self.text.date_header)
        first, *others = valid.values()
        differs = np.any([first != other for other in others], axis=0)
        if np.any(differs):
            first = valid[self._likely_order(valid, differs[codes], within_days)]
        return first.astype(np.int64)[codes]

    def _orders(self, dates: np.ndarray) -> list[str]:
        if self.day_first is not None:
            return ["dmy" if self.day_first else "mdy"]
        return ["dmy", "mdy", *(["ymd"] if re.fullmatch(r"\d\d-\d\d-\d\d", dates[0]) else [])]

    def _likely_order(
        self, valid: dict[str, np.ndarray], differs: np.ndarray, within_days: bool
    ) -> str:
        unbroken = [
            order
            for order, days in valid.items()
            if within_days and len(days) > 1 and np.ptp(days) < len(days)
        ]
        if len(unbroken) == 1:
            self.notes.append(f"dates read as {'-'.join(unbroken[0])}, so that the days follow on")
            return unbroken[0]
        # No country writes the month first with dots.
        if "dmy" in valid and (self.publisher.day_first or "." in self.text.dates[differs][0]):
            return "dmy"
        cause = "could have the day or the month first; set `day_first` to true or false"
        raise self.table.error(int(differs.argmax()), self.text.date_header, cause)

    def _clocked(
        self, midnights: np.ndarray, texts: np.ndarray, codes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        one_column = len(self.text.headers) == 1
        clocks = stamps.clocks(list(texts))
        unread = np.array([clock is None for clock in clocks]) | ((texts == "") & (not one_column))
        self._refuse(unread[codes], "is not a time of day")
        seconds, lengths, labels = (np.array(part)[codes] for part in zip(*clocks, strict=True))
        if self.text.zones is not None:
            labels = np.where(labels == "", self.text.zones, labels)
        if not one_column:
            seconds = _closing_midnights(midnights, seconds)
        wall, row_zones = midnights + seconds, self._row_zones(labels)
        if lengths.any() or not self._marks_ends(texts, seconds):
            # A range across a clock change seems an hour longer or shorter than it is.
            return self._in_utc(wall, row_zones), _without_clock_changes(lengths)
        self.notes.append("each stamp is the end of its period")
        step = np.diff(np.unique(wall)).min(initial=DAY)
        step = step if len(wall) > 1 else HOUR
        # At a clock change, an end is written on the new clock by some and on the old by others.
        starts = self._in_utc(wall, row_zones) - step
        if np.isnan(starts[self.valued]).any() or pd.Index(starts[self.valued]).has_duplicates:
            starts = self._in_utc(wall - step, row_zones)
        return starts, lengths

    def _marks_ends(self, texts: np.ndarray, seconds: np.ndarray) -> bool:
        if self.stamps or self.text.names_ends:
            return self.stamps != "start"
        last_seconds = [bool(re.search(r":\d\d:59", text)) for text in texts]
        runs_to_24 = seconds.max() == DAY and seconds.min() > 0
        return all(last_seconds) or (runs_to_24 and not any(last_seconds))

    def _counted(self, midnights: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Periods numbered within the day, by the clock or straight through a clock change."""
        step = self._count_step(counts)
        elapsed = (counts - self._first_count(counts, step)) * step
        self._refuse(elapsed < 0, "cannot end a period, as `stamps` says it does")
        zone = self._zone(None)
        dawn, dusk = (zones.candidates(midnights + shift, zone)[0] for shift in (0, DAY))
        starts = self._in_utc(midnights + elapsed, [(zone, np.full(len(counts), True))])
        for midnight in np.unique(midnights[dusk - dawn != DAY]):
            day = midnights == midnight
            given = elapsed[day & self.valued]
            if dusk[day][0] - dawn[day][0] > DAY:
                straight = len(set(given)) == len(given)
            else:
                straight = bool(np.isnan(starts[day & self.valued]).any())
            if straight:
                starts[day] = dawn[day] + elapsed[day]
        return np.where(starts < dusk, starts, np.nan), np.full(len(counts), step)

    def _count_step(self, counts: np.ndarray) -> int:
        if "Q" in self.text.clocks[0].upper():
            return 15 * MINUTE
        if self.text.names_hours and counts.max() <= 25:
            return HOUR
        for step in (HOUR, 30 * MINUTE, 15 * MINUTE, 5 * MINUTE):
            if 23 * HOUR <= counts.max() * step <= 25 * HOUR:
                return step
        raise InputError(
            f"{self.table.path}: {self.text.clock_header!r} counts to {counts.max()}, which does "
            "not tell how long a period is; give whole days, or clock times"
        )

    def _first_count(self, counts: np.ndarray, step: int) -> int:
        if self.stamps:
            return int(self.stamps == "end")
        if counts.min() == 0 or self.text.names_starts:
            return int(counts.min() > 0 and counts.max() * step >= DAY)
        if counts.min() > 1 and counts.max() * step < DAY and not self.text.names_ends:
            cause = "could count from 0 or from 1; set `stamps` to 'start' or 'end'"
            raise self.table.error(0, self.text.clock_header, cause)
        self.notes.append("period 1 starts at midnight")
        return 1

    def _row_zones(self, labels: np.ndarray) -> list[tuple[dt.tzinfo, np.ndarray]]:
        """Each zone with its rows. An offset on a stamp always holds."""
        groups: list[tuple[dt.tzinfo, np.ndarray]] = []
        local = {}
        for label, zone in zones.label_zones(set(map(str, labels)) - {""}).items():
            if isinstance(zone, dt.timezone):
                groups.append((zone, labels == label))
            elif zone:
                local[zone] = label
            elif not self.timezone:
                self._refuse(labels == label, "has an unknown time zone; set `timezone`")
        if len(local) > 1:
            self._refuse(labels == list(local.values())[1], "is not in the zone of the other rows")
        rest = ~np.any([rows for _, rows in groups], axis=0) & np.full(len(labels), True)
        if rest.any():
            return [*groups, (self._zone(next(iter(local), None)), rest)]
        self.notes.append("time zone: as each stamp says")
        return groups

    def _zone(self, labelled: dt.tzinfo | None) -> dt.tzinfo:
        stated = labelled or zones.zone_in(" ".join(self.text.headers))
        chosen = zones.checked_zone(self.timezone) if self.timezone else None
        if stated and chosen and zones.standard_offset(stated) != zones.standard_offset(chosen):
            raise InputError(
                f"{self.table.path}: says that its times are in {zones.described(stated)}, but "
                f"`timezone` says {self.timezone}; leave that option out"
            )
        # A title's line with a clock in it tells when the file was made, not what it holds.
        lines = [
            line
            for line in self.table.title.split("\n")
            if not re.search(r" \d\d?:\d\d|T\d\d:", line)
        ]
        default = zones.checked_zone(self.default_timezone) if self.default_timezone else None
        for zone, why in [
            (chosen, "as chosen"),
            (stated, "as the file says"),
            (zones.zone_in(" ".join(lines) + " title"), "as the title says"),
            (self.publisher.zone, f"as in {self.publisher.name}'s files"),
            (default, "assumed, as the file names none; set `timezone` if that is wrong"),
        ]:
            if zone:
                self.notes.append(f"time zone: {zones.described(zone)}, {why}")
                return zone
        raise InputError(
            f"{self.table.path}: does not say which time zone its times are in; set `timezone`, "
            "for example to 'Europe/Berlin' or 'UTC'"
        )

    def _in_utc(self, wall: np.ndarray, groups: list[tuple[dt.tzinfo, np.ndarray]]) -> np.ndarray:
        early, late = np.empty(len(wall)), np.empty(len(wall))
        for zone, rows in groups:
            early[rows], late[rows] = zones.candidates(wall[rows], zone)
        doubled = np.flatnonzero(early < late)
        if not len(doubled):
            return early
        # Only the order of the rows tells the two passes through the doubled hour apart.
        steps = np.diff(wall)[
            np.isin(np.arange(len(wall) - 1), [doubled, doubled - 1], invert=True)
        ]
        forward, backward = (steps > 0).sum(), (steps < 0).sum()
        if not self.in_order:
            self._refuse(early < late, "comes twice that day; add its offset, such as +02:00")
        if min(forward, backward) > max(2, len(wall) / 10):
            cause = "comes twice that day, and the rows are in no order that tells which is meant"
            self._refuse(early < late, cause)
        if backward > forward:
            doubled = doubled[::-1]
        second = _second_pass(wall[doubled])
        early[doubled[second]] = late[doubled[second]]
        return early


def _second_pass(wall: np.ndarray) -> np.ndarray:
    """Which times of the doubled hour come after the clock went back, given them oldest first."""
    times = pd.Series(wall)
    if times.groupby(wall // DAY).is_monotonic_increasing.all():  # sorted by the clock
        return (times.groupby(wall).cumcount() % 2 == 1).to_numpy()
    went_back = times.groupby(wall // DAY).diff() <= 0
    return (went_back.groupby(wall // DAY).cumsum() % 2 == 1).to_numpy()


def _closing_midnights(midnights: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Where a day's rows run 01:00, ..., 23:00, 00:00, the last one means 24:00."""
    rising = (np.diff(seconds) > 0) & (np.diff(midnights) == 0)
    closing = np.append([False, False], rising[:-1] & (np.diff(midnights)[1:] == 0))[: len(seconds)]
    if np.array_equal(closing & (seconds == 0), seconds == 0):
        return np.where(seconds == 0, DAY, seconds)
    return seconds


def _without_clock_changes(lengths: np.ndarray) -> np.ndarray:
    values, counts = np.unique(lengths, return_counts=True)
    usual = values[counts.argmax()]
    return np.where((lengths <= HOUR) | (lengths == usual), lengths, 0)
