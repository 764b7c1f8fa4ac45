"""When each row's period starts, in UTC."""

import re
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import InputError
from . import months, stamps, zones
from .dates import day_numbers
from .periods import DAY, HOUR, MINUTE, each_once, off_the_grid, period_lengths
from .table import Table
from .time_columns import TimeText, one_column
from .wall_clock import RowZones, TimeOptions, WallClock

Periods = tuple[np.ndarray, np.ndarray]  # starts and lengths


@dataclass(frozen=True, eq=False)
class Times:
    """Each row's start (NaN if it is left out) and stated length (0 if none), in seconds."""

    starts: np.ndarray
    lengths: np.ndarray
    text: TimeText
    notes: list[str]
    zone_is_stated: bool


def row_times(table: Table, text: TimeText, valued: np.ndarray, options: TimeOptions) -> Times:
    """Rows without a value may have a time that does not exist: the hour that spring skips."""
    days, notes = day_numbers(table, text, options.day_first, options.publisher.day_first)
    codes, texts = pd.factorize(text.clocks)
    options = replace(options, stamps="start") if text.names_periods else options
    are_ends = options.stamps == "end" if options.stamps else text.names_ends
    are_dates = all(map(stamps.is_midnight, texts))
    if are_dates and (opening := months.opening_days(days, are_ends)) is not None:
        if are_ends:
            days, options = opening, replace(options, stamps="start")
            notes.append("each date, the last of its period, was moved to the first")
        elif not options.stamps:
            cause = "its dates are the last of their months, but were read as starts"
            advice = "set `stamps` to 'end' if each value is of the time up to its date, or 'start'"
            warnings.warn(f"{table.path}: {cause}; {advice}", stacklevel=2)
    elif are_dates and not options.stamps and months.are_mid_month(days):
        cause = "its dates are in the middle of their months, but were read as starts"
        advice = "write them as 2024-03 if each value is of its month, or set `stamps` to 'start'"
        warnings.warn(f"{table.path}: {cause}; {advice}", stacklevel=2)
    clock = WallClock(table, text, options)
    counts = [stamps.count(each) for each in texts]
    if len(text.headers) > 1 and any(n is not None and n < 100 for n in counts):
        clock.refuse(np.array([n is None for n in counts])[codes], "is not a period's number")
        starts, lengths = _Numbered(clock, valued).periods(days * DAY, np.array(counts)[codes])
    else:
        starts, lengths = _Stamped(clock, valued, texts, codes).periods(days * DAY)
    return Times(starts, lengths, text, notes + clock.notes, clock.is_stated)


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
        text = one_column(rows, header)
        options = TimeOptions(timezone, "UTC", day_first, "start", in_order=False)
        seconds[given] = row_times(rows, text, np.full(len(rows), True), options).starts
        labelled = any(clock and clock.zone for clock in stamps.clocks(list(set(text.clocks))))
        zoned = bool(
            timezone or labelled or zones.zone_in(header) or zones.standard_time_in(header)
        )
    return pd.DatetimeIndex(pd.to_datetime(seconds, unit="s", utc=zoned)).as_unit("us")


