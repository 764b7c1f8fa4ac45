"""Which columns of a table tell the time."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from . import months, stamps
from .layout import is_word
from .names import plain, quoted
from .periods import MINUTE
from .publishers import Publisher
from .table import Table
from .zones import standard_offset, zone_in, zone_named

# These are sought in a header's plain words.
_START = re.compile(r"\b(start|begin|from|von|anfang|delivery|valid|target|mtu|hour|period)")
_END = re.compile(r"\b(end|ending|ende|to|until|bis|he)\b|(hour|interval|period)end|endtime")
_ASIDE = re.compile(r"\b(updat|creat|publi|issu|modif|export|download|trad|auction|intraday)")
_TIME = re.compile(r"time|date|datum|fecha|mtu|epoch|unix|utc|^column 1$")
_HOUR = re.compile(
    r"\b(hours?|hourending|deliveryhour|hr|h|he|hora|heure|stunde|ora|uur|tunti|timme)\b"
)
_PERIOD = re.compile(r"\b(periodo?|interval|quarter|mtu|isp|ptu|slot|time|zeit|uhrzeit)\b|時|コマ")
_WEEK = re.compile(r"week|woche|\b[ck]w\b")
_PART_OF_HOUR = re.compile(r"\b(interval|quarter|qh|period|viertelstunde|cuarto)\b|interval$")
_NAMES_THINGS = re.compile(r"\b(id|bus|node|unit|zone|area|plant|line|scenario|member|step)\b")
_ZONE = re.compile(r"UTC|GMT|[CE]ES?T|MES?Z|([ECMP]|AE)[SD]T|JST|(UTC)?[-+]\d\d:\d\d")  # a cell
_YES = ["y", "yes", "true", "1"]
_CLOCK_LIKE = r"\d\d?(:\d\d.*| ?- ?\d\d?| ?[AP]M|\.\d\d ?- ?\d.*)"
_PARTS = ("year|yyyy|jahr|ano", "month|mm|monat|mes", "day|dd|tag|dia")


class PartsOfHours(NamedTuple):
    header: str
    numbers: np.ndarray


@dataclass(frozen=True, eq=False)
class TimeText:
    """Each row's date and clock as text. They may come from one column or from several."""

    dates: np.ndarray
    clocks: np.ndarray
    date_header: str
    clock_header: str
    zones: np.ndarray
    """From a column of their own, or empty."""
    flagged: np.ndarray
    """The rows marked as the doubled hour's second pass or, in some files, as summer time."""
    helpers: tuple[str, ...] = ()
    """The headers of the zones and flags, and of other columns with the time."""
    parts: PartsOfHours | None = None
    has_local_twin: bool = False
    names_periods: bool = False
    """As "2024-03" does, which is neither a start nor an end."""

    @property
    def headers(self) -> list[str]:
        parts = [self.parts.header] if self.parts else []
        return list(dict.fromkeys([self.date_header, self.clock_header, *parts]))

    @property
    def names_ends(self) -> bool:
        words = plain(self.clock_header)
        return bool(_END.search(words)) and not re.search(r"\b(start|from|von)\b", words)

    @property
    def names_starts(self) -> bool:
        return bool(
            re.search(r"\b(start|begin|from\b|von\b|anfang)|starttime", plain(self.clock_header))
        )

    @property
    def names_hours(self) -> bool:
        return bool(_HOUR.search(plain(self.clock_header)))


def time_text(table: Table, values: str, time: str | None, publisher: Publisher) -> TimeText:
    """Find the times of the column `values`; `time` names their column where several could."""
    others = [header for header in table.headers if header != values]
    given = table.find(time) if time else None
    known = [h for name in publisher.time_columns for h in others if h.upper() == name]
    if known and not given:
        return one_column(table, known[0])
    dated = dated_columns(table, others)
    header = given if given in dated else _best(table, dated)
    is_sure = header and (header == given if given else not _ASIDE.search(plain(header)))
    if not (is_sure or _named(table, _PARTS[2])) and (monthly := _of_months(table, others, given)):
        return monthly
    if header:
        dates, clocks = _split_stamps(table, header)
    else:
        header, dates = _from_parts(table)
        clocks = np.full(len(table), "", dtype=object)
    others = [other for other in others if other not in dated and other != header]
    clock_header, parts = header, None
    if all(map(stamps.is_midnight, set(clocks))):
        # A date is often written on its day's first row alone.
        written = (dates != "") | (table.text(header) != "")
        every_date = dates[np.maximum.accumulate(np.where(written, np.arange(len(dates)), 0))]
        chosen = given if given in others else None
        found, parts = _clock_columns(table, others, chosen, every_date, publisher)
        if found:
            clock_header, dates, clocks = found, every_date, _clock_cells(table, found, parts)
    if given not in (None, header, clock_header, parts and parts.header):
        raise InputError(f"{table.path}: `time` is {given!r}, which is not a column of dates")
    text = _with_zones_and_flags(table, dates, clocks, header, clock_header)
    twins = [other for other in dated if other != header and not _ASIDE.search(plain(other))]
    is_local = [zone_in(other) != dt.UTC for other in twins]
    return replace(text, parts=parts, helpers=(*text.helpers, *twins), has_local_twin=any(is_local))


