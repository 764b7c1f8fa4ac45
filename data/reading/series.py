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
    """One column of a file, times `scale`.

    The file may be an archive, or have a `*` in its name, for a series that comes in parts.
    `fill` closes the gaps between its first and last value. The other options are needed only
    where an error asks for them:

    - `where`: the rows to keep, such as `{"PriceArea": "DK1"}`
    - `timezone`: of stamps that carry no offset
    - `time`: the column of stamps
    - `stamps`: whether they mark the "start" or the "end" of a period
    - `day_first`: whether 01/02/2024 is in February
    - `decimal`: the mark, "." or ","
    - `sheet`: of a workbook, or the table of a file that has several
    - `encoding`: of text that is not Unicode
    """

    file: Path
    column: str
    scale: Number = 1.0
    fill: Fill | None = None
    where: dict[str, str | int] | None = None
    timezone: str | None = None
    time: str | None = None
    stamps: Stamps | None = None
    day_first: StrictBool | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    encoding: str | None = None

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
    """Read one column of a file as a time series. The options are those of `SeriesFile`."""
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
        warn_of_mixed_areas(column.table)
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