@dataclass(eq=False)
class _Stamped:
    """Rows with times of day, or ranges of them. `codes` gives each row's place in `texts`."""

    clock: WallClock
    valued: np.ndarray
    texts: np.ndarray
    codes: np.ndarray

    def periods(self, midnights: np.ndarray) -> Periods:
        clock, text = self.clock, self.clock.text
        apart = len(text.headers) > 1
        clocks = stamps.clocks(list(self.texts))
        unread = np.array([each is None for each in clocks]) | ((self.texts == "") & apart)
        clock.refuse(unread[self.codes], "is not a time of day")
        seconds, lengths, labels = (
            np.array(part)[self.codes] for part in zip(*clocks, strict=True)
        )
        if apart:
            seconds = _closing_midnights(midnights, seconds)
        wall = midnights + seconds
        groups = clock.row_zones(wall, np.where(labels == "", text.zones, labels))
        if lengths.any():
            clock.notes.append("each stamp gives the start and the end of its period")
            # A range across a clock change seems an hour longer or shorter than it is.
            starts, extra = clock.in_utc(wall, groups), np.full(len(wall), False)
            lengths = _without_clock_changes(lengths)
        else:
            extra = self._extra(wall)
            starts = self._starts(wall, seconds, groups, extra)
        _refuse_skipped(clock, np.isnan(starts) & self.valued & ~extra, groups)
        return np.where(extra, np.nan, starts), lengths

    def _extra(self, wall: np.ndarray) -> np.ndarray:
        """Stamps between those of the regular periods, which would pass for a finer resolution."""
        if not self.clock.options.in_order:
            return np.full(len(wall), False)
        rounded = np.array(list(map(stamps.has_drifted, self.texts)))[self.codes]
        extra = off_the_grid(wall) | (rounded & pd.Index(wall).isin(wall[~rounded]))
        if extra.any():
            first = self.clock.table.place(int(extra.argmax()))
            note = f"left out {extra.sum():,} stamps between the regular ones, first in {first}"
            self.clock.notes.append(note)
        return extra

    def _starts(
        self, wall: np.ndarray, seconds: np.ndarray, groups: RowZones, extra: np.ndarray
    ) -> np.ndarray:
        regular = each_once(wall[~extra])
        # Mirrored, the step before an end is the step after a start.
        steps = period_lengths(-regular[::-1])[::-1].clip(max=DAY)
        is_end, why = self._marks_ends(regular, seconds, int(steps.min()))
        self.clock.notes.append(
            f"each stamp is the {'end' if is_end else 'start'} of its period, {why}"
        )
        if not is_end:
            return self.clock.in_utc(wall, groups)
        step = steps[np.searchsorted(regular, wall).clip(max=len(regular) - 1)]
        if len(regular) == 1:
            step = self._lone_step(regular[0])
        # At a clock change, an end is written on the new clock by some and on the old by others.
        kept = self.valued & ~extra
        on_the_old = self.clock.in_utc(wall - step, groups)
        on_the_new = self.clock.in_utc(wall, groups) - step
        files = self.clock.table.file_of_rows()[kept]
        return min(on_the_new, on_the_old, key=lambda starts: _misfits(starts[kept], files))

    def _marks_ends(self, regular: np.ndarray, seconds: np.ndarray, step: int) -> tuple[bool, str]:
        options, text = self.clock.options, self.clock.text
        if options.stamps:
            return options.stamps == "end", "as chosen"
        if text.names_ends:
            return True, "as the header says"
        last_seconds = [bool(re.search(r":\d\d:59", each)) for each in self.texts]
        if all(last_seconds):
            return True, "as it is the last second"
        if seconds.max() == DAY and seconds.min() > 0 and not any(last_seconds):
            return True, "as the day runs to 24:00"
        if text.names_starts:
            return False, "as the header says"
        if longest := options.publisher.ends_up_to:
            shortest = step if len(regular) > 1 else np.gcd(regular[0], HOUR)
            return shortest <= longest, f"as in {options.publisher.name}'s files"
        past_midnight = step <= HOUR and regular[0] % DAY == step and len(regular) > 1
        if past_midnight and regular[-1] % DAY == 0:
            return True, "as they run from one step past midnight to midnight"
        # In UTC, a market's midnight is some other whole hour.
        past_the_hour = regular[0] % HOUR == step and regular[-1] % HOUR == 0
        if (past_midnight and np.ptp(regular) >= DAY and not self.clock.is_stated) or (
            past_the_hour and np.ptp(regular) + step >= DAY - HOUR
        ):
            when = "midnight" if past_midnight else "the hour"
            cause = f"begins one step past {when}, so its stamps may mark ends"
            advice = "they were read as starts; set `stamps` to 'start' or 'end'"
            warnings.warn(f"{self.clock.table.path}: {cause}, but {advice}", stacklevel=2)
        return False, "assumed; set `stamps` if that is wrong"

    def _lone_step(self, end: int) -> int:
        """The length of the only period. No market's but five minutes can end at 14:05."""
        known = self.clock.options.publisher.period
        if not known and end % HOUR and end % (15 * MINUTE) == 0:
            cause = "is the only time, and ends a period of unknown length; give more periods"
            self.clock.refuse(self.valued, cause)
        return known or (5 * MINUTE if end % HOUR else HOUR)