def one_column(table: Table, header: str) -> TimeText:
    """The stamps under `header`, with no other column consulted."""
    nothing = np.full(len(table), "", dtype=object)
    return TimeText(*_split_stamps(table, header), header, header, nothing, nothing != "")


def _with_zones_and_flags(
    table: Table, dates: np.ndarray, clocks: np.ndarray, date_header: str, clock_header: str
) -> TimeText:
    codes, texts = pd.factorize(clocks)
    bare, second = zip(*map(stamps.without_pass, texts), strict=True)
    clocks, flagged = np.array(bare, dtype=object)[codes], np.array(second)[codes]
    zone_headers = [header for header in table.headers if _holds_zones(table, header)]
    flag_header = _named(table, "(is )?dst( ?flag)?|repeat(ed)? ?hour( ?flag)?")
    if flag_header:
        flagged |= pd.Index(table.text(flag_header)).str.lower().isin(_YES)
    zones = np.full(len(table), "", dtype=object)
    if zone_headers and zone_in(f"{date_header} {clock_header}") != dt.UTC:
        is_for_ends = {header: bool(_END.search(plain(header))) for header in zone_headers}
        of_ends = bool(_END.search(plain(clock_header)))
        zones = table.text(max(zone_headers, key=lambda header: is_for_ends[header] == of_ends))
    helpers = tuple(filter(None, [*zone_headers, flag_header]))
    return TimeText(dates, clocks, date_header, clock_header, zones, flagged, helpers)


def _holds_zones(table: Table, header: str) -> bool:
    """A header such as "Zone" may stand over areas too, so its cells decide."""
    if re.search(r"zon|\btz\b|offset", words := plain(header)):
        cells = [bool(_ZONE.fullmatch(cell)) for cell in _sample(table, header)]
        return bool(re.fullmatch("time ?zone|tz|utc offset", words) or (cells and all(cells)))
    return False


def dated_columns(table: Table, headers: list[str]) -> list[str]:
    """Those that hold dates as text or, if none does, as numbers under a fitting header."""
    written = [h for h in headers if _mostly(list(map(stamps.is_dated, _sample(table, h))))]
    return written or [
        header
        for header in headers
        if _TIME.search(plain(header))
        and _mostly([stamps.is_dated(stamps.from_number(c)) for c in _sample(table, header)])
    ]


def _sample(table: Table, header: str) -> list[str]:
    column = table.select(slice(500)).text(header)
    return column[column != ""][:24].tolist()


def _mostly(flags: list[bool]) -> bool:
    return any(flags) and 2 * sum(flags) >= len(flags)


def _split_stamps(table: Table, header: str) -> tuple[np.ndarray, np.ndarray]:
    """The date and the clock in each cell of a column."""
    cells = table.text(header)
    written = any(map(stamps.is_dated, cells[:24]))
    dates, clocks = stamps.split_all(cells if written else map(stamps.from_number, cells))
    return np.array(dates, dtype=object), np.array(clocks, dtype=object)


def _best(table: Table, dated: list[str]) -> str | None:
    ranks = {header: _rank(table, header) for header in dated}
    best = [header for header in dated if ranks[header] == max(ranks.values())]
    if any((table.text(header) != table.text(best[0])).any() for header in best[1:]):
        raise InputError(
            f"{table.path}: {quoted(best)} could each be the time; choose one with `time`"
        )
    return best[0] if best else None


def _rank(table: Table, header: str) -> tuple[bool, ...]:
    """Prefer delivery to a time of publication, UTC to local time, and then a start to an end."""
    words, zone = plain(header), zone_in(header)
    texts = list({stamps.split(stamps.from_number(cell))[1] for cell in _sample(table, header)})
    clocks = list(filter(None, stamps.clocks(texts)))
    in_utc = {zone_named(clock.zone) if clock.zone else zone for clock in clocks} == {dt.UTC}
    return (
        not _ASIDE.search(words),
        in_utc and any(":" in text for text in texts),
        not _END.search(words),
        all(clock.seconds % (5 * MINUTE) == 0 for clock in clocks),
        any(clock.seconds for clock in clocks),
        zone is not None and not standard_offset(zone),
        zone is not None or any(clock.zone for clock in clocks),
        bool(_START.search(words)),
    )


def _named(table: Table, pattern: str) -> str | None:
    return next((header for header in table.headers if re.fullmatch(pattern, plain(header))), None)


