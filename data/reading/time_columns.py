"""Which columns of a table tell the time."""

import re
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from . import stamps
from .names import plain, quoted
from .periods import MINUTE
from .table import Table
from .zones import standard_offset, zone_in

# These are sought in a header's plain words.
_START = re.compile(r"\b(start|begin|from|von|anfang|delivery|valid|target|mtu|hour|period)")
_END = re.compile(r"\b(end|ending|ende|to|until|bis|he)\b|hourending|endtime")
_ASIDE = re.compile(r"\b(updat|creat|publi|issu|modif|export|download|trad|auction|intraday)")
_TIME = re.compile(r"time|date|datum|fecha|mtu|epoch|unix|utc|^column 1$")
_HOUR = re.compile(r"\b(hours?|hourending|hr|h|he|hora|heure|stunde|ora|uur|tunti|timme)\b")
_PERIOD = re.compile(r"\b(periodo?|interval|quarter|mtu|isp|ptu|slot|time|zeit|uhrzeit)\b")
_CLOCK_LIKE = r"\d\d?(:\d\d.*| ?- ?\d\d?| ?[AP]M|\.\d\d ?- ?\d.*)"
_PARTS = ("year|yyyy|jahr|ano", "month|mm|monat|mes", "day|dd|tag|dia")


@dataclass(frozen=True, eq=False)
class TimeText:
    """Each row's date and clock as text. They may come from one column or from several."""

    dates: np.ndarray
    clocks: np.ndarray
    date_header: str
    clock_header: str
    zones: np.ndarray | None  # from a column of their own

    @property
    def headers(self) -> list[str]:
        return list(dict.fromkeys([self.date_header, self.clock_header]))

    @property
    def names_ends(self) -> bool:
        words = plain(self.clock_header)
        return bool(_END.search(words)) and not re.search(r"\b(start|from|von)\b", words)

    @property
    def names_starts(self) -> bool:
        return bool(re.search(r"\b(start|begin)", plain(self.clock_header)))

    @property
    def names_hours(self) -> bool:
        return bool(_HOUR.search(plain(self.clock_header)))


def time_text(table: Table, values: str, time: str | None) -> TimeText:
    """Find the times of the column `values`; `time` names their column where several could."""
    others = [header for header in table.headers if header != values]
    given = table.find(time) if time else None
    dated = dated_columns(table, others)
    if header := given if given in dated else _best(table, dated):
        dates, clocks = split_stamps(table, header)
    else:
        header, dates = _from_parts(table)
        clocks = np.full(len(table), "", dtype=object)
    others = [other for other in others if other not in dated and other != header]
    clock_header = header
    if all(re.fullmatch(r"[0:.]*|12:00(:00)? AM", clock) for clock in set(clocks)):
        found = _clock_column(table, others, days_repeat=len(set(dates)) < max(len(dates), 2))
        clock_header = given if given in others else found or header
    if given not in (None, header, clock_header):
        raise InputError(f"{table.path}: `time` is {given!r}, which is not a column of dates")
    if clock_header != header:
        clocks = _clock_cells(table, clock_header)
        # A date is often written on its day's first row alone.
        written = (dates != "") | (table.text(header) != "")
        dates = dates[np.maximum.accumulate(np.where(written, np.arange(len(dates)), 0))]
    zone_header = _named(table, "time ?zone|tz|utc offset")
    return TimeText(
        dates, clocks, header, clock_header, table.text(zone_header) if zone_header else None
    )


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


def split_stamps(table: Table, header: str) -> tuple[np.ndarray, np.ndarray]:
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
    """Prefer the start of delivery to its end or to a time of publication, and UTC to local."""
    words, zone = plain(header), zone_in(header)
    texts = list({stamps.split(stamps.from_number(cell))[1] for cell in _sample(table, header)})
    clocks = list(filter(None, stamps.clocks(texts)))
    return (
        not _ASIDE.search(words),
        not _END.search(words),
        all(clock.seconds % (5 * MINUTE) == 0 for clock in clocks),
        any(clock.seconds for clock in clocks),
        zone is not None and not standard_offset(zone),
        zone is not None or any(clock.zone for clock in clocks),
        bool(_START.search(words)),
    )


def _named(table: Table, pattern: str) -> str | None:
    return next((header for header in table.headers if re.fullmatch(pattern, plain(header))), None)


def _from_parts(table: Table) -> tuple[str, np.ndarray]:
    year, month, day = (_named(table, pattern) for pattern in _PARTS)
    if not (year and month and day):
        raise InputError(
            f"{table.path}: none of its columns holds dates like 2024-03-31 or 31.03.2024 14:00; "
            f"line {table.lines[0]} has {quoted(table.sample(1)[0], 6)}"
        )
    return day, table.text(year) + "-" + table.text(month) + "-" + table.text(day)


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


def _clock_cells(table: Table, header: str) -> np.ndarray:
    cells = np.array([stamps.tidy(cell) for cell in table.text(header)], dtype=object)
    if (minute := _named(table, "minutes?|minuto")) and all(map(str.isdigit, cells)):
        return cells + ":" + np.array([cell.zfill(2) for cell in table.text(minute)], dtype=object)
    return cells