@dataclass(eq=False)
class _Numbered:
    """Periods numbered within the day, by the clock or straight through a clock change."""

    clock: WallClock
    valued: np.ndarray

    def periods(self, midnights: np.ndarray, counts: np.ndarray) -> Periods:
        clock, parts = self.clock, self.clock.text.parts
        step = HOUR if parts else self._step(counts)
        counts = _with_hour_25_in_place(counts) if step == HOUR else counts
        elapsed = (counts - self._first(counts, step)) * step
        clock.refuse(elapsed < 0, "cannot end a period, as `stamps` says it does")
        if parts:
            step = self._part_length(parts.numbers)
            elapsed = elapsed + (parts.numbers - min(parts.numbers.min(), 1)) * step
        wall = midnights + elapsed
        groups = clock.row_zones(wall, clock.text.zones)
        starts = clock.in_utc(wall, groups)
        if len(groups) == 1:
            self._count_straight_through(starts, midnights, elapsed, step, groups)
        _refuse_skipped(clock, np.isnan(starts) & self.valued, groups)
        return starts, np.full(len(counts), step)

    def _count_straight_through(
        self,
        starts: np.ndarray,
        midnights: np.ndarray,
        elapsed: np.ndarray,
        step: int,
        groups: RowZones,
    ) -> None:
        """Put right the days of a clock change on which the numbers do not follow the clock."""
        dawn, dusk = (zones.row_candidates(midnights + shift, groups)[0] for shift in (0, DAY))
        for midnight in np.unique(midnights[dusk - dawn != DAY]):
            day = midnights == midnight
            given, skipped = elapsed[day & self.valued], day & self.valued & np.isnan(starts)
            if dusk[day][0] - dawn[day][0] > DAY:
                by_clock = len(set(given)) < len(given) or self.clock.text.flagged[day].any()
                straight = not by_clock or given.max(initial=0) >= DAY
                if straight and given.max(initial=0) == DAY - step:
                    self._warn_of_a_short_day(int(day.argmax()))
            else:
                straight = skipped.any()
                if (
                    straight
                    and not np.isin(elapsed[skipped] - HOUR, given).any()
                    and given.max() >= DAY - HOUR
                ):
                    # The hour that ends as the clocks jump is named by its end on the new clock.
                    starts[skipped] = dawn[skipped] + elapsed[skipped] - HOUR
                    continue
            if straight:
                starts[day] = dawn[day] + elapsed[day]
        starts[starts >= dusk] = np.nan

    def _warn_of_a_short_day(self, row: int) -> None:
        cause = "this day has 25 hours, but only 24 are numbered, so its last was left empty"
        advice = "if the numbers follow the clock, repeat the rows of the doubled hour"
        warnings.warn(f"{self.clock.table.place(row)}: {cause}; {advice}", stacklevel=2)

    def _step(self, counts: np.ndarray) -> int:
        text = self.clock.text
        if "Q" in text.clocks[0].upper():
            return 15 * MINUTE
        if text.names_hours and counts.max() <= 25:
            return HOUR
        if step := self.clock.options.publisher.period or stamps.period_length(counts.max()):
            return step
        raise InputError(
            f"{self.clock.table.path}: {text.clock_header!r} counts to {counts.max()}, which does "
            "not tell how long a period is; give whole days, or clock times"
        )

    def _part_length(self, numbers: np.ndarray) -> int:
        count = numbers.max() + (numbers.min() == 0)
        if known := self.clock.options.publisher.period:
            length = known
        else:
            length = HOUR // count if count in (2, 4, 6, 12) else 0
        if not 0 < length * count <= HOUR:
            raise InputError(
                f"{self.clock.table.path}: {self.clock.text.headers[-1]!r} counts to {count}, "
                "which does not tell how an hour is divided; give whole hours, or clock times"
            )
        return length

    def _first(self, counts: np.ndarray, step: int) -> int:
        options, text = self.clock.options, self.clock.text
        whole_day = counts.max() * step >= DAY
        if options.stamps:
            first = int(options.stamps == "end")
        elif counts.min() == 0 or text.names_starts:
            first = int(counts.min() > 0 and whole_day)
        elif counts.min() == 1 or whole_day or text.names_ends or options.publisher.period:
            first = 1
        else:
            cause = "could count from 0 or from 1; set `stamps` to 'start' for 0, or to 'end' for 1"
            raise self.clock.table.error(0, text.clock_header, cause)
        self.clock.notes.append(f"period {first} starts at midnight")
        return first


def _refuse_skipped(clock: WallClock, skipped: np.ndarray, groups: RowZones) -> None:
    zone = groups[-1][0]
    winter = zones.without_summer(zone)
    advice = "set `timezone` to the file's own"
    if zone != winter:
        steady = f"'{winter}' if its clock has no summer time"
        advice = f"set `timezone` to {steady}" if clock.is_stated else f"{advice}, or to {steady}"
    elif clock.is_stated:
        advice = "correct it"
    clock.refuse(skipped, f"does not exist on that day in {zones.described(zone)}; {advice}")


def _misfits(starts: np.ndarray, files: np.ndarray) -> int:
    return int(
        np.isnan(starts).sum() + pd.MultiIndex.from_arrays([starts, files]).duplicated().sum()
    )


def _with_hour_25_in_place(hours: np.ndarray) -> np.ndarray:
    """Where hours run 1, 2, 25, 3, as CAISO's do, the 25th repeats the one before it."""
    before, after = np.roll(hours, 1), np.roll(hours, -1)
    return np.where((hours == 25) & np.isin(before, [2, 3]) & (after == before + 1), before, hours)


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
