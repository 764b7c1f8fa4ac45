"""A time series in a file."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import StrictBool, field_validator

from ..errors import InputError, located
from ..frozen import Frozen, Number
from . import limits
from .binary import sheets_named
from .files import contents
from .joining import Column, joined
from .names import quoted, shown_cell
from .numbers import DecimalMark
from .periods import HOUR, Fill, complete, filled, iso, stretches, utc_index
from .publishers import publisher_of
from .selection import kept_rows, one_series, warn_of_mixed_areas
from .table import Table, stacked, table_with, tables_of
from .time_columns import time_text
from .times import Times, row_times
from .wall_clock import Stamps, TimeOptions
from .zones import checked_zone

# "KW Lausward" is a power station.
_UNIT = re.compile(
    r"(?!^\w+ [^\W\d])(?:(?:[^\W\d_]{1,8}|c?[€$£]) ?/ ?)?(?<![a-z])万?[kMG]Wh?\b", re.IGNORECASE
)


class SeriesFile(Frozen):
    """A time series in one column of a file. It goes wherever a market takes a series.

    The file is read when the market is made. `read_series` describes the layouts that can be read.
    The options from `where` on are needed only if an error asks for them.
    """

    file: Path
    """A file, a `.zip` or `.gz` archive, a folder, or a name with `*`. Several files are joined
    into one series: a value in one closes a gap in another, and two values that disagree are an
    error."""
    column: str
    """A header, or a part that only one header has, in any letter case. If the file has one column
    of values and names its series in the rows, it can be such a name, like "Wind Onshore"."""
    scale: Number = 1.0
    """Multiplies every value. Units are never converted otherwise, so a header with a unit such as
    cent/kWh draws a warning until you give it."""
    fill: Fill | None = None
    """How to close gaps between the first and the last value: "interpolate" (a straight line in
    time), "previous" or "zero"."""
    where: dict[str, str | int] | None = None
    """The rows to keep, such as `{"PriceArea": "DK1"}`. A label matches in any letter case, or by
    whole words of it, so "FI" finds `BZN|FI`."""
    timezone: str | None = None
    """The zone of times that carry no offset, such as "Europe/Berlin" or "UTC+1".

    Without it, the zone is that of the header or title, else the publisher's, else the market's. A
    zone that contradicts the header is an error. "CET" is taken to include summer time. "EST" in a
    header is written for clocks with and without summer time, so it is an error wherever the two
    differ, until this option decides.
    """
    time: str | None = None
    """The column of times. By default, a column in UTC is preferred to a local one, and the start
    of delivery to its end."""
    stamps: Stamps | None = None
    """Whether a time marks the "start" or the "end" of its period.

    By default it is the start, unless the header or the publisher says otherwise, a day runs to
    24:00, or the series runs from one step past midnight to midnight. Numbered periods start at
    midnight with 0 if there is a period 0, and otherwise with 1.
    """
    day_first: StrictBool | None = None
    """Whether 01/02/2024 is in February. By default, the only order that gives real dates or
    consecutive days is taken, or else the publisher's. Dates with dots have the day first."""
    decimal: DecimalMark | None = None
    """The decimal mark, "." or ",". By default it is the one that the file's other numbers show, or
    else the publisher's. In a file divided by commas, 1.234 has a decimal point."""
    sheet: str | None = None
    """A workbook's sheet, or a table of an AEMO report. `"*"` joins all sheets. By default, the
    only one that fits."""
    encoding: str | None = None
    """The code page of text that is neither Unicode nor Shift JIS. By default, Windows-1252."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            checked_zone(name)
        return name

    def read(self, *, default_timezone: str | None = None) -> pd.Series:
        """Floats by the UTC start of each period, oldest first, with NaN for a gap.

        `default_timezone` serves where neither the file nor `timezone` gives one. In `attrs`,
        "source" names the file and column, "notes" says how they were understood, and, with
        `fill`, "filled" lists the filled stretches as "start/end".
        """
        return read_together([self], default_timezone=default_timezone)[0]


def read_series(
    file: str | PathLike[str],
    column: str,
    *,
    default_timezone: str | None = None,
    **options: object,
) -> pd.Series:
    """Read one column of a file as a pandas series, indexed by the start of each period in UTC.

    The `options` are the fields of `SeriesFile`. `default_timezone` is used if neither the file nor
    the options give a zone. A gap is NaN. In the result's `attrs`, "notes" says how the file was
    understood, and "filled" lists the gaps that `fill` closed.

    **Tables** need a header, a time for each row and a column of numbers. These are understood:

    - Files: text divided by commas, semicolons, tabs or bars; Excel and OpenDocument workbooks;
      Parquet; and HTML, also when it is saved as `.xls`. Text may be UTF-8, UTF-16, UTF-32, Shift
      JIS or Windows-1252.
    - Numbers: `1234.5`, `1234,5`, `1,234.5`, `1.234,5`, `1 234,5`, `1'234.5`, `1.2e3` and `€12`.
    - Gaps: an empty cell, a missing row, `-`, `n/e`, `N/A`, `NaN`, `null`, and a workbook's errors
      such as `#DIV/0!`.
    - Times: `2024-03-31T14:00+02:00`, `31.03.2024 14:00`, `Mar 31, 2024 2:00 PM`,
      `2024年3月31日 14:00`, ranges, Unix time, and a spreadsheet's day numbers.
    - Dates apart from hours. The date may be one column, three columns, or a heading row for each
      day. The hour may be `14:00`, `14 - 15`, the period's number, or an hour and the number of its
      quarter.
    - Months, quarters and years: `2024-03`, `Mar 2024`, `2024M03`, `2024-Q1`, `202403` under a
      header such as `month`, or a column of years with or without one of months. Each value holds
      for its whole period.
    - Wide tables, with a column for each hour or each day. The values are then called `value`.
    - Rows may be oldest or newest first, and the resolution may change part-way. Rows that repeat
      each other count once.

    Titles, blank rows, `#` comments, repeated headers, and totals or notes at the end are left out.
    So are a few times between the regular ones, such as 00:07:34 among five-minute periods; the
    notes count them. Text is trimmed, and loses the apostrophe that guards it from a spreadsheet,
    as in `'=A`.

    **Clock changes.** The hour that autumn doubles is told apart by an offset, a zone column
    (`EDT`, `EST`), a flag column (ERCOT's `DSTFlag`) or a suffix (`02X`, `2*`), and failing those
    by the order of the rows. An empty row for the hour that spring skips is left out. Numbered
    periods may follow the clock, or run straight through to 23 or 25.

    **Publishers' habits.** AEMO, EIA and SPP stamp the end of each period, as NYISO does for its
    five-minute prices and fuel mix. AEMO's reports hold several tables, and the one that has
    `column` is read. OMIE's `marginalpdbc` files have the columns "Spain" and "Portugal".

    **ENTSO-E's XML.** `column` is "price", "load", or a production type such as "Wind Onshore",
    "B19" or "consumption by Hydro Pumped Storage". A point that is left out repeats the one before
    it in curve type A03, and is a gap in A01. If a zone has two auctions for the same hours, choose
    with `where` on `sequence` (in Germany and Austria, 1 is the coupled auction), `contract`
    ("day-ahead" or "intraday") or `resolution`. A document with a DOCTYPE is refused, so that no
    entity is ever loaded.

    **Limits.** A file may hold 250 MB, 2 million rows, 16,384 columns and 40 million cells. A
    workbook or an archive may unpack to 1 GB, and one name may stand for 20,000 files.
    """
    described = SeriesFile(file=Path(file), column=column).replace(**options)
    return described.read(default_timezone=default_timezone)


def read_together(
    files: Sequence[SeriesFile], *, default_timezone: str | None = None
) -> list[pd.Series]:
    """What each one's `read` gives. Columns of one file share the work on its table and times."""
    sharing: dict[str, list[int]] = {}
    for n, file in enumerate(files):
        options = [value for key, value in file if key not in ("column", "scale", "fill")]
        sharing.setdefault(repr(options), []).append(n)
    series: dict[int, pd.Series] = {}
    for numbers in sharing.values():
        source = _Source(files[numbers[0]], [files[n].column for n in numbers], default_timezone)
        series |= {n: _series(files[n], *source.columns(files[n].column)) for n in numbers}
    return [series[n] for n in range(len(files))]


class _Source:
    """The rows of some series in all the files under one name."""

    def __init__(self, file: SeriesFile, wanted: list[str], default_timezone: str | None) -> None:
        self.file = file
        self.options = TimeOptions(file.timezone, default_timezone, file.day_first, file.stamps)
        self.parts: dict[str, list[tuple[Table, str, str]]] = {column: [] for column in wanted}
        self._stacks: dict[tuple[Table, ...], Table] = {}
        self._times: dict[tuple[Table, bytes], Times] = {}
        rows = 0
        for tables in self._tables():
            for column, part in self._parts_in(tables):
                self.parts[column].append(part)
            rows += max(len(parts[-1][0]) for parts in self.parts.values())
            with located(file.file):
                limits.check(rows, limits.MAX_ROWS, "rows")

    def _tables(self) -> Iterator[dict[str, Table]]:
        file = self.file
        for path, content in contents(file.file):
            with located(path):
                sheets = sheets_named(content, file.sheet)
            for sheet in sheets:
                name = path if sheet == file.sheet else f"{path}, sheet {sheet!r}"
                yield tables_of(name, content, file.encoding, sheet, file.decimal)

    def _parts_in(self, tables: dict[str, Table]) -> Iterator[tuple[str, tuple[Table, str, str]]]:
        kept: dict[Table, Table] = {}
        for column in self.parts:
            if (whole := table_with(tables, column)) not in kept:
                usual = replace(whole, usual_decimal=publisher_of(whole).decimal)
                kept[whole] = _lean(kept_rows(usual, self.file.where or {}))
            table, header, name = one_series(kept[whole], column)
            yield column, (_lean(table), header, name)

    def columns(self, column: str) -> tuple[list[Column], str]:
        """Its values in each layout that the files have, and its name."""
        alike: dict[tuple[object, ...], list[Table]] = {}
        for table, header, _ in self.parts[column]:
            key = (header, table.headers, table.separator, publisher_of(table))
            alike.setdefault(key, []).append(table)
        columns = [self._column(self._stack(tables), str(key[0])) for key, tables in alike.items()]
        return columns, self.parts[column][0][2]

    def _stack(self, tables: list[Table]) -> Table:
        """Read as one, files that are too short settle each other's dates and resolution."""
        if len(tables) == 1:
            return tables[0]
        if (key := tuple(tables)) not in self._stacks:
            self._stacks[key] = stacked([table.detached() for table in tables], str(self.file.file))
        return self._stacks[key]

    def _column(self, table: Table, header: str) -> Column:
        values = table.numbers(header)
        valued = ~np.isnan(values)
        times = self._times.get(key := (table, valued.tobytes()))
        if times is None or header in times.text.headers:
            publisher = publisher_of(table)
            text = time_text(table, header, self.file.time, publisher)
            options = replace(self.options, publisher=publisher)
            times = self._times[key] = row_times(table, text, valued, options)
        return Column(table, header, values, times)


def _lean(table: Table) -> Table:
    """Without the rest of its file, if that is the greater part: a year of files adds up."""
    return table.detached() if 2 * len(table) < len(table.cells) else table


def _series(file: SeriesFile, columns: list[Column], name: str) -> pd.Series:
    starts, values, lengths = joined(columns)
    if np.isnan(values).all():
        raise InputError(f"{file.file}: column {columns[0].header!r} has no values")
    for column in columns:
        warn_of_mixed_areas(column.table, column.times.text.helpers)
    with located(file.file):
        edges, values = complete(starts, values * file.scale, lengths)
    source, notes = f"{file.file}, column {name!r}", _notes(columns, name)
    if unit := _UNIT.search(name) or _UNIT.search(columns[0].header):
        notes.append(f"unit: {unit[0]}" + (f", times {file.scale:g}" * (file.scale != 1)))
        if file.scale == 1 and (advice := _unit_advice(unit[0], np.diff(edges))):
            warnings.warn(f"{source}: {advice}", stacklevel=4)
    whole = filled(edges, values, file.fill) if file.fill else values
    series = pd.Series(whole, utc_index(edges[:-1]), name=name)
    series.attrs = {"source": source, "notes": notes}
    if file.fill:
        gaps = stretches(edges, np.isnan(values) & ~np.isnan(whole))
        series.attrs["filled"] = ["/".join(gap) for gap in iso(gaps)]
    return series


def _notes(columns: list[Column], name: str) -> list[str]:
    files = {file for column in columns for file in column.table.file_of_rows()}
    notes = [f"joined {len(files):,} files"] if len(files) > 1 else []
    for column in columns:
        table, times = column.table, column.times
        notes += [f"title: {shown_cell(line)}" for line in table.title.splitlines()[:1]]
        notes += [*table.notes, f"times from {quoted(times.text.headers)}", *times.notes]
        if name != column.header:
            notes.append(f"values from {column.header!r}, in the rows of {name!r}")
    return list(dict.fromkeys(notes))


def _unit_advice(unit: str, lengths: np.ndarray) -> str | None:
    """Models count in MW and money per MWh, and nothing is converted unasked."""
    lower = unit.lower().replace(" ", "")
    if lower.endswith("/kwh"):
        scale = 10 if re.match("c(en)?t|c€|[cp]/|[öøo]re", lower) else 1000
        return f"is in {unit}, not per MWh; set `scale` to {scale} to convert it"
    if lower in ("kw", "gw", "kwh", "gwh", "万kw", "万kwh"):
        return f"is in {unit}, not MW; set `scale` to convert it"
    if lower == "mwh" and lengths.min() < lengths.max() <= HOUR:
        return "is in MWh a period, not MW, and its periods differ in length; export it in MW"
    if lower == "mwh" and lengths.min() != HOUR:
        return f"is in MWh a period, not MW; set `scale` to {HOUR / lengths.min():g} to convert it"
    return None