def _of_months(table: Table, headers: list[str], given: str | None) -> TimeText | None:
    """Months or quarters in one column, or else a year with or without a column of them."""
    labels = {header: table.text(header) for header in ([given] if given else headers)}
    if year := _named(table, _PARTS[0]):
        part = _named(table, f"{_PARTS[1]}|quarter|quartal")
        within = table.text(part) if part else np.full(len(table), "1", dtype=object)
        if part and plain(part).startswith("q"):
            within = np.array(["Q" + cell.upper().lstrip("Q") for cell in within], dtype=object)
        labels[part or year] = table.text(year) + " " + within
    names = [table.text(header) for header in headers if is_word(table.text(header)[0])]
    for header, cells in labels.items():
        if (dates := months.first_days(cells, header)) is None or _WEEK.search(plain(header)):
            continue
        # Rows that no name tells apart have a finer time, in some column that was not recognised.
        rows = set(zip(cells, table.file_of_rows(), *names, strict=True))
        if len(rows) == len(cells) and len(set(cells)) > 1:
            nothing = np.full(len(table), "", dtype=object)
            text = TimeText(dates, nothing, header, header, nothing, nothing != "")
            return replace(text, names_periods=True)
    return None


def _from_parts(table: Table) -> tuple[str, np.ndarray]:
    year, month, day = (_named(table, pattern) for pattern in _PARTS)
    if not (year and month and day):
        raise InputError(
            f"{table.path}: none of its columns holds dates like 2024-03-31 or 31.03.2024 14:00; "
            f"line {table.lines[0]} has {quoted(table.sample(1)[0], 6)}"
        )
    return day, table.text(year) + "-" + table.text(month) + "-" + table.text(day)


def _clock_columns(
    table: Table, headers: list[str], given: str | None, dates: np.ndarray, publisher: Publisher
) -> tuple[str | None, PartsOfHours | None]:
    """The column that tells the time of day, and any that counts the parts of its hours."""
    days_repeat = len(set(dates)) < max(len(dates), 2)
    hours = [header for header in headers if _HOUR.search(plain(header))]
    hours = [header for header in hours if not _PART_OF_HOUR.search(plain(header))]
    if hour := _clock_column(table, hours, days_repeat=days_repeat):
        named = [header for header in headers if _PART_OF_HOUR.search(plain(header))]
        for header in named if given in (None, hour) else [given]:
            numbers = _whole_numbers(table, header)
            if numbers is None or not 0 < numbers.max() <= 12 or not _are_whole_hours(table, hour):
                continue
            if publisher.period or _divides(dates + " " + table.text(hour), numbers):
                return hour, PartsOfHours(header, numbers)
    found = given or _clock_column(table, headers, days_repeat=days_repeat)
    if not found and days_repeat:
        counting = [header for header in headers if _counts_periods(table, header, dates)]
        found = counting[0] if len(counting) == 1 else None
    return found, None


def _divides(hours: np.ndarray, numbers: np.ndarray) -> bool:
    """Whether the numbers vary within an hour and start again, unlike a tariff's or a year's."""
    within = pd.Series(numbers).groupby(hours)
    return within.nunique().max() > 1 and (within.ngroups == 1 or (within.min() <= 1).sum() > 1)


def _whole_numbers(table: Table, header: str) -> np.ndarray | None:
    codes, cells = pd.factorize(table.text(header))
    numbers = [stamps.count(stamps.tidy(cell).removeprefix("Q")) for cell in cells]
    return None if None in numbers else np.array(numbers)[codes]


def _are_whole_hours(table: Table, header: str) -> bool:
    return all(stamps.count(_as_count(cell)) is not None for cell in set(table.text(header)))


def _as_count(hour: str) -> str:
    return re.sub("(:00)+", "", stamps.tidy(hour))


def _counts_periods(table: Table, header: str, dates: np.ndarray) -> bool:
    """Whether a column runs from 0 or 1 through a whole day's periods, on some day."""
    if _NAMES_THINGS.search(plain(header)) or (numbers := _whole_numbers(table, header)) is None:
        return False
    first, last = numbers.min(), numbers.max()
    most_in_a_day = pd.Series(numbers).groupby(dates).nunique().max()
    return (
        first <= 1 and most_in_a_day == last - first + 1 and stamps.period_length(most_in_a_day) > 0
    )


def _clock_column(table: Table, headers: list[str], *, days_repeat: bool) -> str | None:
    """Clocks and ranges show what they are; bare numbers need a header that says so."""
    ranks = {}
    for header in headers:
        words, cells = plain(header), [stamps.tidy(cell) for cell in _sample(table, header)]
        evident = _mostly([bool(re.fullmatch(_CLOCK_LIKE, cell)) for cell in cells])
        named = days_repeat and (_HOUR.search(words) or _PERIOD.search(words))
        if evident or (named and _mostly([bool(re.search(r"\d", cell)) for cell in cells])):
            aside, end = _ASIDE.search(words), _END.search(words)
            ranks[header] = (not aside, evident, not end, len(set(cells)))
    return max(ranks, key=ranks.__getitem__, default=None)


def _clock_cells(table: Table, header: str, parts: PartsOfHours | None) -> np.ndarray:
    cells = np.array(
        list(map(_as_count if parts else stamps.tidy, table.text(header))), dtype=object
    )
    if (minute := _named(table, "minutes?|minuto")) and all(map(str.isdigit, cells)):
        return cells + ":" + np.array([cell.zfill(2) for cell in table.text(minute)], dtype=object)
    return cells
