"""The text of time stamps: dates, clocks, ranges and the numbers of periods."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .periods import DAY, HOUR, MINUTE

# English, and where they differ German, Spanish and the Scandinavian languages.
_MONTHS = (
    "jan|ene", "feb", "mar|mär|mrz", "apr|abr", "may|mai|maj", "jun",
    "jul", "aug|ago", "sep", "oct|okt", "nov", "dec|dez|dic|des",
)  # fmt: skip
MONTH_NAME = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)"
    rf"|\d\d?(?:st|nd|rd|th|\.)?[-/ ]?{MONTH_NAME}[-/, ]*(?:\d{{4}}|\d\d)"
    rf"|{MONTH_NAME} \d\d?(?:st|nd|rd|th)?,? \d{{4}}|(?:19|20)\d\d[01]\d[0-3]\d"
)
_STAMP = re.compile(
    rf"(?:(?:mo|tu|we|th|fr|sa|su)[a-z]*\.?,? )?({_DATE})(?!\d)\.?,?(?:T|_| at | +|$)"
    rf"(.*?)(?:(?: ?[-/] ?| to )(?:{_DATE}),?(?:T| +|$)(.*))?",
    re.IGNORECASE,
)
_TIME = r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\b\.?|h\b|uhr)?"
_ZONE = r" ?\(?((?:UTC|GMT)[-+][\d:]+|\+[\d:]+|[A-Z][A-Z/_]*)?\)?"
_CLOCK = re.compile(rf"{_TIME}{_ZONE}(?:(?: ?- ?| to ){_TIME}{_ZONE})?", re.IGNORECASE)
_BEHIND_UTC = re.compile(r"(?<=\d) ?(-\d\d(?::?\d\d)?)(?= - |$)")
_COUNT = re.compile(r"(?:H|HE|hour|hora)? ?(\d{1,3})(?:\.0| ?[ABX*時]|Q([1-4]))?", re.IGNORECASE)
# The doubled hour's two passes, as in "02X", "02:00*", "3A" and "2B:00".
_PASS = re.compile(r"(?<=\d) ?([AX*]$|B$|[AB](?=:))", re.IGNORECASE)
_EPOCH = dt.date(1970, 1, 1)


class Clock(NamedTuple):
    seconds: int  # since midnight; 24:00 is allowed
    length: int = 0  # of a range
    zone: str = ""


def tidy(cell: str) -> str:
    """Plain spaces, digits and hyphens in place of typographic and Japanese ones."""
    if cell.isascii():
        return cell
    cell = re.sub("[\u2010-\u2015\u2212~\u301c]", "-", unicodedata.normalize("NFKC", cell))
    cell = re.sub(r"(\d+)年(\d+)月(\d+)日", r"\1-\2-\3 ", cell)
    return " ".join(re.sub(r"(\d+)時(\d\d)分", r"\1:\2", cell).split())


def is_dated(cell: str) -> bool:
    return bool(_STAMP.fullmatch(tidy(cell)))


def split(cell: str) -> tuple[str, str]:
    """The date and the clock, which may be a range. Without a date, all of it is the clock.

    The date at the end of a range is dropped: some publishers get it wrong at clock changes.
    """
    cell = tidy(cell)
    if not (match := _STAMP.fullmatch(cell)):
        return "", cell
    date, start, end = match.groups()
    return date, f"{start} - {end}" if start and end else start


def split_all(cells: Iterable[str]) -> tuple[list[str], list[str]]:
    """`split` for a column. Days repeat their clocks, so most cells need only be looked up."""
    dates, times, date = [], [], ""
    known: dict[str, str] = {}
    for cell in cells:
        clock = known.get(cell.replace(date, "\0")) if date else None
        if clock is None:
            date, clock = split(cell)
            if date and date in cell:
                known[cell.replace(date, "\0")] = clock
        dates.append(date)
        times.append(clock)
    return dates, times


def day_number(date: str, order: str) -> int | None:
    """Days since 1970. `order` ("dmy", "mdy" or "ymd") counts where the text leaves it open."""
    fields = re.findall(r"\d+", date)
    if date.upper() != date.lower() and (name := re.search(MONTH_NAME, date, re.IGNORECASE)):
        month = next(i for i, start in enumerate(_MONTHS, 1) if re.match(start, name[0].lower()))
        fields, order = [str(month), *fields], "mdy"
    elif len(fields) == 1:
        fields, order = [date[:4], date[4:6], date[6:]], "ymd"
    elif fields and len(fields[0]) == 4:
        order = "ymd"
    try:
        year, month, day = (int(fields[order.index(part)]) for part in "ymd")
        if year < 100:
            year += 2000 if year < 70 else 1900
        return (dt.date(year, month, day) - _EPOCH).days if 1900 <= year < 2200 else None
    except (ValueError, IndexError):
        return None


def clocks(texts: Sequence[str]) -> list[Clock | None]:
    """Read a column's distinct clocks together: "-05:00" may end a range or be an offset."""
    tails = [match[1] for text in texts if (match := _BEHIND_UTC.search(text))]
    # A year has two offsets at most; and a range gives seconds on both sides or on neither.
    if len(set(tails)) < min(3, len(tails)) or any(
        re.search(r":\d\d:[\d.]+ ?-\d\d(:?\d\d)?$", text) for text in texts
    ):
        texts = [_BEHIND_UTC.sub(r" UTC\1", text) for text in texts]
    return [_clock(" ".join(text.split())) for text in texts]


def count(text: str) -> int | None:
    """The number of a period in its day: "7", "H07", "3B", or 6 for the quarter "H2Q2"."""
    if not (match := _COUNT.fullmatch(text)):
        return None
    return 4 * int(match[1]) - 4 + int(match[2]) if match[2] else int(match[1])


def period_length(count: int) -> int:
    """Of a day's periods, if a day can have so many, and else 0."""
    lengths = (HOUR, 30 * MINUTE, 15 * MINUTE, 5 * MINUTE)
    return next((length for length in lengths if 23 * HOUR <= count * length <= 25 * HOUR), 0)


def without_pass(clock: str) -> tuple[str, bool]:
    """A clock without its mark for the doubled hour, and whether that was for the second pass."""
    mark = _PASS.search(clock)
    return (_PASS.sub("", clock), mark[1].upper() != "A") if mark else (clock, False)


def is_midnight(clock: str) -> bool:
    return bool(re.fullmatch(r"[0:.]*|12:00(:00)? AM", clock))


def has_drifted(clock: str) -> bool:
    """Whether it is rounded to a whole minute."""
    return bool(re.search(r":\d\d:(0[1-5]|5[5-9])", clock))


def from_number(cell: str) -> str:
    """A stamp stored as one number (yyyymmddhh[mm], Unix time or a spreadsheet's days), as text."""
    if re.fullmatch(r"(19[89]|20\d)\d[01]\d[0-3]\d(\d\d){1,3}", cell):
        return f"{cell[:8]}T{cell[8:]}"
    if re.fullmatch(r"1\d{9}(000)?(\.0+)?", cell):
        return dt.datetime.fromtimestamp(int(cell[:10]), dt.UTC).isoformat()
    if re.fullmatch(r"[3-5]\d{4}([.,]\d+)?", cell):
        minutes = round(float(cell.replace(",", ".")) * DAY / MINUTE)
        return str(dt.datetime(1899, 12, 30) + dt.timedelta(minutes=minutes))
    return cell


def _clock(text: str) -> Clock | None:
    if not text:
        return Clock(0)
    if not (match := _CLOCK.fullmatch(text)):
        return None
    first, zone, last, last_zone = match.groups()[:4], match[5], match.groups()[5:9], match[10]
    start = _seconds(*first)
    end = _seconds(*last) if last[0] else start
    if start is None or end is None:
        return None
    if last[3] and not first[3]:  # "1:00 - 2:00 PM" leaves the first half of the day unsaid
        start = end - (end - start) % (DAY // 2) + (DAY if end == 0 else 0)
    length = (end - start) % DAY
    length += -length % (5 * MINUTE) if length > 5 * MINUTE else 0  # "00:00 - 00:59" is an hour
    return Clock(start, length, zone or last_zone or "")


def _seconds(hour: str, minute: str | None, second: str | None, half: str | None) -> int | None:
    hours, minutes = int(hour), int(minute or 0)
    if half:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if half.lower() == "p" else 0)
    seconds = round(float((second or "0").replace(",", ".")))
    if seconds <= 5 or 55 <= seconds < 60:  # dragging a time down a spreadsheet makes it drift
        seconds = round(seconds / MINUTE) * MINUTE
    total = hours * HOUR + minutes * MINUTE + seconds
    return total if minutes < 60 and seconds <= 60 and total <= DAY else None
